"""The table of markers."""

from collections.abc import Sequence

from calplane.standards.covariance import radius_95
from calplane_app.language import tr
from calplane_app.plots import Readout, Trace
from calplane_app.plots.readout import fixed
from calplane_app.tables import TextTable


def marker_table(markers: Sequence[float], traces: Sequence[tuple[Trace, bool]], z0: float) -> TextTable:
    """One row per marker and trace. Each trace comes with whether it is a reflection."""
    rows = []
    for number, frequency in enumerate(markers, start=1):
        for trace, is_reflection in traces:
            if (index := trace.index_at(frequency)) is not None:
                value = Readout.of(trace.frequency[index], trace.values[index], z0)
                impedance = (value.impedance_text, value.vswr_text) if is_reflection else ("", "")
                magnitude = f"{fixed(-value.return_loss, 3)} dB"
                region = tr("unknown") if trace.covariance is None else f"{radius_95(trace.covariance[[index]])[0]:.2g}"
                rows.append(
                    (f"{number}  {trace.name}", value.frequency_text, magnitude, value.phase_text, *impedance, region)
                )
    headings = (
        tr("Marker"),
        tr("Frequency"),
        tr("Magnitude"),
        tr("Phase"),
        tr("Impedance"),
        tr("VSWR"),
        tr("95 % radius"),
    )
    return TextTable("", headings, tuple(rows))
