"""What a file may say of a standard beside its data."""

import math
from dataclasses import dataclass, replace
from typing import Self

from calplane.formats.references import References
from calplane.standards.standard import Sex
from calplane.standards.sweep import Sweep


@dataclass(frozen=True)
class Definition:
    sweep: Sweep
    label: str = ""
    start: float = 0.0
    stop: float = math.inf
    connector: str = ""
    sex: Sex = ""
    serial: str = ""
    references: References | None = None
    """Between a parser and `formats.sweeps` only: port impedances that `sweep.z0` cannot express."""

    def referred_to(self, references: References) -> Self:
        if (z0 := references.single) is None:
            return replace(self, references=references)
        return replace(self, sweep=replace(self.sweep, z0=z0))
