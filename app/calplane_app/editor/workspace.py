"""The library of kits, the form of the chosen standard, and its curves."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QUndoStack

from calplane.formats.kits import load_kit
from calplane.procedures.library import add_kit
from calplane_app.editor.kit_view import KitView
from calplane_app.language import tr
from calplane_app.model import Workbench
from calplane_app.widgets import STRETCH, Workspace, button, column, holder


class StandardsWorkspace(Workspace):
    characterize_requested = Signal()

    def __init__(self, model: Workbench) -> None:
        super().__init__()
        self._model, self.undo_stack, self.view = model, QUndoStack(self), KitView(model)
        self.characterize_button = button(tr("Characterize a module…"), self.characterize_requested.emit)
        self.arrange(holder(column(self.characterize_button, STRETCH)), self.view, 30)

    def import_files(self, paths: Sequence[Path]) -> None:
        self._model.in_background(
            lambda: [add_kit(load_kit(p)) for p in paths], lambda _: self._model.refresh_library()
        )

    def select(self, path: Path) -> None:
        self.view.show_kit(next((entry.kit for entry in self._model.library.entries if entry.path == path), None))

    def save(self) -> None:
        self.undo_stack.setClean()
