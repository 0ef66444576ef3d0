"""Rows of numbers in text files, with the line named in every refusal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calplane.arrays import Mask, Real
from calplane.errors import InputError


class Line(NamedTuple):
    number: int
    text: str


def numbered_lines(text: str, comment: str = "") -> list[Line]:
    """The lines that hold anything, less what follows the comment mark."""
    lines = (line.partition(comment)[0] if comment else line for line in text.split("\n"))
    return [Line(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]


def refusal(name: str, line: Line, cause: str) -> InputError:
    return InputError(f"{name}, line {line.number}: {cause}. Correct the file or export it again.")


def refuse_first(name: str, lines: Sequence[Line], bad: Mask | np.bool_, cause: str) -> None:
    if bad.any():
        raise refusal(name, lines[int(bad.argmax())], cause)


def parse_rows(name: str, lines: Sequence[Line], width: int, *, finite: int | None = None) -> Real:
    """Numbers parted by commas or blanks, shaped (lines, width). The first `finite`, or all, must be finite."""
    table = np.empty((len(lines), width))
    for row, line in enumerate(lines):
        cells = line.text.replace(",", " ").split()
        if len(cells) != width:
            raise refusal(name, line, f"the row should hold {width} number{'s' * (width > 1)}, not {len(cells)}")
        try:
            table[row] = list(map(float, cells))
        except ValueError:
            raise refusal(name, line, f"'{line.text[:60]}' is not a row of numbers") from None
    refuse_first(name, lines, ~np.isfinite(table[:, :finite]).all(axis=1), "a value is not a finite number")
    return table


def check_rising(name: str, lines: Sequence[Line], frequency: Real) -> None:
    refuse_first(name, lines, frequency < 0, "the frequency is negative")
    refuse_first(name, lines[1:], np.diff(frequency) <= 0, "the frequency is not above the one before it")


def format_rows(table: Real, separator: str) -> list[str]:
    """With every digit."""
    return [separator.join(map(repr, row)).replace("nan", "NaN") for row in table.tolist()]


def single_impedance(name: str, impedances: np.ndarray) -> float:
    """The one real reference impedance that all ports and points share."""
    first = complex(impedances.flat[0])
    if not first.real > 0 or not np.allclose(impedances, first.real, rtol=1e-9, atol=0):
        raise InputError(f"{name} has no single real reference impedance. Export it renormalized to 50 Ω.")
    return first.real
