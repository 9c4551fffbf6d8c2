"""Runs reconciled from their logs. Each figure follows from the order by hand."""

import random

import pytest

import rackplan
from rackplan import cli
from tests.reconcile import bench
from tests.reconcile.bench import (
    TOO_LOW,
    UNMEASURED,
    Bench,
    echo_report,
    order,
    plan_json,
    planned,
    solutions,
    table,
    trips_of,
)


@pytest.fixture(scope="module")
def echo(tmp_path_factory):
    return planned(tmp_path_factory.mktemp("echo"), bench.backfilled())


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    return planned(tmp_path_factory.mktemp("series"), bench.series(2, 8))


@pytest.fixture
def reconcile(tmp_path):
    def call(run, *texts, **more):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        for number, text in enumerate(texts):
            (folder / f"log{number}.csv").write_text(text, encoding="utf-8")
        return rackplan.reconcile(run, sorted(folder.iterdir()), out=folder / "rest", **more)

    return call


def left_to_do(result):
    return sorted((t.source[1], t.target[1], t.volume_ul) for t in trips_of(result.folder))


def notes(result):
    rows = table(result.folder / "platemap.csv")
    assert all((row["in_tolerance"] == "no") == bool(row["note"]) for row in rows)
    return {row["well"]: row["note"] for row in rows if row["note"]}


def test_a_clean_report_leaves_nothing_to_do(echo, reconcile):
    result = reconcile(echo, echo_report(trips_of(echo)))
    assert (result.status, result.worklists) == ("complete", [])
    assert table(result.folder / "actual.csv") == table(echo / "inventory.csv")
    assert rackplan.simulate(result.folder).ok


def test_only_what_failed_is_made_again_and_the_rest_can_be_reconciled(echo, reconcile):
    failures = {("Assay", "A1"): (0, 0, UNMEASURED), ("Assay", "B1"): (40, "", "MM0202010: ?")}
    report = echo_report(trips_of(echo), failures)
    result = reconcile(echo, report)
    assert result.ok and left_to_do(result) == [("A1", "A1", 0.1), ("B1", "B1", 0.06)]
    actual = result.actual.set_index(["rack_or_plate", "well"])
    assert actual.amount["Assay", "B1"] == pytest.approx(0.4)
    assert actual.volume_ul["E1", "B1"] == pytest.approx(50 - 0.04 - 0.025)
    assert [row["volume_ul"] for row in plan_json(result.folder)["transfers"]] == [0.1, 0.06]
    assert reconcile(result.folder, report).problems.code.tolist() == ["log-given-twice"]
    again = reconcile(result.folder, echo_report(trips_of(result.folder), run_id=2))
    assert again.status == "complete"
    assert table(again.folder / "actual.csv") == table(echo / "inventory.csv")


def test_the_replay_of_the_rest_still_misses_a_lost_line(echo, reconcile):
    result = reconcile(echo, echo_report(trips_of(echo), {("Assay", "A1"): (0, 0, UNMEASURED)}))
    (file,) = result.worklists
    file.write_bytes(file.read_bytes().replace(b",100.0", b",50.0"))
    assert "wrong-amount" in rackplan.simulate(result.folder).problems.code.tolist()


def test_a_low_source_is_not_tried_again_until_a_survey_shows_enough(echo, reconcile):
    report = echo_report(trips_of(echo), {("Assay", "A1"): (0, 9.25, TOO_LOW)})
    result = reconcile(echo, report)
    assert (result.status, left_to_do(result)) == ("partial", [])
    assert notes(result) == {"A1": "not made good"}
    assert result.actual.volume_ul[0] == 9.25 and result.actual.concentration[0] == pytest.approx(
        10
    )
    assert rackplan.simulate(result.folder).ok
    survey = '<platesurvey barcode="E1"><w n="A1" vl="45"/></platesurvey>'
    refilled = reconcile(echo, report, survey)
    assert refilled.ok and left_to_do(refilled) == [("A1", "A1", 0.1)]
    assert refilled.inventory.volume_ul[0] == pytest.approx(44.9)


