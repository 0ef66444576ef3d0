"""Seeded error boxes, states and errors, and scikit-rf's view of them."""

import numpy as np
import skrf

from calplane.calibration.reading import Reading
from calplane.calibration.terms import OnePortTerms
from calplane.standards.covariance import circular
from calplane.standards.kit import Kit
from calplane.standards.standard import Standard
from calplane.standards.sweep import Sweep

FREQUENCY = np.linspace(10e6, 18e9, 101)
UNEQUAL = np.array([2e-3, 3e-4, 1e-3, 4e-3, 4e-4, 6e-4, 3e-3])
"""An uncertainty for each of the seven states."""


def gaussian(random, *shape):
    """Complex values whose parts each have a standard deviation of 1."""
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def delay(frequency, seconds):
    return np.exp(-2j * np.pi * np.multiply.outer(seconds, frequency))


def smooth_errors(random, frequency, *shape, echoes=8):
    """Like `gaussian`, shaped (*shape, points), but a sum of short echoes and so smooth over frequency."""
    return gaussian(random, *shape, echoes) @ delay(frequency, 30e-12 * np.arange(echoes)) / np.sqrt(echoes)


def random_box(random, frequency=FREQUENCY):
    directivity, match, ripple = smooth_errors(random, frequency, 3)
    tracking = random.uniform(0.2, 1) * (1 + 0.05 * ripple) * delay(frequency, random.uniform(0.2e-9, 1e-9))
    return OnePortTerms(frequency, 0.05 * directivity, 0.1 * match, tracking)


def seven_states(frequency=FREQUENCY):
    """(7, points): three opposite pairs that turn at different rates, and a near match."""
    size = np.array([0.95, -0.92, 0.75, -0.72, 0.55, -0.5, 0.05])
    return size[:, None] * delay(frequency, np.array([500, 504, 700, 707, 900, 910, 1100]) * 1e-12)


def ideal_standards(frequency=FREQUENCY):
    """(3, points): open, short and load."""
    return np.outer([1, -1, 0], np.ones(frequency.size)).astype(complex)


def raw(box, reflection):
    """The error model, written out apart from the product's."""
    return box.directivity + box.reflection_tracking / (1 - box.source_match * reflection) * reflection


def terms_of(box):
    return np.array([box.directivity, box.source_match, box.reflection_tracking])


def network(frequency, s, z0=50):
    return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s, z0=z0)


def box_network(box):
    s = np.array([[box.directivity, np.ones(box.frequency.size)], [box.reflection_tracking, box.source_match]])
    return network(box.frequency, s.transpose(2, 0, 1))


def one_port(frequency, values, uncertainty=None, z0=50.0):
    covariance = None if uncertainty is None else circular(np.full((frequency.size, 1), uncertainty))
    return Sweep(frequency, np.reshape(values, (-1, 1, 1)), z0, covariance)


def kit_and_readings(box, defined, uncertainty=None, actual=None):
    """Standards named A, B, C ..., and their readings on port 1. `actual` is what they really are."""
    names = "ABCDEFG"[: len(defined)]
    stated = [None] * len(defined) if uncertainty is None else uncertainty
    standards = [Standard(n, one_port(box.frequency, g, u)) for n, g, u in zip(names, defined, stated, strict=True)]
    measured = raw(box, defined if actual is None else actual)
    readings = [Reading.of(n, (1,), [one_port(box.frequency, m)]) for n, m in zip(names, measured, strict=True)]
    return Kit("Test kit", tuple(standards)), readings


def write_s1p(path, values, frequency=FREQUENCY, z0=50):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.c_[frequency, values.real, values.imag], header=f"Hz S RI R {z0}")
    return path


def read_touchstone(path):
    """By scikit-rf, without its attempt to unpickle the file."""
    loaded = skrf.Network()
    loaded.read_touchstone(str(path))
    return loaded
