"""A text file's lines with their numbers, and the limits on its size."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, overload

from calplane.errors import InputError

MAX_POINTS = 1_000_001
MAX_BYTES = 500_000_000
MAX_PORTS = 64


class Line(NamedTuple):
    number: int
    text: str


class Lines(Sequence[Line]):
    """Held as two columns, because a million tuples would stall every thread in the garbage collector."""

    def __init__(self, lines: Iterable[tuple[int, str]] = ()) -> None:
        self.numbers = array("q")
        self.texts: list[str] = []
        for number, text in lines:
            self.add(number, text)

    def add(self, number: int, text: str) -> None:
        self.numbers.append(number)
        self.texts.append(text)

    def __len__(self) -> int:
        return len(self.texts)

    def __iter__(self) -> Iterator[Line]:
        return map(Line, self.numbers, self.texts)

    @overload
    def __getitem__(self, index: int) -> Line: ...
    @overload
    def __getitem__(self, index: slice) -> "Lines": ...
    def __getitem__(self, index: int | slice) -> "Line | Lines":
        if not isinstance(index, slice):
            return Line(self.numbers[index], self.texts[index])
        part = Lines()
        part.numbers, part.texts = self.numbers[index], self.texts[index]
        return part

    def without_comments(self, mark: str) -> "Lines":
        kept = Lines()
        for number, text in zip(self.numbers, self.texts, strict=True):
            if bare := text.partition(mark)[0].rstrip(" \t,;") if mark in text else text:
                kept.add(number, bare)
        return kept

    @property
    def head(self) -> str:
        """Enough of the start to tell the format by."""
        return "\n".join(text[:500] for text in self.texts[:500])


def refusal(name: str, line: Line, cause: str) -> InputError:
    return InputError(f"{name}, line {line.number}: {cause}. Correct the file or export it again.")


def no_data(name: str, lines: Sequence[Line]) -> InputError:
    return refusal(name, lines[-1] if lines else Line(1, ""), "the file ends here and holds no data")


def too_many_points(name: str) -> InputError:
    return InputError(f"{name} holds more than {MAX_POINTS:,} points, which is the limit. Export fewer points.")