def test_a_cut_report_proves_nothing_about_the_rest(echo, reconcile):
    report = echo_report(trips_of(echo))
    cut = report[: report.index("\nInstrument")].rstrip()[:-9]  # within the row of the first trip
    result, first = reconcile(echo, cut), trips_of(echo)[0]
    assert (result.status, left_to_do(result)) == ("partial", [])
    assert result.unsure.line.tolist() == [2] and notes(result) == {first.target[1]: "unsure"}
    assert reconcile(echo, cut, ran="2-transfer.csv:2").status == "complete"
    later = reconcile(result.folder, did_not_run="all")
    assert later.ok and left_to_do(later) == [(first.source[1], first.target[1], first.volume_ul)]


def test_a_transfer_that_was_made_twice_is_flagged(echo, reconcile):
    trips = trips_of(echo)
    twice = next(trip for trip in trips if trip.target[1] == "C1")
    assert notes(reconcile(echo, echo_report([*trips, twice])))["C1"] == "not made good"


@pytest.mark.parametrize(
    ("edits", "code", "reason"),
    [
        ([(",E1,", ",E2,")], "other-runs-log", "barcode E2 where the run has E1"),
        ([(",C1,100.0", ",D1,100.0")], "other-runs-log", "which no worklist of the run asks"),
        ([(",100.0,", ",50.0,")], "other-runs-log", "0.05 µL"),
        ([("", ""), ("15:54.8", "15:54")], "log-given-twice", "same log as log0.csv"),
        ([("", ""), ("Run ID,1", "Run ID,2")], "log-given-twice", "already show every transfer"),
    ],
)
def test_a_log_of_another_run_or_a_copy_is_refused(echo, reconcile, edits, code, reason):
    result = reconcile(echo, *(echo_report(trips_of(echo)).replace(*edit) for edit in edits))
    assert (result.status, result.folder, result.problems.code[0]) == ("invalid", None, code)
    assert reason in result.problems.message[0]


def by_file(run):
    trips = trips_of(run)
    return [[t for t in trips if t.path == path] for path in dict.fromkeys(t.path for t in trips)]


def test_a_failed_intermediate_is_made_again_before_its_doses(series, reconcile):
    first = by_file(series)[0]
    result = reconcile(series, echo_report(first, {first[0].target: (0, 0, UNMEASURED)}))
    assert result.ok and "taken not to have run" in result.problems.message[0]
    assert trips_of(result.folder)[0][3:6] == first[0][3:6]
    later = plan_json(result.folder)["prefills"]
    deck = Bench(series).prefill(r for r in plan_json(series)["prefills"] if r not in later)
    deck.pour(first[1:]).run(result.folder)
    assert deck.state() == pytest.approx(Bench(series).run(series).state())


def test_doses_from_a_failed_intermediate_are_wrong_and_not_missing(series, reconcile):
    files = by_file(series)
    failed = files[0][0].target
    spoilt = {failed}
    for trip in trips_of(series):
        spoilt |= {trip.target} if trip.source in spoilt else set()
    reports = [echo_report(f, {failed: (0, 0, UNMEASURED)}, run_id=n) for n, f in enumerate(files)]
    result = reconcile(series, *reports[::-1])
    doses = {well: "not made good" for plate, well in spoilt if plate == "Assay"}
    assert doses and notes(result) == doses and left_to_do(result) == []
    assert all(" ".join(failed) in reason for reason in result.flagged.reason)


