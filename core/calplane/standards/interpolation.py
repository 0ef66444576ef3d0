"""Moving data to another frequency grid. Callers keep to the data's band: nothing here extrapolates."""

import numpy as np

from calplane.arrays import Complex, Real
from calplane.standards.grid import nearest_points, same_grid


def typical_delay(frequency: Real, values: Complex) -> float:
    """The median group delay, which a few wild points cannot move."""
    if frequency.size < 2:
        return 0.0
    return float(np.median(-np.angle(values[1:] * values[:-1].conj()) / (2 * np.pi * np.diff(frequency))))


def interpolate(frequency: Real, values: Complex, wanted: Real) -> Complex:
    """Complex `values`, shaped (points, ...), at the wanted frequencies.

    The delay is taken out first: a straight line between two points of a turning phasor cuts the corner and reads low.
    """
    if same_grid(frequency, wanted):
        return values
    index, exact = nearest_points(frequency, wanted)
    result: Complex = values[index]
    if exact.all() or frequency.size < 2:
        return result

    from scipy.interpolate import CubicSpline

    between = np.clip(wanted[~exact], frequency[0], frequency[-1])
    near = slice(max(index.min() - 16, 0), index.max() + 17)
    known, columns = frequency[near], values[near].reshape(frequency[near].size, -1)
    turn = 2j * np.pi * np.array([typical_delay(known, column) for column in columns.T])
    slow = CubicSpline(known, columns * np.exp(np.outer(known, turn)))(between)
    result[~exact] = (slow * np.exp(-np.outer(between, turn))).reshape(-1, *values.shape[1:])
    return result


def interpolate_linear(frequency: Real, values: Real, wanted: Real) -> Real:
    """Real `values`, shaped (points, ...), on straight lines. That keeps a covariance positive."""
    if same_grid(frequency, wanted):
        return values
    position = np.interp(wanted, frequency, np.arange(frequency.size))
    below = position.astype(int)
    above = np.minimum(below + 1, frequency.size - 1)
    share = (position - below).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(values[below] * (1 - share) + values[above] * share)
