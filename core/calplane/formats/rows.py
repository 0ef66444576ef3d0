"""Tables of numbers in text files, with the line named in every refusal."""

from collections.abc import Sequence

import numpy as np

from calplane.arrays import Complex, Index, Mask, Real
from calplane.formats.lines import MAX_POINTS, Line, Lines, refusal, too_many_points
from calplane.formats.numbers import count_numbers, parse_numbers

_NO_READING = 9.9e37
"""SCPI's stand-in for infinity; NaN is 9.91e37."""


def refuse_first(name: str, lines: Sequence[Line], bad: Mask | np.bool_, cause: str) -> None:
    if bad.any():
        raise refusal(name, lines[int(bad.argmax())], cause)


def refuse_not_finite(name: str, lines: Sequence[Line], table: Real | Complex) -> None:
    good = (abs(table) < _NO_READING).reshape(len(table), -1 if table.size else 0).all(axis=1)
    refuse_first(name, lines, ~good, "a value is not a finite number")


def parse_rows(
    name: str, lines: Lines, width: int | None, notes: list[str] | None = None, *, finite: bool = True
) -> Real:
    """Shaped (lines, width). With no width given, the first row's counts."""
    if len(lines) > MAX_POINTS:
        raise too_many_points(name)
    values, counts = parse_numbers(name, lines, [] if notes is None else notes, width)
    width = int(counts[0]) if width is None else width
    if (counts != width).any():
        row = int((counts != width).argmax())
        raise refusal(name, lines[row], f"the row should hold {width} number{'s' * (width > 1)}, not {counts[row]}")
    table = values.reshape(len(lines), width)
    if finite:
        refuse_not_finite(name, lines, table)
    return table


def without_footer(rows: Lines, notes: list[str]) -> Lines:
    """Less the words after the last row, such as the END or the prompt of a transfer."""
    end = len(rows)
    while end:
        text = rows.texts[end - 1]
        numbers, words = count_numbers(text)
        if not words or (not text.lstrip('"')[:1].isalpha() and "no error" not in text.lower() and text[0] not in "#!"):
            break
        if numbers >= 3 or (numbers == 2 and words < 2):
            break
        end -= 1
    if odd := [line for line in rows[end:] if line.text.upper() != "END"]:
        notes.append(f"The text after the data, from line {odd[0].number}, was ignored.")
    return rows[:end]


def rising_order(name: str, lines: Sequence[Line], frequency: Real, values: Real | Complex, notes: list[str]) -> Index:
    """The rows to keep, by rising frequency. `values` has one row for each."""
    refuse_first(name, lines, frequency < 0, "the frequency is negative")
    step = np.diff(frequency)
    falling = (step < 0).sum() > (step > 0).sum()
    refuse_first(name, lines[1:], step > 0 if falling else step < 0, "the frequency is out of order")
    repeated = step == 0
    if repeated.any():
        differs = (values[1:] != values[:-1]).reshape(len(step), -1).any(axis=1)
        refuse_first(name, lines[1:], repeated & differs, "the frequency is repeated with different values")
        notes.append(f"Rows that repeat the row before them were left out: {repeated.sum():,}.")
    if falling:
        notes.append("The frequencies fall in the file, and were put in rising order.")
    return np.flatnonzero(np.append(True, ~repeated))[:: -1 if falling else 1]


def to_complex(first: Real, second: Real, form: str) -> Complex:
    """From 'ri', 'ma' or 'db' pairs, with angles in degrees."""
    if form == "ri":
        return np.stack([first, second], axis=-1).view(complex)[..., 0]
    return np.asarray((10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second)))


def format_rows(table: Real, separator: str) -> list[str]:
    """With every digit."""
    return [separator.join(map(repr, row.tolist())).replace("nan", "NaN") for row in table]
