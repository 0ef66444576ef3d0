"""Correcting a device with the bare error terms of a cal set."""

from pathlib import Path

from calplane.calibration.regridding import term_warnings
from calplane.calibration.two_port_terms import TwoPortTerms
from calplane.errors import InputError
from calplane.formats.cal_set import CalSet
from calplane.formats.folders import name_and_port
from calplane.procedures.from_files import read_reading
from calplane.standards.grid import describe_grid, nearest_points, within
from calplane.standards.sweep import Sweep
from calplane.units import format_band


def correct_with_cal_set(cal_set: CalSet, source: Path, band: tuple[float, float], port: int | None) -> Sweep:
    """A cal set holds no uncertainty, so neither does the result."""
    terms, port = cal_set.terms, port or name_and_port(source)[1] or cal_set.port
    if cal_set.port not in (None, port):
        raise InputError(f"{source.name} is said to be of port {port}, but the cal set is of port {cal_set.port}.")
    paths = dict(terms.paths) if isinstance(terms, TwoPortTerms) else {port or 1: terms}
    ports = (port,) if port else tuple(paths)
    reading, notes = read_reading(source.name, ports, source, *band)
    frequency, raw = reading.frequency, reading.mean
    if not within(frequency, *terms.frequency[[0, -1]]).all():
        raise InputError(
            f"{source.name} runs from {format_band(*reading.sweep.band)}, but the cal set covers "
            f"{format_band(*terms.frequency[[0, -1]])}. Nothing is extrapolated: narrow it with --start and --stop."
        )
    if len(ports) == 1:
        s = paths[ports[0]].at(frequency).correct(raw[:, 0, 0]).reshape(-1, 1, 1)
        notes.append(f"Corrected as the reflection on port {ports[0]}.")
    elif raw[:, :, 1].any():
        s = terms.at(frequency).correct(raw)
    else:
        raise InputError(f"{source.name} has no S12 and S22, which a cal set of 12 terms needs. Measure all four.")
    if not nearest_points(terms.frequency, frequency)[1].all():
        notes.append(f"The error terms are interpolated from {describe_grid(terms.frequency)}.")
        notes += term_warnings(terms.frequency, [path.named for path in paths.values()], frequency)
    return Sweep(frequency, s, paths[ports[0]].z0, notes=(*cal_set.notes, *notes))
