"""LibreVNA's `.calkit` files, and the kit inside its `.cal` files. Both are JSON.

Its offsets mean what a data sheet's do: a one-way delay in ps, a loss in GΩ/s, and the line's own Z0.
"""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, ValidationError

from calplane.errors import InputError
from calplane.formats.archive import Record, describe_fault
from calplane.formats.data_sheet import DataSheet
from calplane.formats.lines import Line, refusal
from calplane.standards.kit import Kit
from calplane.standards.polynomial import Load, Offset, Polynomial, Thru
from calplane.standards.standard import Standard
from calplane.standards.sweep import Sweep
from calplane.units import listed

_KINDS = {"Open": "open", "Short": "short", "Load": "load", "Through": "thru"}
_PORT_NAME = re.compile(r"Port ([1-9])(?: to ([1-9]))?", re.IGNORECASE)


class _Value(Record):
    real: float
    imag: float


class _Point(Record):
    frequency: float
    values: list[_Value] = Field(alias="Sparams")
    """Row by row, unlike a Touchstone file's."""


class _Data(Record):
    ports: int
    datapoints: list[_Point] = Field(min_length=1)


class _Parameters(DataSheet):
    name: str = ""
    resistance: float | None = Field(None, ge=0)
    capacitance: float = Field(0, alias="Cparallel")
    inductance: float = Field(0, alias="Lseries")
    capacitor_first: bool = Field(True, alias="Cfirst")
    touchstone: _Data | None = None


class _Entry(Record):
    type: str
    params: _Parameters


class _Kit(Record):
    description: str = Field("", alias="Description")
    manufacturer: str = Field("", alias="Manufacturer")
    serial: str = Field("", alias="Serialnumber")
    standards: list[_Entry] | None


def _model(kind: str, given: _Parameters) -> Sweep | Polynomial:
    if data := given.touchstone:
        ports = 2 if kind == "thru" else 1
        if any(len(point.values) != ports**2 for point in data.datapoints):
            raise InputError(f"Its data is not a {ports}-port's.")
        s = np.array([[complex(value.real, value.imag) for value in point.values] for point in data.datapoints])
        return Sweep(np.array([point.frequency for point in data.datapoints]), s.reshape(-1, ports, ports))
    model = given.model(kind)
    if kind != "load":
        return model
    if given.resistance is None:
        raise InputError("It has no resistance.")
    # LibreVNA leaves out a capacitor that is not above zero.
    return Load(
        given.resistance, given.inductance, max(given.capacitance, 0), given.capacitor_first, offset=model.offset
    )


def _standard(entry: _Entry) -> Standard:
    """Named after its kind, and bound to the ports that a LibreCAL's name for it gives."""
    kind = _KINDS[entry.type]
    model = _model(kind, entry.params)
    match = _PORT_NAME.fullmatch(entry.params.name.strip())
    ports = tuple(int(port) for port in match.groups() if port) if match else ()
    if len(set(ports)) != model.port_count:
        return Standard(kind, model)
    if isinstance(model, Sweep) and ports[0] > ports[-1]:
        model = model.of_ports((2, 1))
    return Standard(kind, model, tuple(sorted(ports)))


def _named_apart(standards: Sequence[Standard], labels: Sequence[str]) -> tuple[Standard, ...]:
    """Where a port has several of a kind, each also gets the file's name for it, and then a number."""
    kinds = Counter((standard.name, standard.ports) for standard in standards)
    named: dict[tuple[str, tuple[int, ...]], Standard] = {}
    for standard, label in zip(standards, labels, strict=True):
        stem = standard.name
        if kinds[stem, standard.ports] > 1 and label.casefold() not in ("", "default", "default standard"):
            stem = label if stem in label.casefold() else f"{stem} {label}"
        name, number = stem, 1
        while (name.casefold(), standard.ports) in named:
            name = f"{stem} {(number := number + 1)}"
        named[name.casefold(), standard.ports] = replace(standard, name=name)
    return tuple(named.values())


def _description(kit: _Kit, left_out: Sequence[str], standards: Sequence[Standard]) -> str:
    given = ", ".join(filter(None, [kit.manufacturer.strip(), kit.description.strip().rstrip(".")]))
    sentences = [f"{given}."] * bool(given)
    if left_out:
        sentences.append(f"Left out, because TRL and other such standards are not supported: {listed(left_out)}.")
    offsets = [standard.model.offset for standard in standards if isinstance(standard.model, Thru)]
    if any(offset.delay and offset != Offset(offset.delay) for offset in offsets):
        sentences.append(
            "The thru's figures are read as a data sheet means them. LibreVNA takes it as matched and with twice "
            "the loss in dB, so results can differ."
        )
    return " ".join(sentences)


def _content(text: str, name: str) -> _Kit:
    try:
        content: Any = json.loads(text)
    except json.JSONDecodeError as error:
        raise refusal(name, Line(error.lineno, ""), f"the JSON is damaged ({error.msg})") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name} is no readable JSON, so it is no LibreVNA kit.") from error
    content = content.get("calkit", content)
    if isinstance(content, dict) and "SOLT" in content:
        raise InputError(f"{name} is in LibreVNA's older kit format. Open it in LibreVNA and save it again.")
    if not isinstance(content, dict) or "standards" not in content:
        raise InputError(f"{name} holds no LibreVNA kit: it has no list of standards.")
    try:
        return _Kit.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{name} is a damaged LibreVNA kit: {describe_fault(error)}.") from error


def parse_librevna_kit(text: str, name: str) -> Kit:
    """The kit in a JSON object's text, named after its file."""
    kit = _content(text, name)
    standards, labels, left_out = [], [], []
    for entry in kit.standards or ():
        title = f"{entry.type} '{entry.params.name}'"
        if entry.type not in _KINDS:
            left_out.append(title)
            continue
        try:
            standards.append(_standard(entry))
        except InputError as error:
            raise InputError(f"{name}, {title}: {error}") from error
        labels.append(entry.params.name.strip())
    if not standards:
        raise InputError(f"{name} holds no open, short, load or through. TRL standards are not supported.")
    description = _description(kit, left_out, standards)
    stem = name.rpartition(".")[0] or name
    return Kit(stem, _named_apart(standards, labels), description=description, serial=kit.serial.strip(" -"))
