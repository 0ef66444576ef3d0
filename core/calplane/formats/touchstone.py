"""Touchstone files."""

import io
import warnings

import numpy as np

from calplane.errors import InputError
from calplane.formats.comments import comment_lines, read_notes
from calplane.formats.rows import single_impedance
from calplane.standards.covariance import flatten
from calplane.standards.sweep import Sweep


def parse_touchstone(text: str, name: str) -> Sweep:
    # scikit-rf gets text and never a path, because its path reader first tries to unpickle the file.
    from skrf.io.touchstone import Touchstone

    stream = io.StringIO(text)
    stream.name = name
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            file = Touchstone(stream)
            frequency, s = file.get_sparameter_arrays()
            z0 = np.unique(file.z0)
    except Exception as error:
        raise InputError(f"{name} is not a readable Touchstone file: {error}") from error
    if len(frequency) == 0:
        raise InputError(f"{name} holds no data.")
    if not np.isfinite(s).all():
        raise InputError(f"{name} holds values that are not finite numbers.")
    impedance, notes = single_impedance(name, z0), read_notes("!", text)
    try:
        return Sweep(np.asarray(frequency, dtype=float), np.asarray(s, dtype=complex), impedance, notes=notes)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def format_touchstone(sweep: Sweep) -> str:
    """Version 1, in hertz and real and imaginary parts, with every digit."""
    lines = [*comment_lines("!", sweep.notes), f"# Hz S RI R {float(sweep.z0)!r}"]
    # Two-ports alone are written column by column; larger ones go row by row, four values to a line.
    ports = sweep.port_count
    values = flatten(sweep.s) if ports <= 2 else sweep.s.reshape(len(sweep.s), -1)
    row = " ".join(["%r %r"] * ports**2)
    if ports > 2:
        row = "\n".join([" ".join(["%r %r"] * min(4, ports - first)) for first in range(0, ports, 4)] * ports)
    table = np.column_stack([sweep.frequency, np.ascontiguousarray(values, dtype=complex).view(float)])
    lines += [f"%r {row}" % tuple(numbers) for numbers in table.tolist()]
    return "\n".join(lines) + "\n"


def touchstone_remarks(sweep: Sweep) -> list[str]:
    remark = "Touchstone holds no uncertainty, so the covariance is not in the file. Use .sdatcv or .csv to keep it."
    return [remark] * (sweep.covariance is not None)
