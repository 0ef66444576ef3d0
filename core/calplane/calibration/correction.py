"""Applying a calibration to raw sweeps."""

import numpy as np

from calplane.arrays import Complex, Real
from calplane.calibration.calibration import Calibration
from calplane.calibration.two_port_terms import TwoPortTerms
from calplane.errors import InputError
from calplane.standards.grid import describe_grid, same_grid
from calplane.standards.sweep import Sweep
from calplane.units import format_band

ONE_WAY = (
    "One path: S12 and S22 were not measured and stand as zeros, and port 2's mismatch is left in S11 and S21. "
    "Measure the device turned round as well to correct it in full."
)


def own_ports(raw: Sweep, ports: tuple[int, ...], what: str) -> Sweep:
    """The part of a raw sweep that belongs to these analyzer ports. A one-port sweep counts as the one asked for."""
    if raw.port_count == len(ports):
        return raw
    if raw.port_count < max(ports):
        raise InputError(f"{what} holds one port, but a two-port sweep is needed. Measure the transmission too.")
    return raw.of_ports(ports)


class Corrector:
    """A calibration made ready for one grid, so that many sweeps can share the interpolation."""

    def __init__(self, calibration: Calibration, frequency: Real) -> None:
        self.calibration, self.state = calibration, calibration.grid_state(frequency)
        if self.state == "not valid":
            raise InputError(
                f"The calibration is not valid for this sweep: it covers {format_band(*calibration.band)}, and the "
                f"sweep runs from {format_band(*frequency[[0, -1]])}. Nothing is extrapolated: narrow the sweep."
            )
        self.terms = terms = calibration.terms.at(frequency)
        self._reflect = dict(terms.paths) if isinstance(terms, TwoPortTerms) else {calibration.ports[0]: terms}
        self.notes: tuple[str, ...] = ("Simulated data.",) * calibration.simulated
        if self.state == "interpolated":
            self.notes += (f"The error terms are interpolated from {describe_grid(calibration.frequency)}.",)

    def values(self, raw: Complex, ports: tuple[int, ...], turned_round: Complex | None = None) -> Complex:
        """Corrected S-parameters from raw ones of these ports, all shaped (points, ports, ports)."""
        if len(ports) == 2 and isinstance(self.terms, TwoPortTerms):
            if self.terms.reverse is not None and not raw[:, :, 1].any():
                raise InputError("The sweep has no S12 and S22, which this calibration needs. Measure all four.")
            return np.asarray(self.terms.correct(raw, turned_round))
        if len(ports) == 2 or ports[0] not in self._reflect or turned_round is not None:
            raise InputError(
                f"The calibration corrects reflections on port {next(iter(self._reflect))} only. Calibrate both ports."
            )
        return np.asarray(self._reflect[ports[0]].correct(raw[:, 0, 0])).reshape(-1, 1, 1)

    def ports_of(self, raw: Sweep, port: int | None = None) -> tuple[int, ...]:
        """The analyzer ports that a raw sweep is corrected as."""
        if port is not None:
            return (port,)
        if raw.port_count > 1:
            return self.calibration.ports
        if len(self._reflect) > 1:
            raise InputError(
                "The sweep is a one-port and the calibration is of two. Say which port it was measured on."
            )
        return (next(iter(self._reflect)),)

    def correct(self, raw: Sweep, port: int | None = None, turned_round: Sweep | None = None) -> Sweep:
        ports = self.ports_of(raw, port)
        if turned_round is not None and not same_grid(raw.frequency, turned_round.frequency):
            raise InputError("The device must be swept on the same grid both ways round.")
        second = None if turned_round is None else own_ports(turned_round, (1, 2), "The turned sweep").s
        s = self.values(own_ports(raw, ports, "The sweep").s, ports, second)
        one_way = len(ports) == 2 and self.calibration.options.one_path and second is None
        return Sweep(raw.frequency, s, self.calibration.kit.z0, notes=self.notes + (ONE_WAY,) * one_way)


def correct(
    calibration: Calibration, raw: Sweep, *, port: int | None = None, turned_round: Sweep | None = None
) -> Sweep:
    """The device behind a raw sweep.

    port: correct only the reflection on this port.
    turned_round: for a one-path calibration, a raw sweep of the device the other way round.
    """
    return Corrector(calibration, raw.frequency).correct(raw, port, turned_round)
