"""What the column headings of analyzers' and METAS tables mean."""

import re
from dataclasses import dataclass

_PARAMETER = re.compile(r"(?:(?<![a-z])|(?<=db)|(?<=re)|(?<=im)|(?<=mag)|(?<=ang))s\s*[\[(_]?(\d),?(\d)(?!\d)[\])]?")
_PARTS = {
    "other": r"delay|v?swr|ohms?|z|y|impedance",
    "re": r"re|real",
    "im": r"im|imag|imaginary",
    "rad": r"rad|radians?",
    "deg": r"deg|degrees?|°",
    "angle": r"phase|ang|angle|arg",
    "db": r"db|log|logmag|mlog",
    "linear": r"lin|linear|linmag|mlin",
    "magnitude": r"mag|magnitude|abs",
}


@dataclass(frozen=True)
class Heading:
    text: str
    cell: tuple[int, int] | None
    """The S-parameter's row and column."""
    part: str
    """A key of _PARTS, or '' where the heading does not say."""
    uncertainty: bool
    frequency: bool


def _heading(text: str) -> Heading:
    lower = text.lower()
    match = _PARAMETER.search(lower)
    words = re.findall("[a-z]+|°", _PARAMETER.sub(" ", lower))
    part = next((part for part, pattern in _PARTS.items() if any(re.fullmatch(pattern, word) for word in words)), "")
    frequency = bool(re.match(r"\W*(freq|stimulus|f\b|f_|[kmgt]?hz\b)", lower))
    uncertainty = bool(re.search(r"\bu\s*\(", lower))
    return Heading(text, (int(match[1]), int(match[2])) if match else None, part, uncertainty, frequency)


def rejoined(text: str) -> str:
    """A spreadsheet splits S[1,1] into two cells, and saves them with its own separator between."""
    return re.sub(r'\[(\d+)"?[;\t,]"?(\d+)\]', r"[\1,\2]", text)


def parse_headings(text: str) -> list[Heading]:
    text = re.sub(r"^[!#%\s]+(DATA\s+)?", "", rejoined(text[:100_000]))
    comma = r"(?<!\d),(?!\d\W)|,(?!\d)"  # Not the one in S1,1 or "A,1".
    for separator in ("\t", ";", r"\|", comma, r"\s+(?![\s(\[])"):
        cells = [cell.strip(' \t"\xa0') for cell in re.split(separator, text)]
        if len(cells := [cell for cell in cells if cell]) > 1:
            break
    return [_heading(cell) for cell in cells]
