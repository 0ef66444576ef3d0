"""Characterizing a module: calibrate with a reference, then sweep each state several times."""

from dataclasses import dataclass

from calplane.calibration.characterization import characterize
from calplane.errors import InputError
from calplane.instruments.connection import BenchAddress, open_bench
from calplane.procedures.calibrate import CalibrationPlan, attached_module, calibrate, module_states
from calplane.procedures.capture import Capture, Step, sweep_steps
from calplane.procedures.monitor import Connection, Monitor
from calplane.procedures.survey import survey
from calplane.standards.kit import Kit


@dataclass(frozen=True)
class CharacterizationPlan:
    reference: CalibrationPlan
    """How to calibrate first: with a mechanical kit or with another module."""
    address: BenchAddress
    """The same analyzer, with the module to characterize."""
    repeats: int = 10

    def __post_init__(self) -> None:
        if self.repeats < 2:
            raise InputError("A state's uncertainty is found from its scatter, so it needs two or more repeats.")


def characterize_module(plan: CharacterizationPlan, monitor: Monitor) -> Kit:
    info = survey(plan.address, monitor).module
    if info is None:
        raise InputError("No calibration module was found to characterize. Plug it in first, so that it warms up.")
    reference = calibrate(plan.reference, monitor)
    monitor.connect(Connection("module", info.label, reference.ports))
    with open_bench(plan.address, monitor.stop) as bench:
        stimulus = bench.analyzer.configure(plan.reference.settings)
        states = module_states(attached_module(bench).info, {port: port for port in reference.ports})
        # Going round all the states, not repeating each in turn, switches every repeat afresh.
        steps = [Step(name, ports, state) for (name, ports), state in states.items()] * plan.repeats
        readings = sweep_steps(bench, stimulus, steps, Capture(), monitor)
    checks = [state.name for state in info.states if state.check]
    return characterize(reference, readings, info.label, info.serial, checks)
