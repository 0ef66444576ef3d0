"""NanoVNA-Saver's `.cal` files: the raw sweeps of a calibration. Each is addressed like a file, as `X.cal/open`."""

import re
from pathlib import Path

import numpy as np

from calplane.errors import InputError
from calplane.formats.lines import Lines, no_data, refusal
from calplane.formats.rows import parse_rows, rising_order, to_complex
from calplane.formats.text import read_lines
from calplane.standards.sweep import Sweep
from calplane.units import listed

_REFLECTS = ("short", "open", "load")
_COLUMNS = {
    7: _REFLECTS,
    9: (*_REFLECTS, "through"),
    11: (*_REFLECTS, "through", "isolation"),
    13: (*_REFLECTS, "through", "thrurefl", "isolation"),
}


def is_saver_file(lines: Lines) -> bool:
    return bool(re.search(r"^#\W*Hz\W+ShortR\W+ShortI\W+OpenR\W+OpenI\W+LoadR", lines.head, re.I | re.M))


def parse_saver_file(lines: Lines, name: str) -> dict[str, Sweep]:
    rows, notes = lines.without_comments("!").without_comments("#"), list[str]()
    if not rows:
        raise no_data(name, lines)
    table = parse_rows(name, rows, None, notes)
    if (names := _COLUMNS.get(table.shape[1])) is None:
        raise refusal(name, rows[0], f"the row should hold 7, 9, 11 or 13 numbers, not {table.shape[1]}")
    if len(names) == 5 and "thrureflr" in lines.head.lower():
        names = _COLUMNS[13][:5]
    table = table[rising_order(name, rows, table[:, 0], table, notes)]
    columns = dict(zip(names, to_complex(table[:, 1::2], table[:, 2::2], "ri").T, strict=True))
    matrices = {standard: columns[standard][:, None, None] for standard in _REFLECTS}
    # Without its reflection a thru gives no load match, so the thru of an older file is not offered.
    if "thrurefl" in columns and columns["through"].any():
        zero = np.zeros(len(table), dtype=complex)
        matrices["thru"] = np.array([[columns["thrurefl"], zero], [columns["through"], zero]]).transpose(2, 0, 1)
        if columns.get("isolation", zero).any():
            matrices["isolation"] = np.array([[columns["load"], zero], [columns["isolation"], zero]]).transpose(2, 0, 1)
    elif "through" in columns and columns["through"].any():
        notes.append("The file's thru was saved without its reflection, so it cannot be used.")
    return {standard: Sweep(table[:, 0].copy(), s.copy(), notes=tuple(notes)) for standard, s in matrices.items()}


def _read(path: Path) -> dict[str, Sweep]:
    lines = read_lines(path)
    if not is_saver_file(lines):
        raise InputError(f"{path.name} is neither a folder of raw sweeps nor a NanoVNA-Saver calibration.")
    return parse_saver_file(lines, path.name)


def saver_sources(path: Path) -> list[Path]:
    return [path / standard for standard in _read(path)]


def read_saver_sweep(source: Path) -> Sweep:
    sweeps = _read(source.parent)
    if source.name.lower() not in sweeps:
        raise InputError(f"{source.parent.name} holds no sweep '{source.name}', only {listed([*sweeps])}.")
    return sweeps[source.name.lower()]
