"""Series, their routes and their precision."""

import re

import numpy as np
import pytest

from planner.intake.inputs import InputFile
from rackplan.pipeline import write_run
from tests.report.document import read
from tests.report.orders import run, wells
from writers.report.doses.precision import expected_cv

# Compound goes in trips of up to 50 µL at a CV of 3%, and anything larger at 2%.
PROFILE = """\
format = 1
name = "measured"
extends = "dummy"
head = false
[channels]
min_ul = 10
max_ul = 200
bands = [{up_to_ul = 50, cv_percent = 3, cv_from = "our own dye test"}, {cv_percent = 2}]
[solvent]
max_ul = 200
"""
TIPS = """\
[Settings]
Profile,measured.toml
Source labware,tubes-96-1400
{settings}
[Sources]
Rack,Well,Compound,Volume (uL),Amount (nmol)
R1,A1,ash,{tube}
[Destinations]
Plate,Labware,Well,{headers}
P,plate-96-deep,{row}
"""
SERIES = "Final concentration (mM),Points,Fold,Final volume (uL)"


def tips_order(headers, row, settings="Dilute sources,no", tube="500,5000"):
    return TIPS.format(headers=headers, row=row, settings=settings, tube=tube).encode()


def cvs_of(folder, order, profile=PROFILE):
    (folder / "measured.toml").write_text(profile)
    (folder / "run").mkdir()
    plan = write_run(InputFile("order.csv", order, folder), folder / "run").plan
    assert plan.status == "planned", plan.problems
    return (100 * expected_cv(plan)).tolist()


def drops_order(strengths):
    stocks = zip(wells(len(strengths), 16), strengths, strict=True)
    return (
        "[Settings]\nProfile,echo-550\nSource labware,echo-384ldv\n"
        "Intermediate labware,echo-384ldv\nTolerance,5%\n"
        "[Sources]\nRack,Well,Compound,Volume (uL),Concentration (mM)\n"
        + "".join(f"S,{well},cpd-{well},10,{strength}\n" for well, strength in stocks)
        + "[Destinations]\n"
        "Plate,Labware,Well,Final concentration (uM),Points,Fold,Assay volume (uL),Max solvent\n"
        "Assay,plate-384,A1:P4,10,4,10,25,0.5%\n"
    ).encode()


@pytest.mark.parametrize(
    ("headers", "row", "percent"),
    [
        # The manual's: 10 µL and 90 µL. √((0.9 × 3)² + (0.9 × 2)²)
        ("Amount (nmol),Final volume (uL)", "A1,100,100", 3.245),
        # In an assay only the amount counts.
        ("Amount (nmol),Assay volume (uL)", "A1,100,100", 3),
        # Neat stock has the stock's concentration, whatever its volume.
        ("Amount (nmol)", "A1,100", 0),
        # 100 µL, and 400 µL in two trips. √((0.8 × 2)² + (0.8 × 2)² / 2)
        ("Amount (nmol),Final volume (uL)", "A1,1000,500", 1.960),
    ],
)
def test_each_trip_is_weighted_by_its_effect(tmp_path, headers, row, percent):
    assert cvs_of(tmp_path, tips_order(headers, row)) == pytest.approx([percent], abs=1e-3)


def test_dissolving_the_tube_counts(tmp_path):
    # 200 µL at 2% dissolve it, and 10 µL at 3% are drawn. √(2² + 3²)
    order = tips_order("Amount (nmol),Assay volume (uL)", "A1,100,100", "Target,10 mM", ",2000")
    assert cvs_of(tmp_path, order) == pytest.approx([3.606], abs=1e-3)


def test_errors_add_up_along_a_serial_dilution(tmp_path):
    # The last well is 10 µL of the first and 90 µL. The first is 11 µL and 99 µL, so that it has
    # 10 µL to give. Each step is the manual's 3.245%, and two are √2 times that.
    order = tips_order(SERIES, "A1:A2,1,2,10,100", "Dilute sources,no\nSerial dilution,yes")
    assert cvs_of(tmp_path, order) == pytest.approx([3.245, 4.589], abs=1e-3)
    page = read(tmp_path / "run/report.html")
    assert [row[2:] for row in page.all(".series table")[1].rows[1:]] == [
        ["R1 A1", "11", "99", "1 mM", "1 mM", "0%", "3.2%"],
        ["point 1", "10", "90", "100 µM", "100 µM", "0%", "4.6%"],
    ]
    assert "3.2% to 4.6% CV to expect of a dose" in page.texts(".totals li")
    assert "3% a trip (our own dye test)" in page.one(".record").text
    assert not page.all(".rack .chart")


def test_what_a_well_passes_on_counts_against_its_amount(tmp_path):
    # The first well keeps 100 of its 110 µL: √((1.01 × 3)² + (0.09 × 2)² + (0.1 × 3)²).
    # The second is the manual's dose in an assay: √(3.245² + 3²).
    headers, settings = f"{SERIES},Assay volume (uL)", "Dilute sources,no\nSerial dilution,yes"
    order = tips_order(headers, "A1:A2,0.5,2,10,100,200", settings)
    assert cvs_of(tmp_path, order) == pytest.approx([3.050, 4.419], abs=1e-3)


def test_nothing_is_said_where_a_trip_has_no_cv(tmp_path):
    order = tips_order("Amount (nmol),Final volume (uL)", "A1,100,100")
    assert np.isnan(cvs_of(tmp_path, order, PROFILE.replace("{cv_percent = 2}", "{}"))).all()
    assert "to expect" not in read(tmp_path / "run/report.html").one("body").text


def test_like_series_are_drawn_once_with_a_route_that_adds_up(tmp_path):
    page = read(run(tmp_path, drops_order([10] * 16)))
    series = page.one(".series")
    assert series.one("h3").text.startswith("4 points from 10 µM to 10 nM 16 compounds")
    way, points = (table.records for table in series.one(".route").all("table"))
    strength = {"S A1": 10.0}
    for row in way[1:]:
        moved_ul, solvent_ul = float(row["Transfer (µL)"]), float(row["Solvent (µL)"])
        strength[row["Well"]] = strength[row["From"]] * moved_ul / (moved_ul + solvent_ul)
    doses_um = [1000 * strength[row["From"]] * float(row["Transfer (µL)"]) / 25 for row in points]
    assert doses_um == pytest.approx([10, 1, 0.1, 0.01], rel=0.05)
    # One drop transfer at 8%, or two in a row where the first is a small part of its well.
    assert [points[at]["CV to expect"] for at in (0, -1)] == ["8%", "11%"]

    rings = re.findall(r"M(\d+) (\d+)m", series.all("path.dot")[0].attributes["d"])
    assert np.diff(np.array(rings, dtype=int), axis=0) == pytest.approx(
        np.array([[-290 / 3.6, 150 / 3.6]] * 3), abs=1.5
    )  # a decade a point, on axes of 3.6 decades
    assay = page.all(".plate")[0]
    assert (assay.wells["B1"], assay.texts(".legend li")[1]) == ("#2 10µM", "#2 cpd-B1")


def test_unlike_stocks_share_the_chart_and_only_a_few_routes_are_shown(tmp_path):
    series = read(run(tmp_path, drops_order([8, 9, 10, 11, 12, 12]))).one(".series")
    assert len(series.all("svg")) == 1
    assert series.texts(".route p")[0].startswith("The route of cpd-E1 and cpd-F1.")
    assert len(series.all(".route")) == 3
    assert "plan.json has 2 more routes" in series.text
