"""A stopped run in the hot folder: notes, logs and surveys in the inbox, and `load` afterwards."""

import itertools
from functools import partial

import rackplan
from rackplan import cli
from tests.hotfolder import interference as do
from tests.hotfolder.lab import KILLED, finish, order
from tests.reconcile.bench import UNMEASURED, backfilled, echo_report, trips_of


def load(lab, rack, *more):
    arguments = ["load", rack, "--from", lab.root, "--to", lab.method, "--detailed-exit-codes"]
    return cli.run([*map(str, arguments), *more])


def stock_ul(lab, rack):
    return rackplan.stock(lab.root, rack)["Volume (uL)"].tolist()


def begin(lab):
    lab.plan("day", order("R1"))
    assert [load(lab, "R1", "--stage", stage) for stage in ("dilute", "transfer")] == [0, 0]
    assert stock_ul(lab, "R1") == [480, 480]


def left_to_do(lab, run):
    return [(trip.target[1], trip.volume_ul) for trip in trips_of(lab.root / "runs" / run)]


def test_the_command_closes_the_run_and_puts_the_stock_right(lab):
    begin(lab)
    before = {path: path.read_bytes() for path in lab.root.glob("runs/day/worklists/*/*")}
    stop = ["reconcile", str(lab.root / "runs/day"), "--stopped-after", "2-transfer.gwl:0"]
    assert cli.run(stop) == 0
    assert before == {path: path.read_bytes() for path in before}
    assert stock_ul(lab, "R1") == [500, 500]
    assert load(lab, "R1", "--run", "day", "--stage", "topoff") == 17
    assert load(lab, "R1") == 0
    assert (lab.method / "1-dilute.gwl").read_text().count("\nD;") == 0
    assert (lab.method / "2-transfer.gwl").read_text().count("\nD;") == 2
    assert stock_ul(lab, "R1") == [480, 480]
    assert cli.run(stop) == 2  # the work has gone on
    assert lab.runs() == ["day", "day-rest"]


def test_a_note_says_where_it_stopped_and_a_second_settles_the_doubt(lab):
    begin(lab)
    lab.drop("vague.txt", "Run: day\nStopped after: R1-assay A1\n")
    lab.drop("stop.csv", "Run,DAY,\r\nStopped after,transfer: R1-assay A1,\r\n")
    lab.once()
    assert "filled more than once" in lab.receipt("rejected/vague")["reason"]
    assert left_to_do(lab, "day-rest") == [("A1", 80)]  # B1 was in the same set of tips
    assert "1 transfer to settle" in lab.text_of()
    (words,) = lab.text_of("runs/day-rest/report.html").split("Run: day ?: ")[1].split()[:1]
    for name in ("settle.txt", "again.txt"):
        lab.drop(name, f"Run: day\nDid not run: {words}\n")
        lab.once()
    assert lab.receipt("rejected/again")["same_as"] == "day-rest-2"
    assert left_to_do(lab, "day-rest-2") == [("B1", 20), ("A1", 80), ("B1", 80)]
    assert stock_ul(lab, "R1") == [480, 500]
    assert (load(lab, "R1", "--run", "day-rest"), load(lab, "R1")) == (17, 0)


def test_a_doubt_that_is_settled_on_the_rest_reaches_the_stock(lab):
    begin(lab)
    lab.drop("stop.txt", "Run: day\nStopped after: transfer: R1-assay A1\n")
    lab.once()
    lab.drop("rest.txt", "Run: day-rest\nStopped after: 3-topoff.gwl:0\nLost: all\n")
    lab.once()
    assert stock_ul(lab, "R1") == [480, 480]
    # What was held back is a batch of its own, after what was planned before.
    assert (load(lab, "R1"), load(lab, "R1"), stock_ul(lab, "R1")) == (0, 0, [480, 460])


def test_a_log_finds_its_run_once_and_a_survey_reaches_the_stock(lab):
    lab.plan("other", order("R1"))
    trips = trips_of(lab.plan("doses", backfilled(2)))
    assert load(lab, "E1") == 0
    report = echo_report(trips, {("Assay", "B1"): (0, 0, UNMEASURED)}, barcodes=False)
    lab.drop("E5XX.csv", report)
    lab.once()
    assert left_to_do(lab, "doses-rest") == [("B1", 0.1)]
    assert stock_ul(lab, "E1")[:2] == [49.875, 49.975]
    lab.drop("copy.csv", report)
    lab.drop("foreign.csv", report.replace("100.0", "50.0").replace("ID,1", "ID,2"))
    lab.once()
    assert load(lab, "E1") == 0
    lab.drop("survey.xml", '<platesurvey barcode="E1"><w n="A1" vl="40"/></platesurvey>')
    lab.once()
    assert "already taken in" in lab.receipt("rejected/copy")["reason"]
    assert "No run" in lab.receipt("rejected/foreign")["reason"]
    assert lab.runs() == ["doses", "doses-rest", "other"]
    assert lab.receipt("surveys/survey")["outcome"] == "recorded"
    assert rackplan.stock(lab.root, "E1")["Amount (nmol)"].tolist()[:2] == [400, 498.75]


def test_a_kill_once_the_run_is_closed_still_gives_one_rest(new_lab):
    for step in itertools.count(0, 4):
        lab = new_lab()
        begin(lab)
        lab.drop("stop.txt", "Run: day\nStopped after: 2-transfer.gwl:0\n")
        trap = partial(do.at_step, lab.root, step, do.die, lab.folder / "reached")
        if finish(lab.watch("--once", before=[do.hurry, trap])) != KILLED:
            break
        lab.once()
        assert (lab.runs(), lab.rejected()) == (["day", "day-rest"], [])
        assert stock_ul(lab, "R1") == [500, 500]
        assert (load(lab, "R1", "--run", "day"), load(lab, "R1")) == (17, 0)
    assert step > 8, "the steps were not seen"
