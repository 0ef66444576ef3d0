"""The 12-term model: six terms for each direction. With port 1 as the source,

M11 = Ed + Er·(S11 − El·ΔS)/N,    M21 = Ex + Et·S21/N,    N = 1 − Es·S11 − El·S22 + Es·El·ΔS
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calplane.arrays import Complex, Index, Real
from calplane.calibration.terms import OnePortTerms
from calplane.errors import InputError
from calplane.standards.interpolation import interpolate
from calplane.standards.networks import is_network, plain_values, skrf_frequency, to_network


def turned(s: Complex) -> Complex:
    """A two-port with its ports exchanged."""
    return s[:, ::-1, ::-1]


def matrix(s11: Complex, s21: Complex, s12: Complex, s22: Complex) -> Complex:
    return np.stack([s11, s12, s21, s22], axis=-1).reshape(-1, 2, 2)


@dataclass(frozen=True, eq=False)
class PathTerms(OnePortTerms):
    """One direction: the source port's three terms, and three for the way to the other port."""

    load_match: Complex
    transmission_tracking: Complex
    isolation: Complex

    @classmethod
    def of(cls, port: OnePortTerms, load_match: Complex, tracking: Complex, isolation: Complex) -> "PathTerms":
        terms = (port.directivity, port.source_match, port.reflection_tracking, load_match, tracking, isolation)
        return cls(port.frequency, *terms, z0=port.z0)

    @property
    def named(self) -> dict[str, Complex]:
        path = {"Load match": self.load_match, "Transmission tracking": self.transmission_tracking}
        return super().named | path | {"Isolation": self.isolation}

    def at(self, frequency: Real) -> "PathTerms":
        return PathTerms(
            frequency, *(interpolate(self.frequency, term, frequency) for term in self.named.values()), z0=self.z0
        )

    def at_points(self, keep: Index) -> "PathTerms":
        return PathTerms(self.frequency[keep], *(term[keep] for term in self.named.values()), z0=self.z0)

    def waves(self, raw: Complex) -> tuple[Complex, Complex]:
        """Raw reflection and transmission, less their offsets and over their tracking."""
        return (
            (raw[:, 0, 0] - self.directivity) / self.reflection_tracking,
            (raw[:, 1, 0] - self.isolation) / self.transmission_tracking,
        )

    def read(self, s: Complex) -> tuple[Complex, Complex]:
        """The raw reflection and transmission that a device gives."""
        onward = s[:, 1, 0] / (1 - self.load_match * s[:, 1, 1])
        reflection = s[:, 0, 0] + onward * self.load_match * s[:, 0, 1]
        return self.embed(reflection), self.isolation + self.transmission_tracking * onward / (
            1 - self.source_match * reflection
        )


@dataclass(frozen=True, eq=False)
class TwoPortTerms:
    forward: PathTerms
    reverse: PathTerms | None
    """None for one path: only port 1 is a source."""

    @property
    def frequency(self) -> Real:
        return self.forward.frequency

    @property
    def paths(self) -> dict[int, PathTerms]:
        """By source port."""
        return {1: self.forward} if self.reverse is None else {1: self.forward, 2: self.reverse}

    @property
    def named(self) -> dict[str, Complex]:
        """Under scikit-rf's names, such as `forward directivity`."""
        return {
            f"{'forward' if port == 1 else 'reverse'} {term.lower()}": values
            for port, path in self.paths.items()
            for term, values in path.named.items()
        }

    def at(self, frequency: Real) -> "TwoPortTerms":
        return TwoPortTerms(self.forward.at(frequency), self.reverse and self.reverse.at(frequency))

    def at_points(self, keep: Index) -> "TwoPortTerms":
        return TwoPortTerms(self.forward.at_points(keep), self.reverse and self.reverse.at_points(keep))

    def correct(self, raw: Any, turned_round: Any = None) -> Any:
        """The device behind raw S-parameters shaped (points, 2, 2), or behind a `Network`.

        One path gives S11 and S21 with the far port's match left in, and zeros for S12 and S22. With a sweep of the
        device `turned_round` as well, it gives all four in full.
        """
        measured = self._array(raw)
        if turned_round is not None:
            s = self.correct_both_ways(self.both_ways(measured, self._array(turned_round)))
        elif self.reverse is None:
            a, b = self.forward.waves(measured)
            incident, zero = 1 + self.forward.source_match * a, np.zeros_like(a)
            s = matrix(a / incident, b / incident, zero, zero)
        else:
            s = self.correct_both_ways(measured)
        return to_network(self.frequency, s, self.forward.z0, raw.name) if is_network(raw) else s

    def both_ways(self, raw: Complex, turned_round: Complex) -> Complex:
        """Two one-path sweeps as one, with the second in the place of S22 and S12."""
        if self.reverse is not None:
            raise InputError("This calibration corrects both directions by itself; it takes no second, turned sweep.")
        return matrix(raw[:, 0, 0], raw[:, 1, 0], turned_round[:, 1, 0], turned_round[:, 0, 0])

    def correct_both_ways(self, raw: Complex) -> Complex:
        """S = B·A⁻¹, where each column holds the waves at the device for one direction."""
        forward, reverse = self.forward, self.reverse or self.forward
        (b11, b21), (b22, b12) = forward.waves(raw), reverse.waves(turned(raw))
        a11, a21 = 1 + forward.source_match * b11, forward.load_match * b21
        a22, a12 = 1 + reverse.source_match * b22, reverse.load_match * b12
        adjugate = matrix(b11 * a22 - b12 * a21, b21 * a22 - b22 * a21, b12 * a11 - b11 * a12, b22 * a11 - b21 * a12)
        with np.errstate(invalid="ignore"):
            return np.asarray(adjugate / (a11 * a22 - a12 * a21)[:, None, None])

    def embed(self, s: Complex) -> Complex:
        """The raw S-parameters that a device gives; for one path, as `both_ways` would join them."""
        (m11, m21), (m22, m12) = self.forward.read(s), (self.reverse or self.forward).read(turned(s))
        return matrix(m11, m21, m12, m22)

    def to_skrf(self) -> Any:
        """As scikit-rf's `TwelveTerm`. One path has its terms in both directions, for sweeps joined by `both_ways`."""
        from skrf.calibration import TwelveTerm

        terms = TwoPortTerms(self.forward, self.reverse or self.forward).named
        return TwelveTerm.from_coefs(skrf_frequency(self.frequency), terms, n_thrus=1)

    def _array(self, raw: Any) -> Complex:
        return two_port_array(raw, self.frequency, "The raw sweep")


def two_port_array(value: Any, frequency: Real, what: str) -> Complex:
    array = np.asarray(plain_values(value, frequency), dtype=complex)
    if array.shape != (frequency.size, 2, 2):
        raise InputError(f"{what} must be a two-port shaped ({frequency.size}, 2, 2), not {array.shape}.")
    return array
