"""The calibration wizard beside its plots."""

from calplane.calibration.calibration import Calibration
from calplane.calibration.residuals import Residuals, predicted
from calplane.procedures.calibrate import calibrate
from calplane.procedures.capture import Capture
from calplane.procedures.from_files import FilePlan, solve_files
from calplane.procedures.monitor import Connection
from calplane_app.curves import residual_plots, term_plots, thru_plots
from calplane_app.language import tr
from calplane_app.model import Workbench
from calplane_app.plot_grid import Plot, PlotGrid
from calplane_app.wizard.base import WizardWorkspace
from calplane_app.wizard.result_page import ResultPage
from calplane_app.wizard.run_page import Start
from calplane_app.wizard.standards_page import StandardsPage
from calplane_app.worker import Latest


class CalibrateWorkspace(WizardWorkspace):
    def __init__(self, model: Workbench) -> None:
        super().__init__(model, StandardsPage(model), tr("Measuring the standards"))
        self._assessing = Latest(model.background, model.failed.emit)
        self.result_page, self.result_plots = ResultPage(), PlotGrid()
        self.assemble([], self.result_page, self.result_plots)
        self.result_page.restart_requested.connect(lambda: self.wizard.go_to(self.connect_page))
        model.calibration_changed.connect(self._assess)

    def show_result(self) -> None:
        if not self.wizard.page.busy():
            self.wizard.go_to(self.result_page)

    def _prepare(self) -> Start:
        plan, model = self.standards_page.plan(), self._model
        if isinstance(plan, FilePlan):
            return lambda listener: model.instruments.run(
                lambda job: solve_files(plan, job), self._calibrated, listener
            )
        capture = Capture()
        first = None if plan.mechanical else Connection("module", "", plan.options.ports)
        return lambda listener: model.on_bench(
            lambda monitor: calibrate(plan, monitor, capture), self._calibrated, listener, first
        )

    def _calibrated(self, calibration: Calibration) -> None:
        self._model.adopt(calibration)
        self.run_page.succeed()

    def _assess(self) -> None:
        calibration = self._model.calibration
        if calibration is None:
            return

        def work() -> tuple[Residuals | None, list[Plot]]:
            residuals = predicted(calibration)
            plots = residual_plots([("", residuals)]) if residuals else term_plots(calibration)[:5]
            return residuals, plots + thru_plots(calibration)[:1]

        def show(result: tuple[Residuals | None, list[Plot]]) -> None:
            self.result_page.show_residuals(result[0], calibration.simulated)
            self.result_plots.show_plots(result[1])

        self.result_page.show_calibration(calibration)
        self.result_plots.show_plots([])
        self._assessing.run(work, show)
