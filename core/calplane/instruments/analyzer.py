"""The driver that all SCPI analyzers share. A `Dialect` supplies the commands."""

import time
from itertools import product

import numpy as np

from calplane.arrays import Real
from calplane.calibration.setup import SweepSettings
from calplane.errors import InputError, InstrumentError
from calplane.instruments import link as links
from calplane.instruments.dialect import Dialect, Identity, Setting
from calplane.instruments.protocols import AnalyzerInfo, Stimulus
from calplane.instruments.session import OUT_OF_RANGE, Refused, Session, unexpected
from calplane.standards.grid import TOLERANCE, describe_grid, within
from calplane.standards.sweep import Sweep
from calplane.units import format_band, format_frequency

_SWEEP_MARGIN = 3.0
"""The sweep time that an analyzer states leaves out band changes and retrace."""
_POLL_FASTEST, _POLL_SLOWEST = 0.001, 0.05


class ScpiAnalyzer:
    def __init__(self, link: links.Link, identity: Identity, dialect: Dialect) -> None:
        self.session = Session(link, dialect.number_type)
        self._dialect = dialect
        self._traces = dialect.traces(self.session)
        self._stimulus: Stimulus | None = None
        self._sweeping = False
        low, high = map(self.session.optional_number, dialect.band_queries or (None, None))
        self.info = AnalyzerInfo(
            identity.reply,
            identity.model,
            identity.serial,
            port_count=round(self.session.optional_number(dialect.port_count_query) or 2),
            band=None if low is None or high is None else (low, high),
            has_switch_terms=dialect.switch_terms is not None,
            simulated=identity.serial.startswith("SIM"),
            experimental=dialect.experimental,
        )

    @property
    def stimulus(self) -> Stimulus:
        if self._stimulus is None:
            raise InstrumentError(f"The {self.info.model} has no sweep set up. Configure it first.")
        return self._stimulus

    def configure(self, settings: SweepSettings) -> Stimulus:
        self._check_limits(settings)
        self._stimulus = None
        self._apply(self._dialect.take_control, settings)
        self.session.change(self._dialect.correction, "OFF")
        self._apply(self._dialect.prepare, settings)
        self._measure(("S11",))
        self.session.check("getting ready for raw sweeps")
        self._set_stimulus(settings)
        self._stimulus = self._read_back(settings)
        return self._stimulus

    def sweep(self, ports: tuple[int, ...]) -> Sweep:
        if ports not in ((1,), (2,), (1, 2)) or max(ports) > self.info.port_count:
            raise InputError(f"The {self.info.model} cannot sweep ports {ports}. Choose port 1, port 2 or both.")
        places = {f"S{i}{j}": (ports.index(i), ports.index(j)) for j, i in product(ports, ports)}
        return self._acquire(places, len(ports))

    def switch_terms(self) -> Sweep:
        if self._dialect.switch_terms is None:
            raise InstrumentError(f"The {self.info.model} cannot measure switch terms. Use a known thru instead.")
        forward, reverse = self._dialect.switch_terms
        return self._acquire({forward: (1, 0), reverse: (0, 1)}, 2)

    def close(self) -> None:
        abort = self._dialect.abort if self._sweeping else ()
        self._stimulus, self._sweeping = None, False
        self.session.close(*abort, *self._traces.undo())

    def _check_limits(self, settings: SweepSettings) -> None:
        model, band = self.info.model, self.info.band
        if band and not within(np.array([settings.start, settings.stop]), *band).all():
            raise InputError(
                f"The {model} covers {format_band(*band)}, but the sweep runs from "
                f"{format_band(settings.start, settings.stop)}. Narrow the sweep."
            )
        if settings.averages > self._dialect.max_averages:
            raise InputError(f"The {model} averages at most {self._dialect.max_averages:,} sweeps. Ask for fewer.")
        most = self.session.optional_number(self._dialect.max_points_query)
        if most is not None and settings.points > most:
            raise InputError(f"The {model} sweeps at most {most:,.0f} points, not {settings.points:,}. Ask for fewer.")

    def _apply(self, needs: tuple[Setting, ...], settings: SweepSettings) -> None:
        for need in needs:
            if need.applies_to(self.info.model):
                self.session.change(need.header, need.value.format(averages=settings.averages), optional=need.optional)

    def _set_stimulus(self, settings: SweepSettings) -> None:
        dialect = self._dialect
        low, high = self.info.band or (settings.start, settings.stop)
        values = {
            dialect.start: max(settings.start, low),
            dialect.stop: min(settings.stop, high),
            dialect.points: settings.points,
            dialect.if_bandwidth: settings.if_bandwidth,
            **dict.fromkeys(dialect.powers, settings.power),
        }
        # One setting can drag another along, so all are noted before any is changed.
        for header in values:
            self.session.remember(header)
        self.session.send(*(f"{header} {value:.15g}" for header, value in values.items()))
        self.session.change(dialect.averaging, "ON" if settings.averages > 1 else "OFF")
        if settings.averages > 1:
            self.session.change(dialect.average_count, str(settings.averages))
            self._apply(dialect.when_averaging, settings)
        try:
            self.session.check("setting up the sweep")
        except Refused as error:
            if error.codes != {OUT_OF_RANGE}:
                raise
            raise self._out_of_range(settings, error.reasons) from error

    def _out_of_range(self, settings: SweepSettings, reason: str) -> InputError:
        return InputError(
            f"The {self.info.model} cannot sweep {describe_grid(settings.frequency)} at {settings.power:g} dBm with an "
            f"IF bandwidth of {format_frequency(settings.if_bandwidth)}: {reason}. Keep within its data sheet's limits."
        )

    def _read_back(self, asked: SweepSettings) -> Stimulus:
        dialect, session = self._dialect, self.session
        points = round(session.number(f"{dialect.points}?"))
        if points != asked.points:
            raise self._out_of_range(asked, f"it set {points:,} points instead")
        frequency = self._read_axis(asked)
        if_bandwidth, power = session.number(f"{dialect.if_bandwidth}?"), session.number(f"{dialect.powers[0]}?")
        averages = round(session.number(f"{dialect.average_count}?")) if asked.averages > 1 else 1
        settings = SweepSettings(float(frequency[0]), float(frequency[-1]), points, if_bandwidth, power, averages)
        if session.number(f"{dialect.correction}?"):
            raise InstrumentError(f"The {self.info.model} kept its correction on. Turn it off there, and try again.")
        stated = session.optional_number(dialect.sweep_time_query)
        return Stimulus(frequency, settings, averages * (points / if_bandwidth if stated is None else stated))

    def _read_axis(self, asked: SweepSettings) -> Real:
        self._traces.select("S11")
        frequency = self.session.array(self._dialect.axis_query, asked.points)
        if not np.allclose(frequency[[0, -1]], [asked.start, asked.stop], rtol=2 * TOLERANCE, atol=1):
            raise self._out_of_range(asked, f"it set {format_band(frequency[0], frequency[-1])} instead")
        if (np.diff(frequency) <= 0).any():
            raise self._out_of_range(asked, "the steps are finer than it can resolve")
        return frequency

    def _measure(self, parameters: tuple[str, ...]) -> None:
        if self._traces.measure(parameters):
            # A new trace must not pick up the channel's calibration.
            self.session.change(self._dialect.correction, "OFF")

    def _acquire(self, places: dict[str, tuple[int, int]], port_count: int) -> Sweep:
        """Sweep once, and put each parameter at its row and column."""
        frequency = self.stimulus.frequency
        self._measure(tuple(places))
        self._run_sweep(port_count)
        s = np.zeros((frequency.size, port_count, port_count), complex)
        for parameter, (row, column) in places.items():
            query = self._traces.select(parameter)
            values = self.session.array(query, 2 * frequency.size)
            if not values.any():
                raise unexpected(query, f"nothing but zeros for {parameter}")
            s[:, row, column] = values.view(complex)
        # A trace that failed to be selected would have given another's data.
        self.session.check("reading the sweep")
        notes = (need.note for need in self._dialect.prepare if need.note and need.applies_to(self.info.model))
        return Sweep(frequency, s, notes=tuple(notes))

    def _run_sweep(self, source_ports: int) -> None:
        dialect, stimulus = self._dialect, self.stimulus
        # The user's own traces may drive every port.
        limit = 2 * links.TIMEOUT + _SWEEP_MARGIN * self.info.port_count * stimulus.sweep_time
        self.session.link.pause(0)
        if self._sweeping:
            self.session.send(*dialect.abort)
        self._sweeping = True
        self.session.send(*(dialect.trigger_averaged if stimulus.settings.averages > 1 else dialect.trigger))
        if dialect.finished is not None:
            self._poll(*dialect.finished, expected=source_ports * stimulus.sweep_time, limit=limit)
        self.session.text("*OPC?", limit)
        self._sweeping = False
        self.session.check("sweeping")

    def _poll(self, query: str, finished: str, expected: float, limit: float) -> None:
        """Asking again and again leaves the link free, so that Cancel can abort the sweep."""
        began = time.monotonic()
        while not self.session.text(query, limit).upper().startswith(finished):
            elapsed = time.monotonic() - began
            if elapsed > limit:
                self.session.check("sweeping")
                raise InstrumentError(
                    f"The {self.info.model} did not finish a sweep of about {expected:.3g} s in {limit:.3g} s. "
                    "Put its other channels on hold, check that it is not waiting for a trigger, and try again."
                )
            wait = expected - elapsed if elapsed < expected else elapsed / 50
            self.session.link.pause(min(max(wait, _POLL_FASTEST), _POLL_SLOWEST))
