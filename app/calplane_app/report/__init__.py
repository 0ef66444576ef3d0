"""A calibration's report, as an A4 PDF."""

from calplane_app.report.document import write_report

__all__ = ["write_report"]
