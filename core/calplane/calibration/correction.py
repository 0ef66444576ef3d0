"""Applying a calibration to raw sweeps."""

from calplane.arrays import Complex, Real
from calplane.calibration.calibration import Calibration
from calplane.errors import InputError
from calplane.standards.grid import describe_grid
from calplane.standards.sweep import Sweep
from calplane.units import format_band


def own_ports(raw: Sweep, ports: tuple[int, ...], what: str) -> Sweep:
    """The part of a raw sweep that belongs to these analyzer ports. A one-port sweep counts as the one asked for."""
    if raw.port_count == len(ports):
        return raw
    if raw.port_count < max(ports):
        raise InputError(f"{what} holds one port, but a two-port sweep is needed. Measure all four S-parameters.")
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
        self.terms = calibration.terms.at(frequency)
        self.notes: tuple[str, ...] = ("Simulated data.",) * calibration.simulated
        if self.state == "interpolated":
            self.notes += (f"The error terms are interpolated from {describe_grid(calibration.frequency)}.",)

    def values(self, raw: Complex, ports: tuple[int, ...]) -> Complex:
        """Corrected S-parameters from raw ones of these ports, both shaped (points, ports, ports)."""
        if ports != self.calibration.ports:
            raise InputError(f"The calibration is of port {self.calibration.ports[0]} alone.")
        return self.terms.correct(raw[:, 0, 0]).reshape(-1, 1, 1)

    def correct(self, raw: Sweep) -> Sweep:
        ports = self.calibration.ports
        s = self.values(own_ports(raw, ports, "The sweep").s, ports)
        return Sweep(raw.frequency, s, self.calibration.kit.z0, notes=self.notes)


def correct(calibration: Calibration, raw: Sweep) -> Sweep:
    """The device behind a raw sweep."""
    return Corrector(calibration, raw.frequency).correct(raw)
