"""The worked example of docs/how-to/dose-response.md, against the files that it plans."""

import re

import pytest

from tests.frontdoor.support import EXAMPLES, ROOT
from tests.routes.support import case, planned

PAGE = (ROOT / "docs/how-to/dose-response.md").read_text(encoding="utf-8")


def rows(wells):
    lines = re.findall(rf"^\| {wells} .*", PAGE, re.MULTILINE)
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


def test_the_worked_example_gives_its_figures(tmp_path):
    text = (EXAMPLES / "dose-response.csv").read_text(encoding="utf-8")
    assert text in PAGE
    run = planned(tmp_path, text)
    into = {(t["plate"], t["plate_well"]): t for t in run.plan["transfers"] if t["amount"]}
    prefills = {(row["plate"], row["well"]): row["volume_ul"] for row in run.plan["prefills"]}
    assert (len(rows("[AB]1")), len(rows(r"C\d+")), len(run.plan["batches"])) == (2, 8, 2)
    for well, prefill_ul, stock_nl, worked in rows("[AB]1"):
        place = "Intermediate-1", well
        assert prefills[place] == float(prefill_ul)
        assert into[place]["volume_ul"] == pytest.approx(float(stock_nl) / 1000)
        micromolar = 1000 * run.held[place].amounts["CPD-0001"] / run.held[place].volume_ul
        assert worked.endswith(f"= {micromolar:.4g}")
    for point, (well, ordered, origin, volume_nl, reached) in enumerate(rows(r"C\d+")):
        transfer, held = into["Assay", well], run.held["Assay", well]
        assert (ordered, origin) == (f"{10 / 3**point:.4g}", "{rack} {well}".format(**transfer))
        assert transfer["volume_ul"] == pytest.approx(float(volume_nl) / 1000)
        assert reached == f"{1000 * held.amounts['CPD-0001'] / 25:.4g}"
        assert held.volume_ul == pytest.approx(0.0675)


def test_the_last_wells_of_a_serial_dilution(tmp_path):
    into = {t["plate_well"]: t for t in planned(tmp_path, case("serial.csv")).plan["transfers"]}
    made_of = [(into[well]["topoff_ul"], into[well]["volume_ul"]) for well in ("A10", "A9")]
    assert made_of == [(20, 10), (26.67, 13.33)]
