"""A seeded two-port analyzer, built from scikit-rf's networks and so apart from the product's model."""

from dataclasses import dataclass

import numpy as np
from skrf.calibration import terminate

from support.synthetic import delay, network, seven_states, smooth_errors


def two_port(s11, s21, s12, s22):
    return np.stack(np.broadcast_arrays(s11, s12, s21, s22), axis=-1).reshape(-1, 2, 2).astype(complex)


def line(random, frequency, seconds, gain=1.0, match=0.1, reciprocal=True):
    s11, s22, ripple, other = smooth_errors(random, frequency, 4)
    through = gain * (1 + 0.03 * ripple) * delay(frequency, seconds)
    back = through if reciprocal else 0.7 * gain * (1 + 0.05 * other) * delay(frequency, 1.2 * seconds)
    return two_port(match * s11, through, back, match * s22)


@dataclass
class Analyzer:
    frequency: np.ndarray
    left: np.ndarray
    right: np.ndarray
    switch_terms: tuple
    leakage: np.ndarray

    @classmethod
    def draw(cls, random, frequency, leakage=0.0):
        boxes = [
            line(random, frequency, random.uniform(0.3e-9, 2e-9), random.uniform(0.4, 1), 0.08, False) for _ in "12"
        ]
        forward, reverse, first, second = smooth_errors(random, frequency, 4)
        return cls(frequency, *boxes, (0.1 * forward, 0.1 * reverse), leakage * two_port(0, first, second, 0))

    def read(self, s):
        left, device, right = (network(self.frequency, part) for part in (self.left, s, self.right))
        return terminate(left**device**right, *(network(self.frequency, g) for g in self.switch_terms)).s + self.leakage

    def reflections(self, first, second):
        """Raw readings on both ports, each shaped (standards, points)."""
        (e00, e01), (e10, e11) = self.left.transpose(1, 2, 0)
        (e22, e23), (e32, e33) = self.right.transpose(1, 2, 0)
        return e00 + e01 * e10 * first / (1 - e11 * first), e33 + e23 * e32 * second / (1 - e22 * second)


def states_of_both_ports(frequency):
    return seven_states(frequency), seven_states(1.15 * frequency)


def amplifier(random, frequency):
    s11, s22, s12 = smooth_errors(random, frequency, 3)
    return two_port(0.2 * s11, 4 * delay(frequency, 0.3e-9), 0.02 * s12, 0.2 * s22)
