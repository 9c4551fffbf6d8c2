import hashlib
from datetime import datetime

from planner.intake.inputs import InputFile
from planner.problems import Place, Problem, error
from rackplan import __version__
from tests.report.document import read
from tests.report.orders import dry_tubes, order_csv, run, with_a_short_tube, with_strays
from writers.record import RunRecord
from writers.report import report_pages
from writers.report.problems import problem_card

PLATE = [["P1", "plate-96-v", 100, 100]]


def test_a_planned_order_is_totalled(tmp_path):
    page = read(run(tmp_path, order_csv(dry_tubes(8), PLATE)))
    assert page.one("h1").text == "Planned"
    # 8 x (500 + 90) µL and the trough's 1,000 µL are 5.72 mL.
    assert page.texts(".totals li") == [
        "8 tubes in 1 rack",
        "10 mM target",
        "8 wells in 1 plate",
        "5.8 mL of DMSO",
        "0% largest rounding error; 1% allowed",
    ]
    assert not page.all(".dummy")


def test_a_dummy_profile_is_announced(tmp_path):
    page = read(run(tmp_path, with_strays("dummy")))
    assert "not for an instrument" in page.one("p.dummy").text


def test_a_partial_order_says_what_is_left_out(tmp_path):
    page = read(run(tmp_path, with_a_short_tube(If_infeasible="skip")))
    assert page.one("h1").text == "Planned in part"
    assert "Left out: 1 of 8 tubes, and 1 well with it." in page.one("header").text
    assert "B1" in page.one(".problems").text
    assert page.one(".comparison table").records[0]["Wells"] == "7 of 8"
    assert page.one(".plate").wells["B1"] == "×"


def test_a_refusal_has_its_conflict_and_remedies_and_no_steps(tmp_path):
    page = read(run(tmp_path, with_a_short_tube()))
    assert page.one("h1").text == "Refused: the order cannot be filled"
    assert "B1" in page.one("article.error").text
    assert page.all("article.error .remedies li")
    assert not page.all(".steps") + page.all(".comparison") + page.all(".plate")


def test_an_invalid_order_names_every_faulty_cell(tmp_path):
    tubes = dry_tubes(3)
    tubes[0][3], tubes[2][1] = "plenty", "Z99"
    page = read(run(tmp_path, order_csv(tubes, PLATE)))
    assert "2 faults to correct" in page.one("header").text
    places = " ".join(page.texts("article.error .where"))
    assert "cell D6" in places
    assert "cell B8" in places


def test_the_record_identifies_the_order(tmp_path):
    content = order_csv(dry_tubes(1), PLATE, Order_ID="PO 17")
    report = run(tmp_path, content, "week #3.csv")
    page = read(report)
    facts = page.one(".record").facts
    assert facts["Order file"] == f"week #3.csv SHA-256 {hashlib.sha256(content).hexdigest()}"
    assert facts["Order ID"] == "PO 17"
    assert facts["Profile"].startswith("tecan-evo")
    assert facts["Version"] == f"rackplan {__version__}"
    read_as = [row[:4] for row in page.one(".columns table").rows]
    assert ["Sources", "Amount", "Amount (nmol)", "nmol"] in read_as


def test_thousands_of_problems_go_on_linked_pages_and_none_is_lost():
    problems = tuple(error("bad-value", Place(row=n), f"fault number {n}.") for n in range(1200))
    record = RunRecord("invalid", "o.csv", None, problems, (), (), (), "1", datetime(2020, 1, 1))
    pages = {path: content.decode() for path, content in report_pages(record)}
    assert [text.count("fault number") for text in pages.values()] == [500, 200, 500]
    assert all(f'href="{path}"' in pages["report.html"] for path in list(pages)[:-1])
    assert "fault number 0." in pages["report.html"]


def test_further_cells_are_listed_unless_the_message_names_them():
    places = tuple(Place(row=row, column=4) for row in (7, 8))
    problem = Problem("error", "bad-value", Place(), "No number.\nAlso cell D7.", also_at=places)
    assert problem_card(problem).also_at == "row 8, cell D8"


def test_an_assumption_turns_the_verdict_amber_and_is_the_first_step(tmp_path):
    tubes = [row[:1] + row[2:] for row in dry_tubes(3)]  # no wells: filled down the columns
    headers = ["Rack", "Compound", "Amount (nmol)", "Volume (uL)"]
    page = read(run(tmp_path, order_csv(tubes, PLATE, tube_headers=headers)))
    assert page.one("header.assumed h1").text == "Planned: check 1 assumption"
    first = page.all(".steps li")[0].text
    assert first.startswith("Check what was assumed")
    assert page.one("article.warning .headline").text in first

    plain = read(run(tmp_path, order_csv(dry_tubes(3), PLATE)))
    assert not plain.all("header.assumed")
    assert "assumed" not in plain.one(".steps").text


def test_the_run_code_tells_runs_of_one_file_apart(tmp_path):
    content = b"Rack,Well,Amount (nmol)\nR1,A1,5000\n"

    def code(target="10 mM", **options):
        text = f"[Settings]\nSource labware,tubes-96-1400\nTarget,{target}\n"
        recipe = InputFile("recipe.csv", text.encode(), tmp_path)
        report = run(tmp_path, content, recipe=recipe, **{"profile": "tecan-evo"} | options)
        shown = read(report).one("header code").text
        order_hash = hashlib.sha256(content).hexdigest()[:12]
        assert f'"Run {shown}, Order {order_hash}"' in report.read_text(encoding="utf-8")
        return shown

    codes = [code(), code("20 mM"), code(profile="dummy"), code(overrides=[("Order ID", "7")])]
    assert len(set(codes)) == 4
    assert code() == codes[0]
