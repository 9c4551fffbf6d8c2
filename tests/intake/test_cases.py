"""Small files of the kinds that vendors send, with results that were worked out by hand."""

import json
from pathlib import Path

import pytest

from planner.intake.files import load
from planner.intake.read import read_order
from tests.intake.orders import said, tubes

CASES = Path(__file__).with_name("cases")
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
TOLD = {"nominal-amount.csv": ["amounts-disagree"], "names-dropped.csv": ["assumed"]}


@pytest.mark.parametrize("case", [c for c in EXPECTED if "ends" not in c], ids=lambda c: c["file"])
def test_case(case):
    overrides = [tuple(setting.split("=", 1)) for setting in case["args"][1::2]]
    reading = read_order(load(CASES / case["file"]), overrides=overrides)
    if "exit" in case:
        assert reading.order is None
        assert case.get("says", "No solution holds") in said(reading.problems)
        return
    assert [problem.code for problem in reading.problems] == TOLD.get(case["file"], [])
    read = tubes(reading.order)
    if "compounds" in case:
        assert [tube[2] for tube in read] == case["compounds"]
    else:
        found = {f"{rack} {well}": [volume, amount] for rack, well, _, amount, volume in read}
        assert found == {at: pytest.approx(both, rel=1e-5) for at, both in case["sources"].items()}
