"""What a refusal with routes blames, what it offers, and how much it searches."""

import pytest

from planner.routes.intermediates.effort import Effort, GivenUpError
from planner.routes.intermediates.finder import Finder
from planner.routes.intermediates.model import StockSolution
from planner.routes.intermediates.search import Search
from tests.routes.support import attempt, order_text, planned
from tests.routes.test_orders import TIPS, series
from tests.routes.test_search import DROPS
from tests.routes.test_search import series as doses_of

TUBES = "Rack,Well,Compound,Volume (uL),Concentration (mM),Amount (nmol),Max concentration (mM)"
CURVE = [
    "Plate,Labware,Well,Final concentration (mM),Points,Fold,Final volume (uL)",
    "P,plate-96-v,A1:H3,1,3,10,50",
]


def error_of(folder, text):
    (problem,) = [p for p in attempt(folder, text)["problems"] if p["severity"] == "error"]
    return problem


@pytest.mark.parametrize(
    ("settings", "tubes", "code", "least", "most"),
    [
        ({"Target": "10 mM"}, ["R,A1,ash,300,5,,"], "no-window", "10 mM, or it would miss", "5"),
        # 30,000 nmol in the tube's 1,200 µL are 25 mM.
        ({"Target": "10 mM"}, ["R,A1,ash,,,30000,"], "no-window", "25 mM, or its", "10"),
        ({}, ["R,A1,ash,,,2400,1"], "no-window", "2 mM, or its", "1"),
        (
            {"Strategy": "shared"},
            ["R,A1,ash,,,30000,", "R,B1,yew,300,2,,"],
            "no-shared-window",
            "25 mM, or its",
            "2",
        ),
    ],
)
def test_a_concentration_out_of_reach_is_blamed(tmp_path, settings, tubes, code, least, most):
    problem = error_of(tmp_path, order_text(TIPS | settings, [TUBES, *tubes], CURVE))
    assert problem["code"] == code
    assert f"at least {least}" in problem["message"]
    assert f"at most {most} mM" in problem["message"]
    assert "channels" not in problem["message"]


@pytest.mark.parametrize(("nmol", "code"), [(70, "not-enough-compound"), (76, "no-route")])
def test_a_shortage_is_a_fact_only_if_no_concentration_cures_it(tmp_path, nmol, code):
    # The doses are 55.5 nmol, and the top one takes 1 mM. At 1% less, 19.8 nmol are dead.
    problem = error_of(tmp_path, order_text(TIPS, [TUBES, f"R,A1,ash,,,{nmol},"], CURVE))
    assert problem["code"] == code
    assert f"at most {nmol - 19.8:.1f} nmol above" in problem["message"]


def test_a_scarce_tube_is_made_as_strong_as_its_top_dose_needs(tmp_path):
    # At 1 mM it gives 70 µL: 50 for the top dose, and the rest for the other two.
    run = planned(tmp_path, order_text(TIPS, [TUBES, "R,A1,ash,,,90,"], CURVE))
    for well, nmol in (("A1", 50), ("A2", 5), ("A3", 0.5)):
        run.assert_holds("P", well, {"ash": nmol}, 0.01, 50)


def test_every_dose_that_is_too_large_is_named_and_skip_is_offered(tmp_path):
    # The well allows 50 µM, so 300 and 100 µM are too much.
    text = series(top=300, points=3)
    problem = error_of(tmp_path, text)
    assert problem["message"].startswith("2 wells cannot be made as ordered: P A1, A2.")
    assert "skip, which leaves out 2 wells" in problem["remedies"][-1]
    run = planned(tmp_path / "again", text, "partial", settings={"If infeasible": "skip"})
    assert [run.held["P", f"A{n}"].volume_ul > 0 for n in (1, 2, 3)] == [0, 0, 1]


@pytest.mark.parametrize(
    ("strategy", "alike"), [("shared", "target"), ("fixed-dilution", "dilution_ul")]
)
def test_a_rack_stays_alike_where_only_some_tubes_need_routes(tmp_path, strategy, alike):
    tubes = ["R,A1,ash,,,3000,", "R,B1,yew,,,400,", "R,C1,elm,,,2000,"]
    destinations = [
        "Plate,Labware,Compound,Well,Final concentration (mM),Points,Fold,Final volume (uL)",
        "P,plate-96-v,ash,A1:A3,1,3,10,50",
        "P,plate-96-v,yew,B1:B3,1,3,10,50",
        "P,plate-96-v,elm,C1,1,,,50",
    ]
    text = order_text(TIPS | {"Strategy": strategy}, [TUBES, *tubes], destinations)
    run = planned(tmp_path, text)
    assert len({tube[alike] for tube in run.plan["sources"]}) == 1
    run.assert_holds("P", "B3", {"yew": 0.5}, 0.01, 50)
    run.assert_holds("P", "C1", {"elm": 50}, 0.01, 50)


def test_routes_keep_to_the_liquid_class_where_that_costs_no_well(tmp_path):
    # The class starts at 3 µL, and the channels at 2.
    rows = [CURVE[0], "P,plate-96-v,A1:H5,0.1,5,10,50"]
    run = planned(tmp_path, order_text(TIPS, [TUBES, "R,A1,ash,300,10,,"], rows))
    assert min(row["volume_ul"] for row in run.plan["transfers"]) >= 3


def test_a_limit_on_the_search_gives_the_same_route_or_none():
    stocks, doses = (StockSolution(8.5, 7),), doses_of(10, 8, 3, 25, 0.005)
    counting = Effort(10**6)
    route = Finder(DROPS, 0.02, effort=counting).route(stocks, doses)
    steps = 10**6 - counting.steps
    assert Finder(DROPS, 0.02, effort=Effort(steps)).route(stocks, doses) == route
    for fewer in (steps - 1, steps // 2, 0):
        with pytest.raises(GivenUpError):
            Finder(DROPS, 0.02, effort=Effort(fewer)).route(stocks, doses)


def test_remedies_at_no_tolerance_search_little(tmp_path, monkeypatch):
    run, limited = Search.run, []

    def counted(search, *arguments):
        before = search.work
        try:
            return run(search, *arguments)
        finally:
            limited.append((before - search.work) * (search.effort.steps < 10**9))

    monkeypatch.setattr(Search, "run", counted)
    text = series(points=5, Tolerance="0%").replace("40,10", "40,8.53")
    problem = error_of(tmp_path, text)
    assert any(change["column"] == "Tolerance" for each in problem["changes"] for change in each)
    assert 0 < sum(limited) < 150_000
