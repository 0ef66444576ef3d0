"""Everything that Analyze shows, worked out away from the GUI thread."""

from dataclasses import dataclass

from calplane.calibration.calibration import Calibration
from calplane.calibration.comparison import compare_methods
from calplane.calibration.residuals import residuals
from calplane.errors import InputError
from calplane_app import curves
from calplane_app.analyze.methods import method_plots
from calplane_app.language import tr
from calplane_app.plot_grid import Plot
from calplane_app.tables import UNKNOWN_UNCERTAINTY, TextTable, method_table, residual_table

Sheet = tuple[TextTable | None, list[Plot], str]
"""A table, plots and a remark."""


@dataclass(frozen=True)
class Analysis:
    terms: list[Plot]
    weights: list[Plot]
    thru: list[Plot]
    residuals: Sheet
    methods: Sheet


def analyze(calibration: Calibration, reference: Calibration | None) -> Analysis:
    terms, weights = curves.term_plots(calibration), curves.weight_plots(calibration)
    thru = curves.thru_plots(calibration)
    simulated = calibration.simulated or (reference is not None and reference.simulated)
    try:
        found, results = residuals(calibration, reference), compare_methods(calibration, reference)
    except InputError as error:
        return Analysis(terms, weights, thru, (None, [], str(error)), (None, [], str(error)))
    own: Sheet = (None, [], tr(UNKNOWN_UNCERTAINTY) + " " + tr("Choose a reference calibration to compare with."))
    if found is not None:
        own = (residual_table(found, simulated), curves.residual_plots([("", found)]), "")
    reasons = "\n".join(f"{result.method}: {result.reason}" for result in results if result.reason)
    return Analysis(terms, weights, thru, own, (method_table(results, simulated), method_plots(results), reasons))
