"""Opening a bench: recognising the analyzer, finding its module, and leaving both as they were found."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from calplane.errors import InputError, InstrumentError
from calplane.instruments.analyzer import ScpiAnalyzer
from calplane.instruments.dialect import Dialect, Identity
from calplane.instruments.ecal import find_ecal
from calplane.instruments.link import Link, log
from calplane.instruments.pna import PNA
from calplane.instruments.protocols import Analyzer, Module

_FindModule = Callable[[ScpiAnalyzer, str], Module | None]
_FAMILIES: tuple[tuple[Dialect, _FindModule], ...] = ((PNA, find_ecal),)


@dataclass(frozen=True)
class BenchAddress:
    analyzer: str
    """A VISA resource."""
    module: str = ""
    """A module's serial number, or its number on the analyzer. Empty for whichever is attached, if any."""


@dataclass(frozen=True)
class Bench:
    analyzer: Analyzer
    module: Module | None


@contextmanager
def open_bench(address: BenchAddress, stop: threading.Event | None = None) -> Iterator[Bench]:
    """Connect, changing nothing until `configure`. On leaving, abort any sweep and put every setting back.

    Once `stop` is set, any wait raises `Cancelled`.
    """
    if not address.analyzer.strip():
        raise InputError("No analyzer is chosen. Give its VISA address, like TCPIP::hostname::5025::SOCKET.")
    with ExitStack() as stack:
        link = Link(address.analyzer.strip(), stop)
        stack.callback(link.close)
        identity = Identity.parse(link.query("*IDN?"))
        dialect, find_module = _family(identity, link.address)
        analyzer = ScpiAnalyzer(link, identity, dialect)
        stack.enter_context(_closing(analyzer))
        module = find_module(analyzer, address.module)
        if module is not None:
            stack.enter_context(_closing(module))
        yield Bench(analyzer, module)


def _family(identity: Identity, address: str) -> tuple[Dialect, _FindModule]:
    for dialect, find_module in _FAMILIES:
        if dialect.recognises(identity):
            return dialect, find_module
    raise InstrumentError(
        f"{address} calls itself '{identity.reply[:80]}', which Calplane cannot drive. It knows: "
        f"{'; '.join(dialect.name for dialect, _ in _FAMILIES)}. Check the address, or calibrate from saved raw sweeps."
    )


@contextmanager
def _closing(instrument: Analyzer | Module) -> Iterator[None]:
    """A failure to tidy up must not hide the failure, or the Cancel, that came first."""
    try:
        yield
    except BaseException as first:
        try:
            instrument.close()
        except InstrumentError as second:
            log.warning("%s", second)
            first.add_note(str(second))
        raise
    instrument.close()
