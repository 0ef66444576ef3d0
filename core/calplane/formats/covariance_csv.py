"""METAS-style CSV: one line of headings, then S-parameters and their covariance. It is always read as 50 Ω."""

from calplane.formats.covariance_table import format_table, table_remarks
from calplane.standards.sweep import Sweep

CSV_IMPEDANCE = 50.0


def format_covariance_csv(sweep: Sweep) -> list[str]:
    return format_table(sweep, ", ")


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
