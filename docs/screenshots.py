"""Make the manual's pictures by going through the window on the virtual bench.

    python docs/screenshots.py [--all DIR] [--dark]

It needs the `test` extra. With `--all`, a picture of every page goes to DIR instead.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import pytest
from PySide6.QtWidgets import QApplication

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from calplane_app.theme import apply_theme
from support.gui import open_window

IN_THE_MANUAL = {"standards", "sweeping", "result", "measure", "methods", "editor", "review"}


def tour(user):
    """Yield the name of each page as it comes into view."""
    pages = user.calibrate
    yield "connect"
    user.next(pages.sweep_page)
    yield "sweep"
    user.next(pages.standards_page)
    user.click(pages.standards_page.ports.buttons[1, 2])
    yield "standards"
    user.click(user.wizard.next)
    user.wait(lambda: len(pages.preview.traces) == 3 and pages.run_page.bar.value() > 2)
    yield "sweeping"
    user.wait(lambda: user.wizard.page is pages.result_page)
    yield "result"

    user.see_device("Band-pass filter")
    for frequency in (8e9,):
        user.window.measure.view.shared_cursor.add_marker(frequency)
    yield "measure"

    analyze = user.go_to("analyze")
    for name in ("terms", "residuals", "weights", "fit", "thru", "checks", "methods"):
        analyze.tabs.setCurrentWidget(analyze.views[name])
        yield name

    standards = user.go_to("standards")
    yield "editor"

    standards.characterize_requested.emit()
    pages, user.model.virtual.time_scale = user.window.characterize, 0
    for page in (pages.sweep_page, pages.standards_page, pages.module_page):
        user.next(page, pages.wizard)
    yield "module"
    user.click(pages.wizard.next)
    while pages.wizard.page is pages.run_page:
        user.wait(pages.wizard.next.isEnabled)
        if pages.wizard.page is pages.run_page:
            user.click(pages.wizard.next)
    yield "review"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", type=Path)
    parser.add_argument("--dark", action="store_true")
    arguments = parser.parse_args()
    folder = arguments.all or Path(__file__).parent / "images"
    folder.mkdir(parents=True, exist_ok=True)
    apply_theme(QApplication([]), "dark" if arguments.dark else "light")
    with tempfile.TemporaryDirectory() as home, pytest.MonkeyPatch.context() as monkeypatch:
        os.environ["CALPLANE_HOME"] = home
        with open_window(monkeypatch, time_scale=0.25) as user:
            user.window.rail.paint_icons()
            for name in tour(user):
                user.settle()
                QApplication.processEvents()
                if arguments.all or name in IN_THE_MANUAL:
                    user.window.grab().save(str(folder / f"{name}.png"))


if __name__ == "__main__":
    main()
