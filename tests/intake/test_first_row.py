"""What the run sheet shows of the reading."""

from html import unescape

import rackplan
from tests.intake.orders import read

ORDER = "Box_ID,Well,ID,Amount,Unit,MW\nB7,01_A,Empty,,,\nB7,02_C,<b>ash,2,mg,400\n"


def test_the_first_tube_is_kept_as_it_was_typed():
    row = read(ORDER, source_volume="250 uL").first_row
    assert (row.source, row.where) == (0, "order.csv, row 3")
    assert {("Well", "Well", "02_C"), ("Amount", "Amount", "2 mg")} < set(row.cells)
    assert ("Volume", "Setting: source volume", "250 uL") in row.cells


def test_the_run_sheet_shows_it_beside_what_was_made_of_it(tmp_path):
    order = tmp_path / "order.csv"
    order.write_text(f"[Settings]\nSource labware,tubes-96-1400\n[Sources]\n{ORDER}", "utf-8")
    rackplan.plan(order, out=tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    section = page.partition('class="first-row"')[2].partition("</section>")[0]
    assert "<b>ash" not in section
    for text in ("02_C", "2 mg", "<b>ash", "B7 C2 (tubes-96-1400)", "5,000 nmol, dry"):
        assert text in unescape(section)
