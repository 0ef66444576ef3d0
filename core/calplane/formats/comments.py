"""Carrying a sweep's notes in a file's comments."""

from collections.abc import Sequence

from calplane.formats.lines import Lines
from calplane.formats.output import one_line

_SIGNATURE = "Written by Calplane"


def comment_lines(mark: str, notes: Sequence[str]) -> list[str]:
    # Readers take a comment that starts with "Port impedance" or "Gamma" for data, so no note starts a line.
    return [f"{mark} {_SIGNATURE}", *(f"{mark} Note: {one_line(note)}" for note in notes)]


def read_notes(mark: str, lines: Lines) -> tuple[str, ...]:
    """The notes that `comment_lines` wrote. Other programs' comments are not notes."""
    head, start = lines.texts[:1000], f"{mark} Note: "
    if f"{mark} {_SIGNATURE}" not in head:
        return ()
    return tuple(text.removeprefix(start) for text in head if text.startswith(start))
