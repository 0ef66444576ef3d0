"""An unknown thru's S21 is known up to its sign. This chooses the sign at every point."""

import numpy as np

from calplane.arrays import Complex, Real, power
from calplane.standards.grid import describe_bands, smooth

_REMEDY = "Give the thru's approximate delay or its nominal definition, or sweep more points."


def choose_signs(frequency: Real, s21: Complex, nominal: Complex) -> tuple[Real, list[str]]:
    """±1 for each point, and warnings. `nominal` is a rough S21, of which only the phase counts.

    (S21/nominal)² has no ambiguity. Its phase is smoothed before it is unwrapped and halved, so that noise at one
    point can flip neither that point's neighbours nor the rest of the sweep.
    """
    deviation = np.nan_to_num(s21 * nominal.conj())
    doubled = deviation * deviation / np.maximum(power(deviation), 1e-300)
    slope = _phase_slope(frequency, doubled)
    level = doubled * np.exp(-1j * slope * frequency)
    width = int(np.clip(frequency.size // 100, 5, 101)) if frequency.size >= 25 else 1
    mean = smooth(level.real, 0, width) + 1j * smooth(level.imag, 0, width)
    phase = (np.unwrap(np.angle(mean)) + slope * frequency) / 2

    anchor = np.cos(_phase_at_anchor(frequency, phase))
    signs = np.where(np.cos(np.angle(deviation) - phase) * anchor >= 0, 1.0, -1.0)
    warnings = []
    if (lost := np.abs(mean) < 0.3).any():
        where = describe_bands(frequency, lost)
        warnings.append(
            f"The thru's phase cannot be followed from {where}, so S21 may be 180° off from there on. {_REMEDY}"
        )
    elif abs(anchor) < 0.7 or abs(slope) * np.diff(frequency).max(initial=0) > 0.75 * np.pi:
        warnings.append(f"The thru's phase is far from what was expected, so S21 may be 180° off. {_REMEDY}")
    return signs, warnings


def _phase_slope(frequency: Real, phasor: Complex) -> float:
    """In radians per hertz, from the mean turn over the grid's usual step."""
    steps = np.diff(frequency)
    if steps.size == 0:
        return 0.0
    usual = np.sort(steps)[steps.size // 2]
    turns = (phasor[1:] * phasor[:-1].conj())[np.abs(steps / usual - 1) < 0.1]
    return float(np.angle(turns.sum()) / usual)


def _phase_at_anchor(frequency: Real, phase: Real) -> float:
    """The deviation from the nominal where it should be nil: at 0 Hz, or at the start of a sweep too far from there."""
    if frequency.size < 2 or frequency[0] > frequency[-1] / 2:
        return float(phase[0])
    low = slice(max(int(np.searchsorted(frequency, max(2 * frequency[0], frequency[-1] / 4))), 2))
    return float(np.polynomial.Polynomial.fit(frequency[low], phase[low], 1)(0.0))
