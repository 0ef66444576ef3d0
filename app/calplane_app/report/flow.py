"""Text and tables as strips of the page's width, and the cutting of strips into pages."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, zip_longest

from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter

from calplane_app.report.style import BODY, CAPTION, COLOURS, HEADING, LABEL, WIDTH, Type, pen

_GUTTER, _PADDING, _LABEL_WIDTH = 130, 18, 1150


@dataclass(frozen=True)
class Strip:
    """What no page break may cut. It paints itself with its top left corner at the origin."""

    height: float
    paint: Callable[[QPainter], None] | None = None
    """None for empty space, which is dropped at the top of a page."""
    with_next: bool = False
    repeated: tuple["Strip", ...] = ()
    """What goes above it if it opens a page: its table's headings."""


Cell = tuple[float, Type, Sequence[str]]
"""A left edge, a type and lines of text."""


def together(strips: Sequence[Strip], with_next: bool = False) -> list[Strip]:
    """On one page, unless they are too long for that."""
    return [replace(strip, with_next=with_next or index < len(strips) - 1) for index, strip in enumerate(strips)]


def _paint_line(cells: Sequence[Cell], texts: Sequence[str], painter: QPainter) -> None:
    for (x, style, _), text in zip(cells, texts, strict=True):
        if text:
            style.draw(painter, x, 0, text)


def side_by_side(*cells: Cell) -> list[Strip]:
    height = max(style.height for _, style, _ in cells)
    lines = zip_longest(*(lines for _, _, lines in cells), fillvalue="")
    return together([Strip(height, partial(_paint_line, cells, texts)) for texts in lines])


def rule(colour: str = COLOURS.border) -> Strip:
    def paint(painter: QPainter) -> None:
        painter.setPen(pen(colour))
        painter.drawLine(QLineF(0, _PADDING, WIDTH, _PADDING))

    return Strip(2 * _PADDING, paint)


def paragraph(text: str, style: Type = BODY) -> list[Strip]:
    return [*side_by_side((0, style, style.wrapped(text, WIDTH))), Strip(50)]


def heading(text: str) -> list[Strip]:
    return together([Strip(150), *side_by_side((0, HEADING, [text])), rule(COLOURS.text), Strip(30)], with_next=True)


def caption(text: str) -> list[Strip]:
    return together([Strip(40), *paragraph(text, CAPTION)], with_next=True)


def bullets(texts: Iterable[str], style: Type = BODY) -> list[Strip]:
    items = (side_by_side((0, style, ["•"]), (_GUTTER, style, style.wrapped(t, WIDTH - _GUTTER))) for t in texts)
    return [strip for item in items for strip in (*item, Strip(25))]


def fields(values: dict[str, str]) -> list[Strip]:
    """Labels and their values. An empty value is left out."""
    strips = []
    for label, value in values.items():
        if lines := BODY.wrapped(value, WIDTH - _LABEL_WIDTH):
            strips += [*side_by_side((0, LABEL, [label]), (_LABEL_WIDTH, BODY, lines)), Strip(12)]
    return [*strips, Strip(40)]


def _column_widths(wanted: Sequence[float]) -> list[float]:
    """Narrow columns get what they want, and wide ones share the rest."""
    room = left = WIDTH - _GUTTER * (len(wanted) - 1.0)
    if sum(wanted) <= room:
        return [width + (room - sum(wanted)) / len(wanted) for width in wanted]
    widths = list(wanted)
    for done, index in enumerate(sorted(range(len(wanted)), key=wanted.__getitem__)):
        widths[index] = min(wanted[index], left / (len(wanted) - done))
        left -= widths[index]
    return widths


def table(headings: Sequence[str], rows: Sequence[Sequence[str]], body: Type = BODY) -> list[Strip]:
    head = replace(body, colour=COLOURS.muted)
    columns = ([line for cell in column for line in cell.splitlines()] for column in zip(headings, *rows, strict=True))
    widths = _column_widths([max((body.width(body.printable(t)) for t in c), default=0) + 4 for c in columns])
    edges = list(accumulate((width + _GUTTER for width in widths[:-1]), initial=0.0))

    def row(texts: Sequence[str], style: Type, line: str) -> list[Strip]:
        cells = [(x, style, style.wrapped(text, width)) for x, width, text in zip(edges, widths, texts, strict=True)]
        return together([*side_by_side(*cells), rule(line)])

    top = tuple(together(row(headings, head, COLOURS.outline), with_next=True))
    strips = [replace(strip, repeated=top) for texts in rows for strip in row(texts, body, COLOURS.border)]
    return [*top, *strips, Strip(70)]


def banner(title: str, text: str, colour: str) -> list[Strip]:
    tint, indent = QColor(colour), 160
    tint.setHslF(tint.hslHueF(), tint.hslSaturationF() * 0.7, 0.95)

    def paint(strip: Strip, painter: QPainter) -> None:
        # Each fill reaches under the next strip, or a viewer would show a seam.
        painter.fillRect(QRectF(0, 0, WIDTH, strip.height + 10), tint)
        painter.fillRect(QRectF(0, 0, 45, strip.height + 10), QColor(colour))
        if strip.paint:
            strip.paint(painter)

    inner = [
        Strip(70),
        *side_by_side((indent, Type(160, colour, bold=True), [title])),
        *side_by_side((indent, BODY, BODY.wrapped(text, WIDTH - 2 * indent))),
        Strip(90),
    ]
    return together([Strip(strip.height, partial(paint, strip)) for strip in inner])


def paginate(strips: Sequence[Strip], height: float) -> list[list[Strip]]:
    pages: list[list[Strip]] = [[]]
    used = 0.0
    for group in _groups(strips, height):
        if used + sum(strip.height for strip in group) > height:
            if all(strip.paint is None for strip in group):
                continue
            while group[0].paint is None:
                group.pop(0)
            group = [*group[0].repeated, *group]
            pages.append([])
            used = 0.0
        pages[-1] += group
        used += sum(strip.height for strip in group)
    return pages


def _groups(strips: Sequence[Strip], height: float) -> list[list[Strip]]:
    """Runs of strips that stay together, none of more than half a page."""
    groups: list[list[Strip]] = []
    for strip in strips:
        if groups and groups[-1][-1].with_next and sum(s.height for s in (*groups[-1], strip)) <= height / 2:
            groups[-1].append(strip)
        else:
            groups.append([strip])
    return groups
