"""Routes together with the rest of what an order can ask."""

import json
import re

import pytest

import rackplan
from tests.routes.support import CASES, attempt, case, order_text, planned

ECHO = {"Profile": "echo-550", "Source labware": "echo-384pp", "Tolerance": "5%"}
ECHO["Intermediate labware"] = "echo-384ldv"
TIPS = {"Profile": "tecan-evo", "Source labware": "tubes-96-1400"}
TIPS["Intermediate labware"] = "plate-96-v"
SOLUTIONS = "Rack,Well,Compound,Volume (uL),Concentration (mM)"
SERIES = "Plate,Labware,Compound,Well,Final concentration (uM),Points,Fold,Assay volume (uL),"
SERIES += "Max solvent,Backfill"


def series(top=10, points=8, **settings):
    row = f"P,plate-384,ash,A1:A{points},{top},{points},3,25,0.5%,yes"
    return order_text(ECHO | settings, [SOLUTIONS, "S,A1,ash,40,10"], [SERIES, row])


def without(text, setting):
    return re.sub(f"{setting},.*\n", "", text)


def worklists(run):
    return {path.name: path.read_bytes() for path in run.folder.glob("worklists/*/*")}


def test_an_order_that_needs_no_intermediate_is_unchanged(tmp_path):
    text = order_text(
        TIPS,
        ["Rack,Well,Compound,Amount (nmol)", "R,A1,ash,3000", "R,B1,yew,15000"],
        ["Plate,Labware,Amount (nmol),Final volume (uL)", "P,plate-96-v,200,100"],
    )
    plain = planned(tmp_path / "plain", without(text, "Intermediate labware"))
    assert worklists(planned(tmp_path / "set", text)) == worklists(plain)


def test_each_level_has_a_plate_and_a_batch_and_is_prefilled_by_hand(tmp_path):
    run = planned(tmp_path, case("b.csv"))
    assert [batch["plates"] for batch in run.plan["batches"]] == [
        ["Intermediate-1"],
        ["Intermediate-2"],
        ["Assay"],
    ]
    prefilled = {(row["plate"], row["well"]): row["volume_ul"] for row in run.plan["prefills"]}
    for row in run.intermediates:
        assert prefilled[row["plate"], row["well"]].is_integer()
        vessel = run.held[row["plate"], row["well"]]
        assert row["volume_ul"] == pytest.approx(vessel.volume_ul)
        assert row["concentration"] == pytest.approx(
            vessel.amounts[row["compound"]] / vessel.volume_ul
        )
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert "Mix and spin Intermediate-1" in page
    assert "Mix and spin Assay" not in page


def test_stocks_at_two_strengths_are_both_used(tmp_path):
    # 10 µM is 25 nL of 10 mM. 10 nM is 25 nL of 10 µM, and 10 pM needs an intermediate.
    text = order_text(
        ECHO,
        [SOLUTIONS, "S,A1,ash,40,10", "S,A2,ash,40,0.01"],
        [SERIES, "P,plate-384,ash,A1:A3,10,3,1000,25,0.5%,no"],
    )
    run = planned(tmp_path, text)
    assert len(run.intermediates) == 1
    drawn = {(t["well"], t["plate"], t["plate_well"]) for t in run.plan["transfers"]}
    assert {("A1", "P", "A1"), ("A2", "P", "A2"), ("A2", "Intermediate-1", "A1")} <= drawn
    run.assert_holds("P", "A3", {"ash": 2.5e-7}, 0.05)


def test_a_routed_tube_still_gives_a_volume_and_its_contents(tmp_path):
    destinations = [
        "Plate,Labware,Amount,Final volume (uL)",
        "Low,plate-96-v,0.5 nmol,100",
        "QC,plate-96-v,20 uL,",
        "Store,plate-96-deep,contents,",
    ]
    run = planned(tmp_path, order_text(TIPS, [SOLUTIONS, "R,A1,ash,300,10"], destinations))
    run.assert_holds("Low", "A1", {"ash": 0.5}, 0.01, 100)
    run.assert_holds("QC", "A1", {"ash": 200}, 0, 20)
    assert run.held["R", "A1"].volume_ul == pytest.approx(20, abs=0.01)


