"""Covariances of complex quantities, and carrying them through a calculation.

A covariance of n complex values is real and shaped (points, 2n, 2n), in the order re, im, re, im, ...
S-parameters are listed column by column: S11, S21, S12, S22.
"""

from collections.abc import Callable

import numpy as np

from calplane.arrays import Complex, Real

RADIUS_95 = 2.4477468306808166
"""sqrt(−2·ln 0.05): the radius, in standard uncertainties, of a 95 % region in the complex plane."""
NORMAL_95 = 1.959964
"""The same for one real value."""


def flatten(s: Complex) -> Complex:
    """(points, ports, ports) to (points, ports²) in covariance order."""
    return s.transpose(0, 2, 1).reshape(len(s), -1)


def unflatten(columns: Complex) -> Complex:
    ports = round(columns.shape[1] ** 0.5)
    return columns.reshape(-1, ports, ports).transpose(0, 2, 1)


def circular(uncertainty: Real) -> Real:
    """The covariance of independent values, from their standard uncertainties shaped (points, n)."""
    variance = np.repeat(uncertainty**2, 2, axis=1)
    return np.asarray(variance[:, :, None] * np.eye(variance.shape[1]))


def standard_uncertainty(covariance: Real) -> Real:
    """u of each value, shaped (points, n): the root of the mean variance of its real and imaginary part."""
    variance = np.diagonal(covariance, axis1=1, axis2=2)
    return np.asarray(np.sqrt(np.maximum(variance[:, 0::2] + variance[:, 1::2], 0) / 2))


def block(covariance: Real, index: int) -> Real:
    """The 2×2 covariance of one of the values."""
    return covariance[:, 2 * index : 2 * index + 2, 2 * index : 2 * index + 2]


def radius_95(covariance: Real) -> Real:
    """The radius of the circle that holds 95 % of a 2×2 covariance: 2.45·σ if it is round, 1.96·σ if it is a line."""
    mean = (covariance[:, 0, 0] + covariance[:, 1, 1]) / 2
    split = np.hypot((covariance[:, 0, 0] - covariance[:, 1, 1]) / 2, covariance[:, 0, 1])
    major = np.maximum(mean + split, 1e-300)
    ratio = np.sqrt(np.maximum(mean - split, 0) / major)
    # A cubic in the ratio of the axes follows the exact integral to 0.25 %.
    return np.asarray(np.sqrt(major) * (NORMAL_95 + (RADIUS_95 - NORMAL_95) * ratio**2 * (0.28 + 0.72 * ratio)))


def polar_bounds(values: Complex, covariance: Real) -> tuple[Real, Real, Real]:
    """The 95 % intervals of magnitude and phase: dB below (negative, at most 20), dB above, and ± degrees."""
    size = np.maximum(np.abs(values), 1e-15)
    x, y = values.real / size, values.imag / size
    along = x * x * covariance[:, 0, 0] + 2 * x * y * covariance[:, 0, 1] + y * y * covariance[:, 1, 1]
    across = covariance[:, 0, 0] + covariance[:, 1, 1] - along
    radial, tangential = (NORMAL_95 * np.sqrt(np.abs(variance)) / size for variance in (along, across))
    turn = np.where(np.maximum(radial, tangential) < 1, np.degrees(np.arcsin(np.minimum(tangential, 1))), 180.0)
    return 20 * np.log10(np.maximum(1 - radial, 0.1)), 20 * np.log10(1 + radial), turn


def real_form(jacobian: Complex) -> Real:
    """Complex derivatives shaped (points, outputs, inputs), as they act on real and imaginary parts."""
    points, outputs, inputs = jacobian.shape
    real = np.empty((points, 2 * outputs, 2 * inputs))
    real[:, 0::2, 0::2] = real[:, 1::2, 1::2] = jacobian.real
    real[:, 1::2, 0::2] = jacobian.imag
    real[:, 0::2, 1::2] = -jacobian.imag
    return real


def propagate(jacobian: Complex, covariance: Real) -> Real:
    """J·C·Jᵀ."""
    real = real_form(jacobian)
    return np.asarray(real @ covariance @ real.transpose(0, 2, 1))


def derivatives(function: Callable[[Complex], Complex], at: Complex, step: float = 1e-7) -> Complex:
    """The Jacobian of a function from (points, inputs) to (points, outputs).

    Every error model is a ratio of polynomials in complex values, so one real step gives the whole complex derivative.
    """
    centre = function(at)
    return np.stack([(function(at + step * unit) - centre) / step for unit in np.eye(at.shape[1])], axis=-1)
