"""METAS VNA Tools `.sdatcv` files: the ports, their reference impedances, then the covariance table."""

import re

from calplane.errors import InputError
from calplane.formats.comments import comment_lines, read_notes
from calplane.formats.covariance_table import format_table, parse_table
from calplane.formats.rows import numbered_lines, parse_rows, refusal, single_impedance
from calplane.standards.sweep import Sweep


def is_sdatcv(text: str) -> bool:
    return bool(re.match(r"\s*(?:%.*\n\s*)*SDATCV\b", text, re.IGNORECASE))


def parse_sdatcv(text: str, name: str) -> Sweep:
    lines = numbered_lines(text, "%")
    if len(lines) < 7:
        raise InputError(f"{name} ends at line {lines[-1].number}, before its data. Export it again.")
    for line, expected in ((lines[1], "Ports"), (lines[3], "Zr")):
        if not line.text.casefold().startswith(expected.casefold()):
            raise refusal(name, line, f"the line should start with '{expected}'")
    ports = lines[2].text.split()
    if not all(port.removesuffix("s").isdecimal() for port in ports):
        raise refusal(name, lines[2], "only single-ended ports, given by their numbers, can be read")
    z0 = single_impedance(name, parse_rows(name, lines[4:5], 2 * len(ports)).view(complex))
    sweep = parse_table(name, lines[5:], z0)
    if sweep.port_count != len(ports):
        raise refusal(name, lines[5], f"the columns are a {sweep.port_count}-port's, not a {len(ports)}-port's")
    return sweep.noted(*read_notes("%", text))


def format_sdatcv(sweep: Sweep) -> str:
    ports = range(1, sweep.port_count + 1)
    lines = [
        "SDATCV",
        *comment_lines("%", sweep.notes),
        "Ports",
        "\t\t".join(map(str, ports)),
        "\t".join(f"Zr[{port}]re\tZr[{port}]im" for port in ports),
        "\t".join(f"{float(sweep.z0)!r}\t0.0" for _ in ports),
        *format_table(sweep, "\t"),
    ]
    return "\n".join(lines) + "\n"
