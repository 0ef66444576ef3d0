"""The last step: how good the calibration is."""

from PySide6.QtCore import Signal

from calplane.calibration.calibration import Calibration
from calplane.calibration.residuals import Residuals
from calplane_app.language import tr
from calplane_app.tables import UNKNOWN_UNCERTAINTY, describe, residual_table
from calplane_app.widgets import STRETCH, Banner, Table, button, column, label, row
from calplane_app.wizard.frame import Page


class ResultPage(Page):
    save_requested = Signal()
    measure_requested = Signal()
    restart_requested = Signal()

    def __init__(self) -> None:
        super().__init__(tr("Result"), tr("Calibrated"))
        self.summary, self.warnings, self.table = Banner(), Banner(), Table()
        self._caption, self.notes = label(), label(role="muted")
        measure = button(tr("&Measure a device"), self.measure_requested.emit)
        self.setLayout(
            column(self.summary, self.warnings, self._caption, self.table, self.notes, row(measure, STRETCH), STRETCH)
        )

    def show_calibration(self, calibration: Calibration) -> None:
        self.summary.say(f"{describe(calibration)}.", "info")
        self.warnings.say("\n\n".join(calibration.warnings), "warning")
        self.notes.setText("\n".join([*calibration.setup.remarks, *calibration.notes]))
        self._caption.setText(tr("Working out the residual errors…"))
        self.table.show_table(None)

    def show_residuals(self, residuals: Residuals | None, simulated: bool) -> None:
        table = residual_table(residuals, simulated)
        self._caption.setText(table.title if table else tr(UNKNOWN_UNCERTAINTY))
        self.table.show_table(table)

    def next_text(self) -> str:
        return tr("&Save…")

    def back_text(self) -> str:
        return tr("Calibrate &again")

    def advance(self) -> None:
        self.save_requested.emit()

    def retreat(self) -> None:
        self.restart_requested.emit()
