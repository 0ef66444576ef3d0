"""METAS-style CSV: one line of headings, then S-parameters and their covariance. It is always read as 50 Ω."""

import re

from calplane.formats.covariance_table import format_table, parse_table, table_remarks
from calplane.formats.rows import numbered_lines
from calplane.standards.sweep import Sweep

CSV_IMPEDANCE = 50.0


def is_covariance_csv(text: str) -> bool:
    return bool(re.match(r'\s*"?Freq"?[\s,]+"?S\s*\[', text, re.IGNORECASE))


def parse_covariance_csv(text: str, name: str) -> Sweep:
    return parse_table(name, numbered_lines(text), CSV_IMPEDANCE)


def format_covariance_csv(sweep: Sweep) -> str:
    return "\n".join(format_table(sweep, ", ")) + "\n"


def csv_remarks(sweep: Sweep) -> list[str]:
    remarks = table_remarks(sweep)
    if sweep.z0 != CSV_IMPEDANCE:
        remarks.append(
            f"CSV holds no reference impedance: these values refer to {sweep.z0:g} Ω, but will be read back as "
            f"{CSV_IMPEDANCE:g} Ω. Use .sdatcv to keep it."
        )
    if sweep.notes:
        remarks.append("CSV holds no comments, so the sweep's notes are not in the file.")
    return remarks
