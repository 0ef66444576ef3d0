"""The kits that come with Calplane."""

from calplane.standards.kit import Kit
from calplane.standards.polynomial import Load, Open, Short, Thru
from calplane.standards.standard import Standard


def built_in_kits() -> tuple[Kit, ...]:
    models = {"open": Open(), "short": Short(), "load": Load(), "thru": Thru()}
    return (Kit("ideal", tuple(Standard(name, model) for name, model in models.items())),)  # type: ignore[arg-type]
