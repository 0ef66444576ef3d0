"""The first step: which instrument."""

from typing import Literal

from PySide6.QtWidgets import QCheckBox, QLineEdit

from calplane.errors import InputError
from calplane.instruments.connection import BenchAddress
from calplane.virtual.faults import FAULTS
from calplane_app.language import tr
from calplane_app.model import Workbench
from calplane_app.widgets import STRETCH, Banner, Choice, Picker, column, form, holder, label
from calplane_app.wizard.frame import Page
from calplane_app.worker import Job, Listener

Route = Literal["virtual", "analyzer", "files"]


class ConnectPage(Page):
    def __init__(self, model: Workbench) -> None:
        super().__init__(tr("Connect"), tr("Choose the analyzer"))
        self._model = model
        self._job: Job | None = None
        self.route: Choice[Route] = Choice(
            {
                "virtual": tr("&Virtual bench"),
                "analyzer": tr("An &analyzer"),
                "files": tr("No instrument: sweeps in &files"),
            },
            self,
        )
        self.address = QLineEdit(placeholderText="TCPIP::vna::5025::SOCKET")
        self.status = Banner()
        self.fault: Picker[str | None] = Picker([(tr("None"), None), *((tr(f).capitalize(), f) for f in FAULTS)])
        self.reversed = QCheckBox(tr("Plug the module in the wrong way round"))
        self._panels = {
            "virtual": holder(
                column(
                    label(tr("A simulated analyzer with a seven-state module, to try Calplane on."), "muted"),
                    form((tr("Fault to try"), self.fault)),
                    self.reversed,
                ),
                24,
            ),
            "analyzer": holder(form((tr("Address"), self.address)), 24),
            "files": holder(column(label(tr("Raw sweeps of the standards that were saved earlier."), "muted")), 24),
        }
        items = [item for route, radio in self.route.buttons.items() for item in (radio, self._panels[route])]
        self.setLayout(column(*items, self.status, STRETCH))
        self.route.changed.connect(self._route_changed)
        self.address.textChanged.connect(self.changed)
        self._route_changed()

    def _route_changed(self) -> None:
        for route, panel in self._panels.items():
            panel.setEnabled(route == self.route.value())
        self.status.say("")
        self.changed.emit()

    def busy(self) -> bool:
        return self._job is not None

    def next_text(self) -> str:
        return "" if self.busy() else super().next_text()

    def check(self) -> None:
        if self.route.value() == "analyzer" and not self.address.text().strip():
            raise InputError(tr("Type the analyzer's address."))

    def advance(self) -> None:
        if self.route.value() == "files":
            self._model.disconnect_bench()
            self.finished.emit()
            return
        address = BenchAddress(self.address.text().strip()) if self.route.value() == "analyzer" else None
        self.status.say(
            tr("Connecting…") if address else tr("Starting the virtual bench and characterizing its module…"), "info"
        )
        self._set_job(self._model.connect_bench(address, self._connected, Listener(self._ended, self._ended)))

    def retreat(self) -> None:
        if self._job is None:
            super().retreat()
        else:
            self._job.cancel()

    def _set_job(self, job: Job | None) -> None:
        self._job = job
        for radio in self.route.buttons.values():
            radio.setEnabled(job is None)
        self.changed.emit()

    def _ended(self, problem: str = "") -> None:
        self.status.say(problem)
        self._set_job(None)

    def _connected(self) -> None:
        if (virtual := self._model.virtual) is not None:
            virtual.set_fault(self.fault.value())
            virtual.module_reversed = self.reversed.isChecked()
        self._ended()
        self.finished.emit()
