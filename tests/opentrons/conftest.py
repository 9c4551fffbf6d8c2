import itertools

import pytest

from rackplan.pipeline import write_run
from tests.opentrons.site import site_profile


class Run:
    def __init__(self, record, folder):
        self.record, self.folder = record, folder
        self.problems = {problem.code: problem for problem in record.problems}
        self.protocol = folder / "worklists" / "batch-001" / "protocol.py"

    @property
    def text(self):
        assert self.record.batches, self.record.problems
        return self.protocol.read_text("utf-8")

    def calls(self, *methods):
        lines = (line.partition("  # ")[0].strip() for line in self.text.splitlines())
        return [line for line in lines if any(f".{method}(" in line for method in methods)]


@pytest.fixture
def run(tmp_path):
    """Plans an order on the test site's profile, with any further lines of TOML."""
    numbers = itertools.count()

    def run(sheets, parent="opentrons-flex", more=""):
        folder = tmp_path / str(next(numbers))
        profile = site_profile(folder, parent, more)
        (folder / "run").mkdir()
        return Run(write_run(sheets.file(), folder / "run", profile=str(profile)), folder / "run")

    return run
