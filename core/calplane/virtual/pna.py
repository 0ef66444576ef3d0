"""The commands of a virtual two-port Keysight PNA with one channel."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from calplane.arrays import Real
from calplane.virtual import scpi
from calplane.virtual.channel import Channel, Settings
from calplane.virtual.front_end import BAND
from calplane.virtual.physics import SOURCE_PORT
from calplane.virtual.scpi import Interpreter, ScpiError, boolean, choice, integer, number, show, show_string, string

_MAX_POINTS = 100_003
_IF_BANDWIDTHS = [step * 10.0**decade for decade in range(7) for step in (1, 1.5, 2, 3, 5, 7)]
_SENSE, _CALCULATE = "SENSe[1]", "CALCulate[1]"


@dataclass
class _Panel:
    """The settings that are the PNA's own."""

    sweep_mode: str = "CONT"
    trigger_source: str = "IMM"
    group_count: int = 1
    data_format: str = "ASC,+0"
    byte_order: str = "NORM"
    snp_format: str = "AUTO"
    traces: dict[str, str] = field(default_factory=lambda: {"CH1_S11_1": "S11"})
    selected: str = "CH1_S11_1"
    awaiting_trigger: bool = False


def _if_bandwidth(text: str) -> float:
    asked = number(text, _IF_BANDWIDTHS[0], _IF_BANDWIDTHS[-1])
    return next(step for step in _IF_BANDWIDTHS if step >= asked)


def _one_of(*keywords: str) -> Callable[[str], str]:
    return lambda text: choice(text, *keywords)


