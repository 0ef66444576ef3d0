"""A device's raw sweeps, from files or from a bench, and what the calibration makes of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from calplane.calibration.calibration import Calibration, GridState
from calplane.calibration.correction import ONE_WAY, Corrector, own_ports
from calplane.calibration.reading import Reading, unlike_repeats
from calplane.calibration.setup import SweepSettings
from calplane.calibration.verification import verdict
from calplane.errors import InputError
from calplane.formats.folders import name_and_port, read_repeats
from calplane.formats.sweeps import read_sweep, write_sweep
from calplane.instruments.connection import BenchAddress, open_bench
from calplane.procedures.from_files import in_band
from calplane.procedures.monitor import Connection, Monitor
from calplane.standards.grid import within
from calplane.standards.sweep import Sweep
from calplane.units import format_band


@dataclass(frozen=True)
class Frame:
    sweep: Sweep
    ports: tuple[int, ...]
    state: GridState | None = None
    """None with no calibration. Unless it is exact or interpolated, the sweep is raw."""
    warnings: tuple[str, ...] = ()
    one_way: bool = False
    """Whether S12 and S22 are missing."""
    rough: Sweep | None = None
    """The sweep at fewer points, with its covariance; None where that is unknown."""
    origin: tuple[Corrector, Reading] | None = None

    def complete(self) -> Sweep:
        """The sweep with its covariance at every point, which takes a while."""
        return self.sweep if self.origin is None else self.origin[0].with_uncertainty(self.sweep, self.origin[1])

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


def corrected_frame(corrector: Corrector, reading: Reading, turned_round: Reading | None = None) -> Frame:
    sweep = corrector.correct_reading(reading, turned_round)
    one_way = ONE_WAY in sweep.notes
    rough = corrector.rough_uncertainty(sweep, reading)
    return Frame(
        sweep,
        reading.ports,
        corrector.state,
        corrector.warnings + (ONE_WAY,) * one_way,
        one_way,
        rough,
        (corrector, reading),
    )


def read_device(
    calibration: Calibration, source: Path, band: tuple[float, float] = (0.0, math.inf), port: int | None = None
) -> tuple[Reading, list[str]]:
    """A file or a folder of repeats, cut to the calibration's band, and remarks on it."""
    port, sources = port or name_and_port(source)[1], tuple(calibration.solutions)
    if port not in (None, *sources):
        raise InputError(
            f"{source.name} is said to be of port {port}, but the calibration is of port {sources[0]}. "
            f"Use a calibration of port {port}, or rename the sweep."
        )
    sweeps = read_repeats(source)
    if port is None and sweeps[0].port_count == 1 and len(sources) == 2:
        raise InputError(
            f"{source.name} does not say which port it is of. End its name with _p1 or _p2, or give --port."
        )
    ports = (port,) if port else sources if sweeps[0].port_count == 1 else calibration.ports
    remarks = list(dict.fromkeys(f"{source.name}: {note}" for sweep in sweeps for note in sweep.notes))
    kept = [in_band(own_ports(sweep, ports, source.name), *band, source.name) for sweep in sweeps]
    reading = Reading.of(source.name, ports, kept, source=source.name)
    covered = within(reading.frequency, *calibration.band)
    ranges = (
        f"{source.name} runs from {format_band(*reading.sweep.band)}, "
        f"but the calibration covers {format_band(*calibration.band)}"
    )
    if not covered.any():
        raise InputError(f"{ranges}. Nothing is extrapolated: calibrate over the device's band.")
    if not covered.all():
        remarks.append(f"{ranges}. The {(~covered).sum():,} points outside it are left out.")
    return reading.at_points(covered), remarks


def frame_from_file(
    calibration: Calibration | None,
    source: Path,
    band: tuple[float, float] = (0.0, math.inf),
    port: int | None = None,
    turned_round: Path | None = None,
) -> Frame:
    if calibration is None:
        sweep = read_sweep(source)
        ports = (1, 2)[: sweep.port_count]
        return Frame(sweep.of_ports(ports), ports, warnings=sweep.notes)
    reading, remarks = read_device(calibration, source, band, port)
    remarks += unlike_repeats(
        reading, calibration.solutions[reading.ports[0]].at(reading.frequency).reflection_tracking
    )
    remarks += _failed(calibration)
    second = None
    if turned_round is not None:
        second, more = read_device(calibration, turned_round, band)
        remarks += more
    frame = corrected_frame(Corrector(calibration, reading.frequency), reading, second)
    return replace(frame, sweep=frame.sweep.noted(*remarks), warnings=(*frame.warnings, *remarks))


def watch(
    address: BenchAddress,
    settings: SweepSettings,
    calibration: Calibration | None,
    monitor: Monitor,
    show: Callable[[Frame], None],
    once: bool = False,
    wanted: Callable[[], bool] = lambda: True,
) -> None:
    """Hand each sweep to `show`, corrected where the calibration is valid, until cancelled.

    A sweep that ends while `wanted` is false is dropped before any work is spent on it.
    """
    with open_bench(address, monitor.stop) as bench:
        info = bench.analyzer.info
        ports = calibration.ports if calibration else (1, 2)[: info.port_count]
        frequency = bench.analyzer.configure(settings).frequency
        state = calibration.grid_state(frequency) if calibration else None
        corrector = Corrector(calibration, frequency) if calibration and state != "not valid" else None
        warnings = (
            (*other_analyzer(calibration, info.identity), *_failed(calibration)) if corrector and calibration else ()
        )
        while True:
            monitor.check()
            raw = bench.analyzer.sweep(ports)
            if not (once or wanted()):
                continue
            if corrector is None:
                frame = Frame(
                    raw.noted("Raw data, not corrected."), ports, state, one_way=info.one_path and len(ports) == 2
                )
            else:
                frame = corrected_frame(corrector, Reading.of("", ports, [raw]))
            notes = ["Simulated data."] * (info.simulated and "Simulated data." not in frame.sweep.notes)
            show(replace(frame, sweep=frame.sweep.noted(*notes, *warnings), warnings=(*warnings, *frame.warnings)))
            if once:
                return


def _failed(calibration: Calibration) -> list[str]:
    judged = verdict(calibration)
    return [f"The calibration failed its verification: {judged.reason}"] if judged.status == "FAIL" else []


def other_analyzer(calibration: Calibration, identity: str) -> tuple[str, ...]:
    """Maker, model and serial number count; the firmware may have been updated."""
    made_on = calibration.setup.analyzer
    if not made_on or made_on.split(",")[:3] == identity.split(",")[:3]:
        return ()
    return (f"The calibration was made on another analyzer, {made_on}. It does not correct this one.",)


def measure_both_ways(
    address: BenchAddress, settings: SweepSettings, calibration: Calibration, name: str, monitor: Monitor
) -> Frame:
    """Full correction with a one-path calibration: sweep, have the device turned round, and sweep again."""
    with open_bench(address, monitor.stop) as bench:
        corrector = Corrector(calibration, bench.analyzer.configure(settings).frequency)
        first = Reading.of(name, (1, 2), [bench.analyzer.sweep((1, 2))])
        monitor.connect(Connection("device", name, (2, 1)))
        return corrected_frame(corrector, first, Reading.of(name, (1, 2), [bench.analyzer.sweep((1, 2))]))


def save_frame(path: Path, frame: Frame) -> tuple[str, ...]:
    """Returns remarks. Touchstone has no place for the covariance, so none is worked out for it."""
    sweep = frame.sweep if path.suffix.lower() in (".s1p", ".s2p") else frame.complete()
    return (*sweep.notes[len(frame.sweep.notes) :], *write_sweep(path, sweep))
