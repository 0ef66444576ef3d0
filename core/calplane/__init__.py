"""Calplane's scripting interface. The names in `__all__` are supported for good; everything else may change."""

from calplane.calibration.correction import correct
from calplane.calibration.one_port import solve_one_port
from calplane.calibration.two_port import solve_two_port
from calplane.errors import CalplaneError, InputError
from calplane.formats.calibration_file import load_calibration
from calplane.formats.kits import load_kit
from calplane.formats.sweeps import read_sweep, write_sweep
from calplane.standards.sweep import Sweep
from calplane.version import __version__

__all__ = [
    "CalplaneError",
    "InputError",
    "Sweep",
    "__version__",
    "correct",
    "load_calibration",
    "load_kit",
    "read_sweep",
    "solve_one_port",
    "solve_two_port",
    "write_sweep",
]
