import pytest

from rackplan.cli import run
from tests.frontdoor.support import Outcome


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    folder = tmp_path / "here"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.delenv("RACKPLAN_PROFILES", raising=False)
    monkeypatch.delenv("RACKPLAN_TRACEBACK", raising=False)
    return folder


@pytest.fixture
def command(here, capsys):
    """Runs a command line in this process."""

    def run_command(*arguments):
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run_command


@pytest.fixture
def write(tmp_path):
    """Saves an input outside the working folder."""

    def write_file(text, name="order.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return write_file
