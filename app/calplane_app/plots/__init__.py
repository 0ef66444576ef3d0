"""Plots against frequency, the Smith chart, and the cursor they share."""

from calplane_app.plots.cursor import Cursor
from calplane_app.plots.curve import CurvePlot
from calplane_app.plots.readout import Readout
from calplane_app.plots.smith import SmithChart
from calplane_app.plots.trace import Trace

__all__ = ["Cursor", "CurvePlot", "Readout", "SmithChart", "Trace"]
