"""A polynomial standard's figures in the units of a kit's data sheet."""

from pydantic import Field

from calplane.formats.archive import Record
from calplane.standards.polynomial import Load, Offset, Open, Polynomial, Short, Thru


class DataSheet(Record):
    delay: float = 0
    """One way, in ps."""
    loss: float = 0
    """In GΩ/s."""
    impedance: float = Field(50, alias="Z0")
    C0: float = 0
    C1: float = 0
    C2: float = 0
    C3: float = 0
    L0: float = 0
    L1: float = 0
    L2: float = 0
    L3: float = 0

    @property
    def offset(self) -> Offset:
        return Offset(self.delay * 1e-12, self.loss * 1e9, self.impedance)

    def model(self, kind: str) -> Polynomial:
        """An open, a short, a 50 Ω load or a thru."""
        models: dict[str, Polynomial] = {
            "open": Open((self.C0 * 1e-15, self.C1 * 1e-27, self.C2 * 1e-36, self.C3 * 1e-45), offset=self.offset),
            "short": Short((self.L0 * 1e-12, self.L1 * 1e-24, self.L2 * 1e-33, self.L3 * 1e-42), offset=self.offset),
            "load": Load(offset=self.offset),
            "thru": Thru(offset=self.offset),
        }
        return models[kind]