class VirtualPna:
    def __init__(self, channel: Channel, serial: str) -> None:
        self.channel = channel
        self.panel = _Panel()
        self.interpreter = Interpreter()
        self._add_system(serial)
        self._add_stimulus()
        self._add_sweeping()
        self._add_traces()

    def execute(self, message: str) -> bytes | None:
        with self.channel.lock:
            return self.interpreter.execute(message)

    def numbers(self, values: Real) -> str | bytes:
        """An array in the format that is set."""
        if self.panel.data_format.startswith("ASC"):
            return ",".join([f"{value:+.11E}" for value in values.tolist()])
        order = ">" if self.panel.byte_order == "NORM" else "<"
        return scpi.block(values.astype(order + ("f8" if self.panel.data_format.endswith("64") else "f4")).tobytes())

    def _setting(self, header: str, name: str, parse: Callable[[str], object]) -> None:
        def owner() -> object:
            return self.panel if hasattr(self.panel, name) else self.channel.settings

        self.interpreter.add(header, lambda text: setattr(owner(), name, parse(text)))
        self.interpreter.add(f"{header}?", lambda: show(getattr(owner(), name)))

    def _add_system(self, serial: str) -> None:
        add = self.interpreter.add
        add("*IDN?", lambda: f"Keysight Technologies,N5222B,{serial},Calplane virtual bench")
        add("*RST", self._reset)
        add("SYSTem:CAPability:FREQuency:MINimum?", lambda: show(BAND[0]))
        add("SYSTem:CAPability:FREQuency:MAXimum?", lambda: show(BAND[1]))
        add("SYSTem:CAPability:POINts:MAXimum?", lambda: show(_MAX_POINTS))
        add("SYSTem:CAPability:HARDware:PORTs:COUNt?", lambda: show(2))
        add("FORMat[:DATA]", self._set_format)
        add("FORMat[:DATA]?", lambda: self.panel.data_format)
        self._setting("FORMat:BORDer", "byte_order", _one_of("NORMal", "SWAPped"))
        self._setting("MMEMory:STORe:TRACe:FORMat:SNP", "snp_format", _one_of("AUTO", "MA", "DB", "RI"))

    def _add_stimulus(self) -> None:
        self._setting(f"{_SENSE}:FREQuency:STARt", "start", self._move_start)
        self._setting(f"{_SENSE}:FREQuency:STOP", "stop", self._move_stop)
        self._setting(f"{_SENSE}:SWEep:POINts", "points", partial(integer, low=1, high=_MAX_POINTS))
        self._setting(f"{_SENSE}:SWEep:TYPE", "spacing", _one_of("LINear", "LOGarithmic"))
        for keyword in ("BWIDth", "BANDwidth"):
            self._setting(f"{_SENSE}:{keyword}[:RESolution]", "if_bandwidth", _if_bandwidth)
        # The two ports' powers are coupled.
        for keyword in ("POWer[1]", "POWer2"):
            self._setting(
                f"SOURce[1]:{keyword}[:LEVel][:IMMediate][:AMPLitude]", "power", partial(number, low=-90, high=13)
            )
        self._setting(f"{_SENSE}:AVERage[:STATe]", "averaging", boolean)
        self._setting(f"{_SENSE}:AVERage:COUNt", "average_count", partial(integer, low=1, high=65536))
        self._setting(f"{_SENSE}:AVERage:MODE", "average_mode", _one_of("POINt", "SWEep"))
        self._setting(f"{_SENSE}:CORRection[:STATe]", "correction", boolean)

    def _add_sweeping(self) -> None:
        add = self.interpreter.add
        add("*OPC?", self._operation_complete)
        add("*WAI", self.channel.wait)
        add("ABORt", self._abort)
        add(f"{_SENSE}:AVERage:CLEar", self.channel.restart_average)
        add(f"{_SENSE}:SWEep:TIME?", lambda: show(float(self.channel.sweep_time)))
        add(f"{_SENSE}:SWEep:MODE", self._set_sweep_mode)
        add(f"{_SENSE}:SWEep:MODE?", self._sweep_mode)
        add("TRIGger[:SEQuence]:SOURce", self._set_trigger_source)
        add("TRIGger[:SEQuence]:SOURce?", lambda: self.panel.trigger_source)
        self._setting(f"{_SENSE}:SWEep:GROups:COUNt", "group_count", partial(integer, low=1, high=2_000_000))

    def _add_traces(self) -> None:
        add = self.interpreter.add
        add(f"{_CALCULATE}:PARameter[:DEFine]:EXTended", self._define)
        add(f"{_CALCULATE}:PARameter:DELete[:NAME]", self._delete)
        add(f"{_CALCULATE}:PARameter:SELect", lambda name: setattr(self.panel, "selected", self._trace(string(name))))
        add(f"{_CALCULATE}:PARameter:SELect?", lambda: show_string(self.panel.selected))
        add(f"{_CALCULATE}:PARameter:CATalog:EXTended?", self._catalog)
        add(f"{_CALCULATE}:DATA?", self._data)
        add(f"{_CALCULATE}:X[:VALues]?", self._axis)
        add(f"{_SENSE}:X[:VALues]?", lambda: self.numbers(self.channel.frequency))

    def _reset(self) -> None:
        self.channel.abort()
        self.panel, self.channel.settings = _Panel(), Settings(correction=False)

    def _set_format(self, kind: str, bits: str = "") -> None:
        kind = choice(kind, "ASCii", "REAL")
        allowed = (0,) if kind == "ASC" else (32, 64)
        length = integer(bits, 0, 64) if bits else allowed[0]
        if length not in allowed:
            raise ScpiError(-224)
        self.panel.data_format = f"{kind},{show(length)}"

    def _move_start(self, text: str) -> float:
        start = number(text, *BAND)
        self.channel.settings.stop = max(self.channel.settings.stop, start)
        return start

    def _move_stop(self, text: str) -> float:
        stop = number(text, *BAND)
        self.channel.settings.start = min(self.channel.settings.start, stop)
        return stop

    def _set_sweep_mode(self, text: str) -> None:
        self.panel.sweep_mode = choice(text, "HOLD", "CONTinuous", "GROups", "SINGle")
        self._abort()
        self.panel.awaiting_trigger = self.panel.sweep_mode in ("SING", "GRO")
        self._trigger_if_due()

    def _set_trigger_source(self, text: str) -> None:
        self.panel.trigger_source = choice(text, "IMMediate", "EXTernal", "MANual")
        self._trigger_if_due()

    def _trigger_if_due(self) -> None:
        panel = self.panel
        if panel.awaiting_trigger and panel.trigger_source == "IMM":
            panel.awaiting_trigger = False
            self.channel.trigger(list(panel.traces.values()), panel.group_count if panel.sweep_mode == "GRO" else 1)

    def _sweep_mode(self) -> str:
        running = self.panel.sweep_mode == "CONT" or self.panel.awaiting_trigger or self.channel.busy()
        return self.panel.sweep_mode if running else "HOLD"

    def _abort(self) -> None:
        self.panel.awaiting_trigger = False
        self.channel.abort()

    def _operation_complete(self) -> str:
        if self.panel.sweep_mode != "CONT":
            self.channel.wait()
        return "+1"

    def _trace(self, name: str) -> str:
        if name not in self.panel.traces:
            raise ScpiError(-221, "no such measurement, or none selected")
        return name

    def _define(self, quoted_name: str, quoted_parameter: str) -> None:
        name, parameter = string(quoted_name), string(quoted_parameter).replace(" ", "")
        if not name or parameter not in SOURCE_PORT:
            raise ScpiError(-224)
        if name in self.panel.traces:
            raise ScpiError(-221, "duplicate measurement name")
        self.panel.traces[name] = parameter

    def _delete(self, quoted_name: str) -> None:
        self._trace(self.panel.selected)
        del self.panel.traces[self._trace(string(quoted_name))]
        if self.panel.selected not in self.panel.traces:
            self.panel.selected = ""

    def _catalog(self) -> str:
        entries = (f"{name},{parameter.replace(',', '_')}" for name, parameter in self.panel.traces.items())
        return show_string(",".join(entries) or "NO CATALOG")

    def _axis(self) -> str | bytes:
        self._trace(self.panel.selected)
        return self.numbers(self.channel.frequency)

    def _data(self, kind: str) -> str | bytes:
        choice(kind, "SDATA")
        panel = self.panel
        parameter = panel.traces[self._trace(panel.selected)]
        # A free-running channel is worked out only when someone looks.
        if panel.sweep_mode == "CONT" and panel.trigger_source == "IMM" and not self.channel.busy():
            self.channel.trigger(list(panel.traces.values()))
        return self.numbers(np.ascontiguousarray(self.channel.data(parameter)).view(float))
