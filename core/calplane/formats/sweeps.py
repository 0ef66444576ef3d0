"""The one way in and out for sweeps and data-based definitions."""

import os
import re
from pathlib import Path

from calplane.errors import InputError
from calplane.formats.citi import citi_remarks, format_citi, is_citi, parse_citi
from calplane.formats.covariance_csv import csv_remarks, format_covariance_csv, is_covariance_csv, parse_covariance_csv
from calplane.formats.covariance_table import table_remarks
from calplane.formats.definition import Definition
from calplane.formats.output import write_text
from calplane.formats.rows import numbered_lines
from calplane.formats.sdatcv import format_sdatcv, is_sdatcv, parse_sdatcv
from calplane.formats.text import read_text
from calplane.formats.touchstone import format_touchstone, parse_touchstone, touchstone_remarks
from calplane.standards.sweep import Sweep

_CITI_SUFFIXES = (".cti", ".cit", ".citi")
_EXPECTED_START = {
    ".csv": "the headings 'Freq, S[1,1]re, S[1,1]im'",
    ".sdatcv": "'SDATCV'",
    **dict.fromkeys(_CITI_SUFFIXES, "'CITIFILE'"),
}
_DATA_SUFFIX = re.compile(r"\.(s\d+p|ts|cti|cit|citi|csv|sdatcv|dat)", re.IGNORECASE)


def looks_like_data(path: Path) -> bool:
    """Whether a file met in a folder is worth reading, unlike a licence, a note or a hidden file."""
    return path.is_file() and not path.name.startswith((".", "~$")) and bool(_DATA_SUFFIX.fullmatch(path.suffix))


def read_definition(path: Path) -> Definition:
    """The sweep in a file and what the file says of it. The content tells the format."""
    text, name = read_text(path), path.name
    if is_citi(text):
        return parse_citi(text, name)
    if is_sdatcv(text):
        return Definition(parse_sdatcv(text, name))
    if is_covariance_csv(text):
        return Definition(parse_covariance_csv(text, name))
    if text.lstrip().startswith(("{", "PK\x03\x04")):
        raise InputError(f"{name} is not a sweep. If it is a kit or a calibration, open it as one.")
    if expected := _EXPECTED_START.get(path.suffix.lower()):
        lines = numbered_lines(text)
        if not lines:
            raise InputError(f"{name} holds no data.")
        raise InputError(
            f"{name}, line {lines[0].number}: the file should start with {expected}. Export it as Touchstone instead."
        )
    return Definition(parse_touchstone(text, name))


def read_sweep(path: str | os.PathLike[str]) -> Sweep:
    """The S-parameters in a Touchstone, CITI, covariance CSV or `.sdatcv` file."""
    return read_definition(Path(path)).sweep


def write_definition(path: Path, definition: Definition) -> tuple[str, ...]:
    """As `write_sweep`. Only a CITIfile holds more than the sweep."""
    sweep, suffix = definition.sweep, path.suffix.lower()
    touchstone = f".s{sweep.port_count}p"
    if suffix == touchstone:
        text, remarks = format_touchstone(sweep), touchstone_remarks(sweep)
    elif suffix in _CITI_SUFFIXES:
        text, remarks = format_citi(definition), citi_remarks(sweep)
    elif suffix == ".csv":
        text, remarks = format_covariance_csv(sweep), csv_remarks(sweep)
    elif suffix == ".sdatcv":
        text, remarks = format_sdatcv(sweep), table_remarks(sweep)
    else:
        raise InputError(
            f"{path.name} cannot hold this {sweep.port_count}-port sweep. "
            f"End its name with {touchstone}, .cti, .csv or .sdatcv."
        )
    write_text(path, text)
    return tuple(remarks)


def write_sweep(path: str | os.PathLike[str], sweep: Sweep) -> tuple[str, ...]:
    """Write a sweep in the format that the extension names. Returns remarks on what that format could not hold."""
    path = Path(path)
    return write_definition(path, Definition(sweep, path.stem))
