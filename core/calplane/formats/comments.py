"""Carrying a sweep's notes in a file's comments."""

import re
from collections.abc import Sequence

from calplane.formats.output import one_line

_SIGNATURE = "Written by Calplane"


def comment_lines(mark: str, notes: Sequence[str]) -> list[str]:
    # Readers take a comment that starts with "Port impedance" or "Gamma" for data, so no note starts a line.
    return [f"{mark} {_SIGNATURE}", *(f"{mark} Note: {one_line(note)}" for note in notes)]


def read_notes(mark: str, text: str) -> tuple[str, ...]:
    """The notes that `comment_lines` wrote. Other programs' comments are not notes."""
    if f"{mark} {_SIGNATURE}\n" not in text:
        return ()
    return tuple(re.findall(rf"^{re.escape(mark)} Note: (.+)$", text, re.MULTILINE))
