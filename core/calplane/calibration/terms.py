"""The one-port error model:  M = Ed + Er·G / (1 − Es·G)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calplane.arrays import Complex, Real
from calplane.errors import InputError
from calplane.standards.interpolation import interpolate


@dataclass(frozen=True, eq=False)
class OnePortTerms:
    frequency: Real
    directivity: Complex
    source_match: Complex
    reflection_tracking: Complex

    def correct(self, raw: ArrayLike) -> Complex:
        """G = (M − Ed) / (Er + Es·(M − Ed)), for raw readings on this grid."""
        measured = np.asarray(raw, dtype=complex)
        if measured.shape[-1:] != self.frequency.shape:
            raise InputError(f"The terms have {self.frequency.size} points, but the sweep is shaped {measured.shape}.")
        offset = measured - self.directivity
        with np.errstate(invalid="ignore"):
            return np.asarray(offset / (self.reflection_tracking + self.source_match * offset))

    def embed(self, reflection: Complex) -> Complex:
        """The raw reading that this reflection gives."""
        return self.directivity + self.reflection_tracking * reflection / (1 - self.source_match * reflection)

    def at(self, frequency: Real) -> "OnePortTerms":
        """The terms on another grid inside this one's band."""
        return OnePortTerms(frequency, *(interpolate(self.frequency, term, frequency) for term in self.named.values()))

    @property
    def named(self) -> dict[str, Complex]:
        return {
            "Directivity": self.directivity,
            "Source match": self.source_match,
            "Reflection tracking": self.reflection_tracking,
        }

    def perturbed(self, delta: Complex, tau: Complex, mu: Complex) -> "OnePortTerms":
        """To first order, the terms whose corrected result is larger by δ + τ·G + μ·G²."""
        match, tracking = self.source_match, self.reflection_tracking
        return OnePortTerms(
            self.frequency,
            self.directivity - tracking * delta,
            match - mu - match * (tau + match * delta),
            tracking * (1 - tau - 2 * match * delta),
        )
