"""Residual errors: what a calibration leaves in its results, against a reference or predicted from its covariance."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calplane.arrays import Complex, Real, decibels
from calplane.calibration.calibration import Calibration
from calplane.calibration.terms import OnePortTerms
from calplane.errors import InputError
from calplane.standards.covariance import NORMAL_95, block, radius_95
from calplane.standards.grid import within
from calplane.standards.interpolation import interpolate_linear
from calplane.units import format_band


@dataclass(frozen=True, eq=False)
class ResidualCurve:
    term: str
    port: int
    """The source port."""
    decibels: Real
    """−20·log|error| for directivity and matches, where more is better; |20·log|τ|| for tracking, where less is."""

    @property
    def is_tracking(self) -> bool:
        return self.term.endswith("tracking")

    @property
    def worst(self) -> float:
        return float(self.decibels.max() if self.is_tracking else self.decibels.min())

    @property
    def worst_text(self) -> str:
        if self.is_tracking:
            return f"±{self.worst:.3f} dB"
        return f"{self.worst:.1f} dB" if self.worst < 120 else "over 120 dB"


@dataclass(frozen=True, eq=False)
class Residuals:
    frequency: Real
    curves: tuple[ResidualCurve, ...]
    predicted: bool
    """True for the 95 % bound from the covariance, False for a comparison with a reference."""
    estimated: bool = False
    """Whether a prediction rests on how well the standards agree, which cannot show an error common to them all."""

    def label(self, curve: ResidualCurve) -> str:
        return f"{curve.term}, port {curve.port}" if len({c.port for c in self.curves}) > 1 else curve.term


def residual_box(terms: OnePortTerms, reference: OnePortTerms) -> OnePortTerms:
    """(this box)⁻¹ cascaded with the reference box. Its terms are δ, μ and τ."""
    offset = reference.directivity - terms.directivity
    denominator = terms.reflection_tracking + terms.source_match * offset
    return OnePortTerms(
        terms.frequency,
        offset / denominator,
        reference.source_match - terms.source_match * reference.reflection_tracking / denominator,
        terms.reflection_tracking * reference.reflection_tracking / denominator**2,
    )


def _measured_curves(terms: Mapping[str, Complex], port: int) -> list[ResidualCurve]:
    return [
        ResidualCurve(term, port, np.abs(decibels(values)) if term.endswith("tracking") else -decibels(values))
        for term, values in terms.items()
    ]


def against_reference(calibration: Calibration, reference: Calibration) -> Residuals:
    """Over the ports and the band that the two calibrations share."""
    ports = [port for port in calibration.solutions if port in reference.solutions]
    if not ports:
        raise InputError(
            f"The calibration is of port {calibration.ports[0]} and the reference of port {reference.ports[0]}. "
            "Residual errors need a reference of the same port."
        )
    if calibration.kit.z0 != reference.kit.z0:
        raise InputError(
            f"The calibration refers to {calibration.kit.z0:g} Ω and the reference to {reference.kit.z0:g} Ω. "
            "Residual errors need the same impedance."
        )
    frequency = calibration.frequency[within(calibration.frequency, *reference.band)]
    if frequency.size == 0:
        raise InputError(
            f"The calibration covers {format_band(*calibration.band)} and the reference "
            f"{format_band(*reference.band)}. Residual errors need a band that both cover."
        )
    curves = []
    for port in ports:
        box = residual_box(calibration.solutions[port].at(frequency), reference.solutions[port].at(frequency))
        curves += _measured_curves(box.named, port)
    return Residuals(frequency, tuple(curves), predicted=False)


def port_covariance(calibration: Calibration, port: int) -> Real | None:
    """(points, 6, 6) of δ, τ, μ: the solve's own part, plus the shared part, which passes whole."""
    own, shared = calibration.solutions[port].covariance, calibration.kit.shared.get(port)
    if own is None or shared is None:
        # A characterization against an unknown reference knows its repeatability, but not its accuracy.
        return None if calibration.kit.characterized else own
    return own + interpolate_linear(shared.frequency, shared.covariance, calibration.frequency)


def predicted(calibration: Calibration) -> Residuals | None:
    """The 95 % bounds; None where the uncertainty is unknown."""
    curves = []
    for port in calibration.solutions:
        covariance = port_covariance(calibration, port)
        if covariance is None:
            return None
        curves += [
            ResidualCurve("Directivity", port, -decibels(radius_95(block(covariance, 0)))),
            ResidualCurve("Source match", port, -decibels(radius_95(block(covariance, 2)))),
            ResidualCurve("Reflection tracking", port, decibels(1 + NORMAL_95 * np.sqrt(covariance[:, 2, 2]))),
        ]
    estimated = any(solution.estimated for solution in calibration.solutions.values())
    return Residuals(calibration.frequency, tuple(curves), predicted=True, estimated=estimated)


def residuals(calibration: Calibration, reference: Calibration | None = None) -> Residuals | None:
    return predicted(calibration) if reference is None else against_reference(calibration, reference)
