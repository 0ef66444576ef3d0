import pytest

from support.gui import open_window


@pytest.fixture
def user(qtbot, monkeypatch):
    with open_window(monkeypatch) as person:
        yield person


@pytest.fixture
def patient_user(qtbot, monkeypatch):
    """One whose virtual bench takes real time to sweep."""
    with open_window(monkeypatch, time_scale=1.0) as person:
        yield person
