"""Calplane's scripting interface. The names in `__all__` are supported; everything else may change."""

from calplane.calibration.one_port import solve_one_port
from calplane.calibration.two_port import solve_two_port
from calplane.errors import CalplaneError, InputError, InstrumentError
from calplane.version import __version__

__all__ = ["CalplaneError", "InputError", "InstrumentError", "__version__", "solve_one_port", "solve_two_port"]
