"""The characterization wizard beside its plots."""

from pathlib import Path

from PySide6.QtCore import Signal

from calplane.procedures.capture import Capture
from calplane.procedures.characterize import characterize_files, characterize_module
from calplane.procedures.from_files import FilePlan, solve_files
from calplane.procedures.library import Entry, add_characterization
from calplane.procedures.monitor import Connection, Monitor
from calplane.standards.kit import Kit
from calplane_app import dialogs
from calplane_app.bench_actions import write_characterization
from calplane_app.characterize.module_page import ModulePage
from calplane_app.characterize.review_page import ReviewPage
from calplane_app.editor.kit_view import KitView
from calplane_app.language import tr
from calplane_app.model import Workbench
from calplane_app.wizard.base import WizardWorkspace
from calplane_app.wizard.run_page import Start
from calplane_app.wizard.standards_page import StandardsPage
from calplane_app.worker import Listener


class CharacterizeWorkspace(WizardWorkspace):
    stored = Signal(Path)

    def __init__(self, model: Workbench) -> None:
        super().__init__(model, StandardsPage(model, as_reference=True), tr("Measuring"))
        self.module_page, self.review_page, self.curves = (
            ModulePage(model, self.standards_page),
            ReviewPage(),
            KitView(model),
        )
        self._unstored: Kit | None = None
        self.assemble([self.module_page], self.review_page, self.curves, can_abandon=True)
        self.review_page.store_requested.connect(self._store)
        self.review_page.discard_requested.connect(self._discard)

    @property
    def under_way(self) -> bool:
        return self.wizard.page is not self.connect_page

    def may_close(self) -> bool:
        question = tr("The new characterization has not been stored. Discard it?")
        return self._unstored is None or dialogs.confirm(self, question, tr("Discard"))

    def _prepare(self) -> Start:
        reference, model, page = self.standards_page.plan(), self._model, self.module_page
        if isinstance(reference, FilePlan):
            states, serial, note = page.states or Path(), page.serial.text(), page.note.text()

            def from_files(monitor: Monitor) -> Kit:
                return characterize_files(solve_files(reference, monitor), states, serial, monitor, note)

            return lambda listener: model.instruments.run(from_files, self._review, listener)
        plan, captures = page.plan(reference), (Capture(), Capture())
        first = None if reference.mechanical else Connection("module", "", reference.options.ports)
        return lambda listener: model.on_bench(
            lambda monitor: characterize_module(plan, monitor, captures), self._review, listener, first
        )

    def _review(self, kit: Kit) -> None:
        self._unstored, earlier = kit, next(iter(self._model.library.characterizations(kit.serial)), None)
        self.review_page.show_kit(kit, earlier)
        self.curves.show_kit(kit, earlier)
        self.run_page.succeed()

    def _discard(self) -> None:
        if self.may_close():
            self._unstored = None
            self.wizard.go_to(self.module_page)

    def _store(self) -> None:
        kit, self._unstored = self._unstored, None
        if kit is None:
            return

        def failed(problem: str) -> None:
            self._unstored = kit
            self._model.failed.emit(problem)

        self._model.background.run(lambda _: add_characterization(kit), self._stored, Listener(failed))

    def _stored(self, entry: Entry) -> None:
        self.wizard.go_to(self.connect_page)
        self._model.message.emit(tr("Stored '{0}'").format(entry.kit.name))
        survey, question = self._model.survey, tr("Also write it to the module's memory, as a user set?")
        writable = survey and survey.sets and survey.module and survey.module.serial == entry.kit.serial
        if writable and dialogs.confirm(self, question, tr("Write…")):
            write_characterization(self.window(), self._model, entry.kit)
        self._model.refresh_library(lambda: self.stored.emit(entry.path))
