"""Choosing a kit from those at hand, or from a file or folder."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from calplane.formats.kits import load_kit
from calplane.standards.kit import Kit
from calplane_app import dialogs
from calplane_app.language import tr
from calplane_app.model import Workbench
from calplane_app.widgets import Picker, row


class KitPicker(QWidget):
    changed = Signal()

    def __init__(self, model: Workbench) -> None:
        super().__init__()
        self._model = model
        self._offered: list[tuple[str, Kit | None]] = []
        self._opened: list[tuple[str, Kit | None]] = []
        self.list: Picker[Kit | None] = Picker()
        browse, menu = QPushButton(tr("Other")), QMenu(self)
        menu.addAction(tr("Kit file…"), self.choose_file)
        menu.addAction(tr("Folder of definitions…"), self.choose_folder)
        browse.setMenu(menu)
        layout = row(self.list, browse, spacing=6)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.list.changed.connect(self.changed)

    def kit(self) -> Kit | None:
        return self.list.value() if self.list.count() else None

    def offer(self, kits: Sequence[tuple[str, Kit | None]], keep: bool) -> None:
        """The first is chosen, unless `keep` is set and the user has picked a kit that is still on offer."""
        picked = keep and self.list.currentIndex() > 0 and self.kit() is not None
        self._offered = list(kits)
        self.list.set_options([*self._offered, *self._opened], keep=picked)

    def choose_file(self) -> None:
        self.open(dialogs.choose_file(self, tr("Open a kit"), tr("Kits (*.cpkit *.calkit *.CALKIT);;All files (*)")))

    def choose_folder(self) -> None:
        self.open(dialogs.choose_folder(self, tr("Open a folder of definitions")))

    def open(self, path: Path | None) -> None:
        if path is not None:
            self._model.in_background(lambda: load_kit(path), self._add)

    def _add(self, kit: Kit) -> None:
        self._opened.append((kit.name, kit))
        self.list.set_options([*self._offered, *self._opened])
        self.list.set_value(kit)
        self.changed.emit()
