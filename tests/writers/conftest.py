import itertools
from pathlib import Path

import pytest

import rackplan
from device_profiles import FOLDER_VARIABLE


class Run:
    """A run folder that has passed its replay, or the refusal of its order."""

    def __init__(self, result, folder):
        self.status = result.status
        self.problems = result.problems.to_dict("records")
        self.folder = folder
        self.batch = folder / "worklists" / "batch-001"

    def lines(self, name):
        assert self.status == "planned", self.problems
        *lines, after_last = (self.batch / name).read_bytes().decode("latin-1").split("\r\n")
        assert after_last == ""
        return lines

    def column(self, name, header):
        headers, *rows = (line.split(",") for line in self.lines(name))
        return [row[headers.index(header)] for row in rows]

    def problem(self, code):
        [problem] = [problem for problem in self.problems if problem["code"] == code]
        return problem


@pytest.fixture(autouse=True)
def no_site_folder(monkeypatch):
    monkeypatch.delenv(FOLDER_VARIABLE, raising=False)


@pytest.fixture
def run(tmp_path):
    """Plans an order, given as text or a path, on a shipped profile or one given as TOML."""
    numbers = itertools.count()

    def run(order, profile, **options):
        if not isinstance(order, Path):
            (tmp_path / "order.csv").write_text(order, encoding="utf-8", newline="")
            order = tmp_path / "order.csv"
        if "=" in profile:
            (tmp_path / "site.toml").write_text(profile, encoding="utf-8")
            profile = tmp_path / "site.toml"
        folder = tmp_path / f"run-{next(numbers)}"
        return Run(rackplan.plan(order, profile=profile, out=folder, **options), folder)

    return run
