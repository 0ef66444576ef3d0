"""Printing calibrations and residual errors, as text or as JSON."""

from pathlib import Path

from calplane.calibration.calibration import Calibration
from calplane.calibration.residuals import Residuals, predicted
from calplane.errors import InputError
from calplane.formats.calibration_file import save_calibration
from calplane.procedures.history import keep
from calplane_app.cli.terminal import say_remarks, show, show_json, show_table
from calplane_app.tables import UNKNOWN_UNCERTAINTY, TextTable, describe, residual_table


def show_text_table(table: TextTable | None) -> None:
    if table is None:
        show(UNKNOWN_UNCERTAINTY)
    else:
        show_table(table.title, table.headings, table.rows)


def residuals_json(residuals: Residuals | None) -> dict[str, object]:
    if residuals is None:
        return {"kind": "unknown"}
    ports: dict[str, dict[str, float]] = {}
    for curve in residuals.curves:
        ports.setdefault(str(curve.port), {})[f"{curve.term.lower().replace(' ', '_')}_db"] = curve.worst
    return {
        "kind": "predicted" if residuals.predicted else "against reference",
        "estimated_from_fit": residuals.estimated,
        "start_hz": residuals.frequency[0],
        "stop_hz": residuals.frequency[-1],
        "ports": ports,
    }


def _thru_json(calibration: Calibration) -> dict[str, object] | None:
    if (solution := calibration.two_port) is None:
        return None
    return {
        "kind": calibration.options.thru,
        "delay_s": solution.thru_delay,
        "largest_loss_db": solution.thru_loss.max(),
    }


def finish_calibration(calibration: Calibration, out: Path, as_json: bool) -> None:
    """Save a new calibration, keep it in the history, and say how it went."""
    warnings, notes = list(calibration.warnings), [*calibration.setup.remarks, *calibration.notes]
    # The history comes first, so that a bad output path cannot cost the measurement.
    try:
        keep(calibration)
    except InputError as error:
        warnings.append(f"The calibration is not in the history. {error}")
    save_calibration(out, calibration)
    say_remarks(warnings, notes)
    residuals = predicted(calibration)
    if not as_json:
        show(f"{describe(calibration)}. Saved as {out}.")
        show_text_table(residual_table(residuals, calibration.simulated))
        return
    solutions = calibration.solutions.items()
    show_json(
        {
            "file": str(out),
            "method": calibration.method,
            "ports": calibration.ports,
            "start_hz": calibration.frequency[0],
            "stop_hz": calibration.frequency[-1],
            "points": calibration.frequency.size,
            "standards": {str(port): solution.used for port, solution in solutions},
            "excluded": list(dict.fromkeys(name for _, solution in solutions for name in solution.excluded)),
            "thru": _thru_json(calibration),
            "simulated": calibration.simulated,
            "residuals": residuals_json(residuals),
            "warnings": warnings,
            "notes": notes,
        }
    )
