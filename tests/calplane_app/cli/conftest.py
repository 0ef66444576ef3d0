import pytest

from calplane_app.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, checks its exit status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(words, *more, status=0):
        found = main([*words.split(), *map(str, more)])
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return run