def test_a_routed_tube_is_topped_off_once_it_has_given(tmp_path):
    sources = ["Rack,Well,Compound,Amount (nmol),Final concentration (mM)", "R,A1,ash,5000,5"]
    destinations = ["Plate,Labware,Amount (nmol),Final volume (uL)", "Low,plate-96-v,0.5,100"]
    run = planned(tmp_path, order_text(TIPS, sources, destinations))
    tube = run.held["R", "A1"]
    assert tube.amounts["ash"] / tube.volume_ul == pytest.approx(5, rel=0.01)
    run.assert_holds("Low", "A1", {"ash": 0.5}, 0.01, 100)


@pytest.mark.parametrize("backfill", ["no", "yes"])
def test_doses_into_liquid_count_their_own_volume(tmp_path, backfill):
    destinations = [
        "Plate,Labware,Well,Initial volume (uL),Final concentration (uM),Points,Fold,Backfill",
        f"P,plate-96-v,A1:A6,100,1000,6,5,{backfill}",
    ]
    run = planned(tmp_path, order_text(TIPS, [SOLUTIONS, "R,A1,ash,300,10"], destinations))
    for point in range(6):
        well = run.held["P", f"A{point + 1}"]
        assert well.amounts["ash"] / (100 + well.volume_ul) == pytest.approx(5**-point, rel=0.01)


def test_tips_backfill_a_series_to_its_largest_volume(tmp_path):
    row = "P,plate-96-v,ash,A1:A8,300,8,3,200,5%,yes"
    run = planned(tmp_path, order_text(TIPS, [SOLUTIONS, "R,A1,ash,300,10"], [SERIES, row]))
    for point in range(8):
        dose, largest_ul = {"ash": 60 / 3**point}, run.held["P", "A1"].volume_ul
        run.assert_holds("P", f"A{point + 1}", dose, 0.01, largest_ul)


def test_a_solvent_instrument_prefills_by_worklist(tmp_path):
    profile = tmp_path / "two.toml"
    profile.write_text('extends = "echo-550"\n[solvent]\ninstrument = "tecan-evo"\n')
    run = planned(tmp_path, without(series(), "Profile"), profile=profile)
    assert {row["plate"] for row in run.plan["prefills"]} == {"Solvent-1"}
    assert run.plan["batches"][0]["worklists"][0]["operations"] == len(run.intermediates) > 0
    run.assert_holds("P", "A8", {"ash": 0.25 / 3**7}, 0.05)


@pytest.mark.parametrize(("profile", "batches"), [("tecan-evo", 1), ("biomek-span8", 8)])
def test_a_series_is_mixed_by_the_file_or_else_between_batches(tmp_path, profile, batches):
    # The stock gives the first three points. Each of the other seven comes from the one before.
    run = planned(tmp_path, without(case("serial.csv"), "Profile"), profile=profile)
    assert len(run.plan["batches"]) == batches
    run.assert_holds("Curve", "B10", {"yew": 300 / 3**9}, 0.01, 30)


def test_close_points_come_from_further_back(tmp_path):
    # From the well before, a 1.5-fold series of 200 µL would pass through 600 µL.
    text = case("serial.csv").replace("A1:H10,10,10,3,30", "A1:H12,0.3,12,1.5,200")
    run = planned(tmp_path, text, settings={"Dilute sources": "no"})
    for point in range(12):
        run.assert_holds("Curve", f"A{point + 1}", {"ash": 60 / 1.5**point}, 0.01, 200)


