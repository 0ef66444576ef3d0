"""Finding out what is on a bench, without changing anything on it."""

from dataclasses import dataclass

from calplane.instruments.connection import BenchAddress, open_bench
from calplane.instruments.protocols import AnalyzerInfo, ModuleInfo
from calplane.procedures.monitor import Monitor


@dataclass(frozen=True)
class Survey:
    address: BenchAddress
    analyzer: AnalyzerInfo
    module: ModuleInfo | None

    @property
    def band(self) -> tuple[float, float] | None:
        """What both the analyzer and the module cover."""
        bands = [band for band in (self.analyzer.band, self.module and self.module.band) if band]
        return (max(band[0] for band in bands), min(band[1] for band in bands)) if bands else None


def survey(address: BenchAddress, monitor: Monitor) -> Survey:
    with open_bench(address, monitor.stop) as bench:
        return Survey(address, bench.analyzer.info, bench.module.info if bench.module else None)
