"""The analyzers that speak SCPI, recognised from their identity, each with the modules that it can switch."""

from collections.abc import Callable
from functools import partial

from calplane.errors import InstrumentError
from calplane.instruments.analyzer import ScpiAnalyzer
from calplane.instruments.dialect import Dialect, Identity
from calplane.instruments.ecal import find_ecal
from calplane.instruments.link import Link
from calplane.instruments.pna import PNA
from calplane.instruments.protocols import Analyzer, Module

FindModule = Callable[[str], Module | None]
"""Takes a module's serial number or label, or nothing for whichever is attached to the analyzer."""

_FAMILIES: tuple[tuple[Dialect, Callable[[ScpiAnalyzer, str], Module | None]], ...] = ((PNA, find_ecal),)


def open_analyzer(link: Link) -> tuple[Analyzer, FindModule]:
    """Ask who is there, changing nothing."""
    identity = Identity.parse(link.query("*IDN?"))
    for dialect, find_module in _FAMILIES:
        if dialect.recognises(identity):
            analyzer = ScpiAnalyzer(link, identity, dialect)
            return analyzer, partial(find_module, analyzer)
    raise InstrumentError(
        f"{link.address} calls itself '{identity.reply[:80]}', which Calplane cannot drive. It knows: "
        f"{'; '.join(dialect.name for dialect, _ in _FAMILIES)}. Check the address, or calibrate from saved raw sweeps."
    )