def test_only_the_pool_that_overflows_is_blamed(tmp_path):
    (problem,) = attempt(tmp_path, case("matrix.csv").replace("0.5%", "0.4%"))["problems"]
    assert problem["where"].endswith("(Combo C3)")
    assert "leave it 80 nL" in problem["message"].split("This well cannot")[1]


def test_check_gives_no_headroom_that_a_route_would_belie():
    result = rackplan.check(CASES / "dry-to-1uM.csv")
    assert (result.status, len(result.headroom)) == ("planned", 0)


def edited(run, change):
    path = run.folder / "order.json"
    order = json.loads(path.read_bytes())
    change(order["batches"])
    path.write_text(json.dumps(order), encoding="utf-8")
    return rackplan.simulate(run.folder)


def test_leaving_out_a_mix_between_levels_fails_the_replay(tmp_path):
    def unmixed(batches):
        batches[0]["steps"] = [step for step in batches[0]["steps"] if step["do"] != "mix"]

    replay = edited(planned(tmp_path, case("b.csv")), unmixed)
    assert "has not been mixed" in replay.problems.message[0]


def test_running_two_levels_out_of_order_fails_the_replay(tmp_path):
    assert not edited(planned(tmp_path, case("b.csv")), lambda b: b.insert(0, b.pop(1))).ok


def test_leaving_a_mix_out_of_the_worklist_fails_the_replay(tmp_path):
    run = planned(tmp_path, case("serial.csv"))
    path = run.folder / "worklists/batch-001/2-transfer.gwl"
    text, cycles = re.subn(rb"A(;Dest1;;;25;[^\n]*\n)D\1", b"", path.read_bytes())
    assert cycles == 3
    path.write_bytes(text)
    assert rackplan.simulate(run.folder).problems.message.str.contains("not been mixed").any()


@pytest.mark.parametrize(
    ("text", "code", "words", "column"),
    [
        (series(top=100), "well-overflow", "250 nL of S A1, ash at 10 mM, but Max", "Max solvent"),
        (
            series(top=0.93, points=2).replace("0.5%", "0.01%"),
            "no-route",
            "drops of 2.5 nL",
            "Tolerance",
        ),
        (series().replace("ash,40,", "ash,15.02,"), "not-enough-compound", "0.2 nmol above", ""),
        (series().replace("ash,40,", "ash,15.05,"), "no-route", "with so little", ""),
        (without(series(), "Intermediate labware"), "no-solvent", "", "Intermediate labware"),
        (without(case("serial.csv"), "Serial dilution"), "no-window", "", "Serial dilution"),
        (without(case("dry-to-1uM.csv"), "Intermediate labware"), "no-window", "", "Intermediate"),
        (case("serial.csv").replace("10,3,30", "4,100,30"), "no-route", "well before", "Intermed"),
    ],
    ids=["solvent", "drops", "stock", "little", "echo", "serial", "dry", "carry"],
)
def test_a_refusal_says_what_is_in_the_way(tmp_path, text, code, words, column):
    (problem,) = [p for p in attempt(tmp_path, text)["problems"] if p["severity"] == "error"]
    assert (problem["code"], words in problem["message"]) == (code, True), problem
    changes = [change for remedy in problem["changes"] for change in remedy]
    offered = [change for change in changes if column and change["column"].startswith(column)]
    assert offered or not column, problem
    if offered and offered[0]["table"] == "Settings":
        planned(tmp_path / "again", text, settings={offered[0]["column"]: offered[0]["value"]})


@pytest.mark.parametrize(("choice", "top_ul"), [("skip", 0), ("nearest", 0.125)])
def test_the_other_doses_are_routed_where_the_top_one_cannot_be_made(tmp_path, choice, top_ul):
    run = planned(tmp_path, series(top=100, **{"If infeasible": choice}), status="partial")
    assert run.held["P", "A1"].volume_ul == pytest.approx(top_ul)
    for point in range(1, 8):
        run.assert_holds("P", f"A{point + 1}", {"ash": 2.5 / 3**point}, 0.05)