def test_batches_with_one_pick_list_are_told_apart_by_barcode_or_by_hand(tmp_path, reconcile):
    rows = "\n".join(f"P{n},plate-384,1" for n in range(24))
    settings = "Profile,echo-550\nSource labware,echo-384pp"
    run = planned(tmp_path, order(settings, solutions(1), f"Plate,Labware,Amount (nmol)\n{rows}"))
    first, second = by_file(run)
    failure = {second[0].target: (0, 0, UNMEASURED)}
    result = reconcile(run, echo_report(second, failure, run_id=2), echo_report(first))
    assert [trip.target for trip in trips_of(result.folder)] == [second[0].target]
    (tmp_path / "bare.csv").write_text(echo_report(second, failure, barcodes=False))
    assert rackplan.reconcile(run, tmp_path / "bare.csv").problems.code[0] == "which-batch"
    result = rackplan.reconcile(run, f"batch-002={tmp_path / 'bare.csv'}", out=tmp_path / "rest")
    assert [trip.target for trip in trips_of(result.folder)] == [second[0].target]


def biomek_log(trips, in_tip=()):
    def at(label, well):
        number = (ord(well[0]) - 65) * 12 + int(well[1:]) if well else 1
        return f"P1,{label}, ,{number}"

    rows = []
    for n, trip in enumerate([*trips, *in_tip]):
        ends = zip(("Aspirate", "Dispense"), trip.labels, (trip.source, trip.target), strict=True)
        for k, (action, label, (_, well)) in enumerate(list(ends)[: 1 + (trip in trips)]):
            time = f"09/14/2011 14:{n:02}:{k:02}"
            rows.append(f"{time},Pod1,{action},{at(label, well)},{trip.volume_ul},MP200\n")
    random.Random(1).shuffle(rows)
    return "Method = M\nLogged in user =\nStarted 09/14/2011 14:00:00\n\n" + "".join(rows)


def test_a_biomek_log_shows_where_it_stopped_and_what_was_in_the_tip(tmp_path, reconcile):
    run = planned(tmp_path, bench.plain("biomek-span8"))
    trips = trips_of(run)  # three dilutions, three transfers, three top-offs
    result = reconcile(run, biomek_log(trips[:4]))
    assert result.ok
    assert left_to_do(result) == [
        *(("", w, 80) for w in ("A1", "B1", "C1")),
        ("B1", "B1", 20),
        ("C1", "C1", 20),
    ]
    log = biomek_log(trips[:4], trips[4:5])
    result = reconcile(run, log)
    assert left_to_do(result) == [("", "A1", 80), ("", "C1", 80), ("C1", "C1", 20)]
    assert notes(result) == {"B1": "unsure"} and result.actual.volume_ul[1] == 600 - 20
    lost = reconcile(run, log, lost="all")
    assert lost.ok and lost.inventory.volume_ul[1] == 600 - 20 - 20


def test_a_table_is_read_by_the_columns_of_the_runs_profile(tmp_path, reconcile):
    (tmp_path / "site.toml").write_text(
        'format = 1\nname = "site"\nextends = "hamilton-star"\n[log]\nsource_label = "From"\n'
        'source_well = "At"\ndestination_barcode = "To"\ndestination_well = "Well"\n'
        'volume = "uL"\nstatus = "State"\nnot_done = ["skipped"]\n'
    )
    run = planned(tmp_path, bench.plain(tmp_path / "site.toml"))
    rows = [f"Source_01,{w},P1,{w},20,{s}\n" for w, s in (("C1", 7), ("A1", 0), ("B1", "skipped"))]
    result = reconcile(run, "From,At,To,Well,uL,State\n" + "".join(rows))
    assert left_to_do(result) == [("", "A1", 80), ("", "B1", 80), ("B1", "B1", 20)]
    assert notes(result) == {"C1": "unsure"}


def test_the_exit_codes(echo, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = echo_report(trips_of(echo))
    low = echo_report(trips_of(echo), {("Assay", "A1"): (0, 9, TOO_LOW)})
    for text, code in ((report, 0), (report.replace(",E1,", ",E2,"), 2), (low, 3)):
        (tmp_path / "log.csv").write_text(text)
        assert cli.run(["reconcile", str(echo), "--log", "log.csv"]) == code
    assert cli.run(["reconcile", str(echo)]) == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.csv", "run-rest", "run-rest-2"]
    assert "Assay A1: E1 A1 has too little left" in capsys.readouterr().out
