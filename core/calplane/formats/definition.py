"""What a file may say of a standard beside its data."""

import math
from dataclasses import dataclass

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
