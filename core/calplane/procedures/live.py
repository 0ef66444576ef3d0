"""Sweeping a device over and over."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from calplane.calibration.calibration import Calibration, GridState
from calplane.calibration.correction import Corrector
from calplane.calibration.setup import SweepSettings
from calplane.formats.sweeps import read_sweep
from calplane.instruments.connection import BenchAddress, open_bench
from calplane.procedures.from_files import read_device
from calplane.procedures.monitor import Monitor
from calplane.standards.sweep import Sweep


@dataclass(frozen=True)
class Frame:
    sweep: Sweep
    ports: tuple[int, ...]
    state: GridState | None = None
    """None with no calibration. Unless it is exact or interpolated, the sweep is raw."""
    warnings: tuple[str, ...] = ()

    @property
    def corrected(self) -> bool:
        return self.state in ("exact", "interpolated")

    @property
    def description(self) -> str:
        return {
            None: "Raw data: there is no calibration.",
            "not valid": "Raw data: the calibration is not valid for this sweep.",
            "exact": "Corrected.",
            "interpolated": "Corrected with interpolated error terms.",
        }[self.state]


def frame_from_file(calibration: Calibration | None, path: Path) -> Frame:
    if calibration is None:
        sweep = read_sweep(path)
        ports = (1, 2)[: sweep.port_count]
        return Frame(sweep.of_ports(ports), ports, warnings=sweep.notes)
    device = read_device(calibration, path)
    corrector = Corrector(calibration, device.sweep.frequency)
    return Frame(corrector.correct(device.sweep), calibration.ports, corrector.state, (*device.warnings, *device.notes))


def watch(
    address: BenchAddress,
    settings: SweepSettings,
    calibration: Calibration | None,
    monitor: Monitor,
    show: Callable[[Frame], None],
    once: bool = False,
) -> None:
    """Hand each sweep to `show`, corrected where the calibration is valid, until cancelled."""
    ports = calibration.ports if calibration else (1,)
    with open_bench(address, monitor.stop) as bench:
        frequency = bench.analyzer.configure(settings).frequency
        state = calibration.grid_state(frequency) if calibration else None
        corrector = Corrector(calibration, frequency) if calibration and state != "not valid" else None
        notes = ("Simulated data.",) * bench.analyzer.info.simulated
        while True:
            monitor.check()
            raw = bench.analyzer.sweep(ports)
            sweep = corrector.correct(raw) if corrector else raw.noted("Raw data, not corrected.")
            show(Frame(sweep.noted(*(note for note in notes if note not in sweep.notes)), ports, state))
            if once:
                return
