"""The one way in and out for sweeps and data-based definitions."""

import os
import re
from pathlib import Path

from calplane.errors import InputError
from calplane.formats.output import write_text
from calplane.formats.text import read_text
from calplane.formats.touchstone import format_touchstone, parse_touchstone
from calplane.standards.sweep import Sweep

_DATA_SUFFIX = re.compile(r"\.(s\d+p|ts|cti|cit|citi|csv|sdatcv|dat)", re.IGNORECASE)


def looks_like_data(path: Path) -> bool:
    """Whether a file met in a folder is worth reading, unlike a licence, a note or a hidden file."""
    return path.is_file() and not path.name.startswith((".", "~$")) and bool(_DATA_SUFFIX.fullmatch(path.suffix))


def read_sweep(path: str | os.PathLike[str]) -> Sweep:
    """The S-parameters in a file."""
    path = Path(path)
    return parse_touchstone(read_text(path), path.name)


def write_sweep(path: str | os.PathLike[str], sweep: Sweep) -> None:
    """Write a sweep in the format that the extension names."""
    path = Path(path)
    expected = f".s{sweep.port_count}p"
    if path.suffix.lower() != expected:
        raise InputError(f"{path.name} cannot hold this {sweep.port_count}-port sweep. End its name with {expected}.")
    write_text(path, format_touchstone(sweep))
