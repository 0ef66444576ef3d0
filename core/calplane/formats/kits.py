"""The one way in for kits: a kit file, or definition files."""

import os
from collections.abc import Sequence
from pathlib import Path

from calplane.errors import InputError
from calplane.formats.folders import data_files, name_and_port
from calplane.formats.kit_file import read_kit_file
from calplane.formats.sweeps import read_sweep
from calplane.standards.kit import Kit
from calplane.standards.standard import Standard
from calplane.standards.sweep import Sweep


def read_standard(path: Path) -> Standard:
    """A data-based standard named after its file."""
    name, port = name_and_port(path)
    sweep = read_sweep(path)
    if port is None:
        return Standard(name, sweep)
    return Standard(name, sweep if sweep.port_count == 1 else sweep.of_ports((port,)), ports=(port,))


def kit_of(name: str, standards: Sequence[Standard]) -> Kit:
    """A kit in the impedance that all its data shares, else in 50 Ω."""
    impedances = {standard.model.z0 for standard in standards if isinstance(standard.model, Sweep)}
    return Kit(name, tuple(standards), impedances.pop() if len(impedances) == 1 else 50.0)


def load_kit(source: str | os.PathLike[str]) -> Kit:
    """A kit from a kit file or from a folder of definition files."""
    path = Path(source)
    if path.is_dir():
        return kit_of(path.resolve().name, [read_standard(file) for file in data_files(path)])
    if not path.exists():
        raise InputError(f"There is no kit '{source}'. Give a kit file or a folder of definition files.")
    return read_kit_file(path)
