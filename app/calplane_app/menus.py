"""The menu bar."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

from calplane.formats.error_terms import write_error_terms
from calplane.procedures.upload import can_upload
from calplane_app import bench_actions, dialogs
from calplane_app.language import tr

if TYPE_CHECKING:
    from calplane_app.window import MainWindow


class Menus:
    def __init__(self, window: "MainWindow") -> None:
        self._window, self._model = window, window.model
        self._conditions: dict[QAction, Callable[[], object]] = {}
        self.actions: dict[str, QAction] = {}
        self._build_file(window.menuBar().addMenu(tr("&File")))
        self._build_bench(window.menuBar().addMenu(tr("Benc&h")))
        for signal in (self._model.calibration_changed, self._model.bench_changed, window.workspace_changed):
            signal.connect(self._refresh)
        self._refresh()

    def _add(
        self,
        menu: QMenu,
        key: str,
        text: str,
        run: Callable[[], object],
        shortcut: str = "",
        when: Callable[[], object] | None = None,
    ) -> QAction:
        action = self.actions[key] = menu.addAction(text)
        action.setShortcut(QKeySequence(shortcut))
        action.triggered.connect(lambda: run())
        if when is not None:
            self._conditions[action] = when
        return action

    def _refresh(self) -> None:
        for action, condition in self._conditions.items():
            action.setEnabled(bool(condition()))
        self._window.calibrate.result_page.upload.setVisible(self.actions["upload"].isEnabled())

    def _calibrated(self) -> bool:
        return self._model.calibration is not None

    def _build_file(self, menu: QMenu) -> None:
        self._add(menu, "open", tr("&Open…"), self._choose_file, "Ctrl+O")
        self._add(menu, "save", tr("&Save calibration as…"), self.save_calibration, "Ctrl+Shift+S", self._calibrated)
        self._add(menu, "report", tr("Write a &report…"), self.write_report, "Ctrl+P", self._calibrated)
        self._add(menu, "export", tr("&Export error terms…"), self._export_terms, "Ctrl+E", self._calibrated)
        menu.addSeparator()
        self._add(menu, "quit", tr("&Quit"), self._window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)

    def _build_bench(self, menu: QMenu) -> None:
        window, model = self._window, self._model
        self._add(menu, "verify", tr("&Verify the calibration…"), window.calibrate.verify, "Ctrl+K", self._calibrated)
        self._add(
            menu,
            "upload",
            tr("&Upload to the analyzer…"),
            partial(bench_actions.upload_calibration, window, model),
            "Ctrl+U",
            lambda: model.calibration and model.survey and can_upload(model.survey.analyzer),
        )
        self._add(
            menu, "flash", tr("&Write the selected kit to the module…"), self._write_kit, when=lambda: window.editing
        )
        menu.addSeparator()
        self._add(menu, "log", tr("SCPI &log"), lambda: bench_actions.DialogueWindow(window, model).show(), "Ctrl+L")

    def _choose_file(self) -> None:
        kinds = tr("Calibrations and kits (*.cpcal *.cpkit *.calkit);;") + dialogs.sweep_files()
        if (path := dialogs.choose_file(self._window, tr("Open"), kinds)) is not None:
            self._window.open_file(path)

    def _new_file(self, title: str, stem: str, kinds: dict[str, str]) -> Path | None:
        if (calibration := self._model.calibration) is None:
            return None
        return dialogs.choose_new_file(
            self._window, title, f"{stem}-{calibration.setup.time.astimezone():%Y%m%d-%H%M}", kinds
        )

    def save_calibration(self) -> None:
        if path := self._new_file(tr("Save the calibration"), "calibration", {".cpcal": tr("Calibration")}):
            self._model.save_calibration(path)

    def write_report(self) -> None:
        from calplane_app.report import write_report

        if (path := self._new_file(tr("Write a report"), "report", {".pdf": "PDF"})) and self._model.calibration:
            self._model.save(path, partial(write_report, path, self._model.calibration))

    def _export_terms(self) -> None:
        kinds = {".csv": tr("Table"), ".cti": tr("CITIfile cal set")}
        if (path := self._new_file(tr("Export the error terms"), "terms", kinds)) and self._model.calibration:
            self._model.save(path, partial(write_error_terms, path, self._model.calibration))

    def _write_kit(self) -> None:
        if (entry := self._window.standards.entry) is not None:
            bench_actions.write_characterization(self._window, self._model, entry.kit)
