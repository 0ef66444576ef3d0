"""Warnings for error terms and definitions that are used between their own points."""

from collections.abc import Sequence

import numpy as np

from calplane.arrays import Complex, Real
from calplane.standards.coarseness import Gaps
from calplane.standards.grid import describe_bands
from calplane.standards.standard import Standard
from calplane.standards.sweep import Sweep
from calplane.units import quoted

# The phase of a near match wanders, and matters little.
_STRONG_REFLECTION = 0.3


def term_warnings(frequency: Real, paths: Sequence[dict[str, Complex]], wanted: Real) -> tuple[str, ...]:
    if not (gaps := Gaps(frequency, wanted)):
        return ()
    coarse, steps = np.zeros((2, frequency.size), dtype=bool)
    for terms in paths:
        for name, values in terms.items():
            if name == "Isolation":
                continue
            # Each term is judged by what it does to a corrected result.
            scale = (
                1.0
                if name.endswith("match")
                else np.abs(terms["Reflection tracking"] if name == "Directivity" else values)
            )
            steps |= gaps.stepping(values, scale)
            coarse |= gaps.rough(values, scale)
            if name.endswith("tracking"):
                coarse |= gaps.turning_fast(values, causal=True)
    warnings = []
    if steps.any():
        warnings.append(
            f"An error term has a step from {describe_bands(frequency, steps)}, as at a band switch, so the points in "
            "and beside that band are wrong. Calibrate on the device's own grid."
        )
    # A step makes the splines ring for a few points to either side.
    if (coarse := coarse & (np.convolve(steps, np.ones(13))[6:-6] == 0)).any():
        warnings.append(
            f"The calibration's points are too far apart to follow its error terms from "
            f"{describe_bands(frequency, coarse)}. Calibrate with more points, or on the device's own grid."
        )
    return tuple(warnings)


def definition_warnings(standards: Sequence[Standard], frequency: Real) -> list[str]:
    by_band: dict[str, list[str]] = {}
    for standard in standards:
        model = standard.model
        if isinstance(model, Sweep) and (gaps := Gaps(model.frequency, frequency[standard.covers(frequency)])):
            values = model.s[:, -1, 0]
            coarse = gaps.rough(values, 3.0) | (gaps.turning_fast(values) & (np.abs(values) > _STRONG_REFLECTION))
            if coarse.any():
                by_band.setdefault(describe_bands(model.frequency, coarse, most=2), []).append(standard.name)
    return [
        f"The data of {quoted(list(dict.fromkeys(names)))} is too coarse to interpolate from {band}. "
        "Use finer data, or sweep on its grid."
        for band, names in by_band.items()
    ]
