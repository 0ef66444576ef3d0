import numpy as np

from calplane.calibration.correction import correct
from calplane.calibration.setup import SweepSettings
from calplane.instruments.connection import open_bench
from calplane.procedures.calibrate import CalibrationPlan, calibrate
from calplane.procedures.characterize import CharacterizationPlan, characterize_module
from calplane.procedures.monitor import Monitor


def test_an_adapter_left_on_the_module_becomes_part_of_it(ready_bench):
    bench, settings = ready_bench, SweepSettings(10e6, 18e9, 201)
    bench.fit_adapter(1)
    reference = CalibrationPlan(bench.address, settings, bench.reference_kit, mechanical=True)
    adapted = characterize_module(CharacterizationPlan(reference, bench.address, 4), bench.attended(Monitor()))
    calibrations = [
        calibrate(CalibrationPlan(bench.address, settings, kit), Monitor()) for kit in (adapted, bench.characterization)
    ]

    bench.connect("Antenna")
    with open_bench(bench.address) as opened:
        opened.analyzer.configure(settings)
        raw = opened.analyzer.sweep((1,))
    right, wrong = (
        np.abs(correct(c, raw).s - bench.truth.device("Antenna", raw.frequency)).max() for c in calibrations
    )
    assert right < 0.01 and wrong > 0.5
