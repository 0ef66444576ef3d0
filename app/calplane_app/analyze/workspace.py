"""The history of calibrations, beside the plots of the chosen one."""

from functools import lru_cache
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QTabWidget

from calplane.formats.calibration_file import Summary, load_calibration
from calplane.units import format_band
from calplane_app import dialogs
from calplane_app.analyze.analysis import TABS, Sheet, analyze
from calplane_app.analyze.methods import ResidualView
from calplane_app.language import tr
from calplane_app.model import Workbench
from calplane_app.plots import Cursor
from calplane_app.tables import describe_ports
from calplane_app.widgets import Banner, Picker, Workspace, button, column, holder, label, row, tip
from calplane_app.worker import Latest


def _heading(summary: Summary) -> str:
    return f"{summary.time.astimezone():%Y-%m-%d %H:%M:%S}  {summary.kit}"


def _details(summary: Summary) -> str:
    parts = [describe_ports(summary.ports), summary.method, format_band(*summary.band, 4), tr(summary.verdict)]
    time = f"{summary.time.astimezone():%Y-%m-%d %H:%M:%S}{' (simulated)' * summary.simulated}"
    return "\n".join([time, summary.kit, ", ".join(parts)])


class AnalyzeWorkspace(Workspace):
    def __init__(self, model: Workbench) -> None:
        super().__init__()
        self._model, self._active = model, False
        self._latest = Latest(model.background, self._show_nothing)
        self._paths: list[Path | None] = []
        self._opened: list[Path] = []
        self._load = lru_cache(maxsize=2)(load_calibration)
        self.history, self._problems = QListWidget(), Banner()
        self.history.setWordWrap(True)
        self.history.setSpacing(3)
        self.history.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.use_button = button(
            tr("Make &active"), self._use, tooltip=tr("Correct measurements with this calibration.")
        )
        self.reference: Picker[Path | None] = Picker(
            tooltip=tr("A better calibration shows this one's errors; an earlier one shows the drift since.")
        )
        reference_row = row(self.reference, button(tr("File…"), self._choose_reference))
        reference_row.setStretch(0, 1)
        cursor = Cursor(self)
        self.views, self.tabs = {key: ResidualView(cursor) for key in TABS}, QTabWidget()
        for key, (name, explanation) in TABS.items():
            self.tabs.setTabToolTip(self.tabs.addTab(self.views[key], tr(name)), tip(tr(explanation)))
        left = column(
            label(tr("Calibrations"), "title"),
            self.history,
            self._problems,
            self.use_button,
            label(tr("Reference"), "heading"),
            reference_row,
        )
        self.arrange(holder(left), self.tabs, 38)

        self.history.currentRowChanged.connect(self._analyze)
        self.reference.changed.connect(self._analyze)
        self.tabs.currentChanged.connect(self._analyze)
        model.history_changed.connect(self._list)
        model.calibration_changed.connect(lambda: self._list(keep_choice=False))

    def activate(self) -> None:
        self._active = True
        self._list()
        self._model.refresh_history()

    def deactivate(self) -> None:
        self._active = False

    def _chosen(self) -> Path | None:
        """None for the active calibration."""
        return self._paths[self.history.currentRow()] if self.history.currentRow() >= 0 else None

    def _list(self, keep_choice: bool = True) -> None:
        chosen, active, history = self._chosen() if keep_choice else None, self._model.calibration, self._model.history
        rows: list[tuple[str, Path | None]] = [(_details(summary), path) for path, summary in history.entries]
        if active is not None:
            rows.insert(
                0,
                (
                    tr("Active calibration") + f"\n{active.kit.name}\n{describe_ports(active.ports)}, {active.method}",
                    None,
                ),
            )
        self._paths = [path for _, path in rows]
        self.history.blockSignals(True)
        self.history.clear()
        self.history.addItems([text for text, _ in rows])
        self.history.setCurrentRow(self._paths.index(chosen) if chosen in self._paths else 0)
        self.history.blockSignals(False)
        self._problems.say("\n".join(history.problems[:3]), "warning")
        kept = [(_heading(summary), path) for path, summary in history.entries]
        self.reference.set_options(
            [(tr("None: predict the errors"), None), *((p.name, p) for p in self._opened), *kept]
        )
        self._analyze()

    def _choose_reference(self) -> None:
        if (
            path := dialogs.choose_file(self, tr("Open a reference calibration"), tr("Calibrations (*.cpcal)"))
        ) is not None:
            self._opened.append(path)
            self._load.cache_clear()
            self._list()
            self.reference.set_value(path)

    def _use(self) -> None:
        if (path := self._chosen()) is not None:
            self._model.open_calibration(path)

    def _analyze(self) -> None:
        path, active, other = self._chosen(), self._model.calibration, self.reference.value()
        self.use_button.setEnabled(path is not None)
        if not self._active:
            return
        tab = list(TABS)[self.tabs.currentIndex()]
        if path is None and active is None:
            self._latest.cancel()
            self._show_nothing(tr("Calibrate, or open a calibration, to see its curves here."))
            return

        def work() -> Sheet:
            calibration = self._load(path) if path else active
            assert calibration is not None
            return analyze(calibration, self._load(other) if other else None, tab)

        self._show_nothing(tr("Working…"))
        self._latest.run(work, lambda sheet: self.views[tab].show_residuals(*sheet))

    def _show_nothing(self, hint: str) -> None:
        for view in self.views.values():
            view.show_residuals(None, [], hint)
