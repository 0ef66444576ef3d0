"""Axis ranges and ticks. No Qt."""

import math

from calplane.units import format_frequency
from calplane_app.plots.readout import fixed

Ticks = list[tuple[float, str]]

# Differences this small are rounding, except in the units whose real values are that small.
_RELATIVE_DUST = 1e-9
_ABSOLUTE_DUST = 1e-11
_SMALL_UNITS = {"s": 1e-20, "F": 1e-24, "H": 1e-20}


def value_range(low: float, high: float, unit: str) -> tuple[float, float]:
    """A range with a margin, on round numbers so that live noise does not shake the axis."""
    size, dust = max(abs(low), abs(high)), _SMALL_UNITS.get(unit, _ABSOLUTE_DUST)
    if high - low <= max(size * _RELATIVE_DUST, dust):
        centre, half = (low, size / 10) if size > dust else (0.0, 1.0)
        return centre - half, centre + half
    margin, step = (high - low) / 25, round_step((high - low) / 20)
    return math.floor((low - margin) / step) * step, math.ceil((high + margin) / step) * step


def decade_range(low: float, high: float) -> tuple[float, float]:
    """The same for a logarithmic axis, in exponents: at least one decade."""
    margin = max((1 - (high - low)) / 2, (high - low) / 25)
    return math.floor((low - margin) * 4) / 4, math.ceil((high + margin) * 4) / 4


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is no less than ``least``."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(factor * decade for factor in (1, 2, 5, 10, 20) if factor * decade >= least)


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [index * step for index in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def value_ticks(low: float, high: float, most: float) -> Ticks:
    """Every label is the whole value: there is no common multiplier or offset."""
    step = round_step((high - low) / max(most, 4))
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    values = _multiples(low, high, step)
    if not 1e-4 <= max(abs(low), abs(high)) < 1e6:
        return [(value, _general(value)) for value in values]
    return [(value, fixed(value, decimals)) for value in values]


def decade_ticks(low: float, high: float, most: float) -> Ticks:
    """Ticks for a logarithmic axis, placed by exponent and labelled by value."""
    span = high - low
    if span < 1:
        return [(math.log10(value), text) for value, text in value_ticks(10**low, 10**high, most) if value > 0]
    factors = (1, 2, 5) if span * 2.5 <= most else (1, 3) if span < 2.5 else (1,)
    step = 1 if len(factors) > 1 else math.ceil(span / max(most, 4))
    values = [factor * 10.0**exponent for exponent in _multiples(low - 1, high, step) for factor in factors]
    return [(math.log10(value), _general(value)) for value in values if low <= math.log10(value) <= high]


def frequency_ticks(low: float, high: float, width: float, character: float) -> Ticks:
    """As many ticks as fit ``width`` pixels, given the width of a character."""
    ticks: Ticks = []
    for most in (12, 8, 6, 4, 3, 2):
        step = round_step((high - low) / most)
        values = _multiples(max(low, 0), high, step)
        if not values:
            return ticks[:1]
        ticks = [(value, format_frequency(value, 12)) for value in values]
        if all((len(text) + 2) * character <= step / (high - low) * width for _, text in ticks):
            break
    return ticks


def _general(value: float) -> str:
    return f"{value:z.12g}".replace("e-0", "e-").replace("-", "−")
