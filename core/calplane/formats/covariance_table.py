"""The table that METAS-style CSV and `.sdatcv` files share: Freq, S[i,j]re, S[i,j]im, then CV[k,l].

CV counts the real values in the order re and im of S11, S21, S12, S22. NaN in every CV cell means unknown.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from calplane.arrays import Real
from calplane.formats.headings import rejoined
from calplane.formats.lines import MAX_PORTS, Line, Lines, no_data, refusal
from calplane.formats.rows import format_rows, parse_rows, refuse_first, refuse_not_finite, rising_order
from calplane.standards.covariance import flatten, unflatten
from calplane.standards.sweep import Sweep

_HEADING = re.compile(r"[^\s,;|\[]+(?:\s*\[[^\]]*\]\s*(?:re|im)?)?", re.IGNORECASE)
_ROUNDING = 1e-3
"""How far a covariance printed with few digits may be from symmetric and positive, relative to its size."""


def _value_headings(ports: int) -> list[str]:
    numbers = range(1, ports + 1)
    return ["Freq", *(f"S[{i},{j}]{part}" for j in numbers for i in numbers for part in ("re", "im"))]


def _covariance_cells(size: int) -> dict[str, tuple[int, int]]:
    return {f"CV[{row + 1},{column + 1}]": (row, column) for column in range(size) for row in range(size)}


def _parse_covariance(name: str, header: Line, rows: Sequence[Line], columns: dict[str, Real], size: int) -> Real:
    """Cells that the file leaves out follow from symmetry, or else are zero."""
    cells = _covariance_cells(size)
    covariance = np.zeros((len(rows), size, size))
    for heading, (row, column) in cells.items():
        values = columns.get(heading.upper(), columns.get(f"CV[{column + 1},{row + 1}]"))
        if values is not None:
            covariance[:, row, column] = values
        elif row == column:
            raise refusal(name, header, f"the column {heading} is missing")
    refuse_first(name, rows, ~np.isfinite(covariance).all(axis=(1, 2)), "a covariance is not a finite number")
    slack = _ROUNDING * abs(covariance).max(axis=(1, 2)) + 1e-30
    lopsided = abs(covariance - covariance.transpose(0, 2, 1)).max(axis=(1, 2)) > slack
    refuse_first(name, rows, lopsided, "the covariance is not symmetric")
    negative = np.linalg.eigvalsh(covariance)[:, 0] < -slack
    refuse_first(name, rows, negative, "the covariance has a negative variance or a correlation above 1")
    return covariance


def parse_table(name: str, header: Line, rows: Lines, z0: float, notes: list[str]) -> Sweep:
    """A line of headings and the rows under it."""
    if not rows:
        raise no_data(name, [header])
    headings = [
        "".join(heading.split()).upper() for heading in _HEADING.findall(rejoined(header.text).replace('"', ""))
    ]
    ports = max(math.ceil(math.sqrt(sum(heading.startswith("S[") for heading in headings) / 2)), 1)
    if ports > MAX_PORTS:
        raise refusal(name, header, f"the limit is {MAX_PORTS} ports")
    wanted, size = _value_headings(ports), 2 * ports**2
    known = {heading.upper() for heading in (*wanted, *_covariance_cells(size))}
    for heading in wanted:
        if heading.upper() not in headings:
            raise refusal(name, header, f"the column {heading} is missing")
    if len(known.intersection(headings)) != len(headings):
        odd = next(h for h in headings if h not in known or headings.count(h) > 1)
        raise refusal(name, header, f"the column {odd[:30]} is repeated or does not belong to a {ports}-port")

    table = parse_rows(name, rows, len(headings), notes, finite=False)
    columns = dict(zip(headings, table.T, strict=True))
    frequency, *parts = (columns[heading.upper()] for heading in wanted)
    values = np.column_stack([frequency, *parts])
    refuse_not_finite(name, rows, values)
    order = rising_order(name, rows, frequency, values, notes)
    unknown = all(np.isnan(column).all() for heading, column in columns.items() if heading.startswith("CV"))
    covariance = None if unknown else _parse_covariance(name, header, rows, columns, size)[order]
    s = unflatten(np.column_stack(parts).view(complex))
    return Sweep(frequency[order], s[order], z0, covariance, tuple(notes))


def format_table(sweep: Sweep, separator: str) -> list[str]:
    points, size = sweep.frequency.size, 2 * sweep.port_count**2
    # Readers take a missing CV column for zero, so an unknown covariance is written out as NaN.
    covariance = np.full((points, size, size), np.nan) if sweep.covariance is None else sweep.covariance
    values = np.ascontiguousarray(flatten(sweep.s), dtype=complex).view(float)
    table = np.column_stack([sweep.frequency, values, covariance.transpose(0, 2, 1).reshape(points, -1)])
    headings = [*_value_headings(sweep.port_count), *_covariance_cells(size)]
    return [separator.join(headings), *format_rows(table, separator)]


def table_remarks(sweep: Sweep) -> list[str]:
    return ["The uncertainty is unknown, so the covariance columns hold NaN."] * (sweep.covariance is None)
