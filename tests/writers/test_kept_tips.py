"""Tips = reuse. Every run here has passed its replay."""

import csv
from collections import Counter

import pytest

from simulator import replay_run
from tests.writers.orders import ROOT, copy_plate, order
from tests.writers.pipetting import records

REUSE = {"Tips": "reuse"}
EVO = 'extends = "tecan-evo"\n'
JET = """
extends = "hamilton-star"
solvent.free_dispense = ["Jet"]
channels.bands = [
    { up_to_ul = 50, tip = "50", liquid_class = "Wet 50", solvent_class = "Jet" },
    { up_to_ul = 300, tip = "300", liquid_class = "Wet 300", solvent_class = "Jet" },
    { tip = "1000", liquid_class = "Wet 1000", solvent_class = "Jet" },
]
"""
THREE_PLATES = [copy_plate(100, name=f"P{n}") for n in range(3)]


def tips(planned):
    count = 0
    for path in planned.batch.glob("[123]-*"):
        lines = planned.lines(path.name)
        new_tips = (row["NewTip"] == "1" for row in csv.DictReader(lines))
        count += lines.count("W;") if path.suffix == ".gwl" else sum(new_tips)
    return count


def shape(planned, name="2-transfer.gwl"):
    return "".join(line[0] for line in planned.lines(name)[1:])


def faults_with(planned, name, lines):
    (planned.batch / name).write_bytes("\r\n".join([*lines, ""]).encode("latin-1"))
    return {fault.code for fault in replay_run(planned.folder).faults} - {"cut-short"}


def with_initial_volume(text, volumes):
    """One for each row of Destinations."""
    head, tail = text.split("[Destinations]\r\n")
    rows = zip(tail.splitlines(), ["Initial volume (uL)", *volumes], strict=True)
    return head + "[Destinations]\n" + "\n".join(f"{row},{cell}" for row, cell in rows)


@pytest.mark.parametrize(
    ("site", "most"),
    [
        (EVO + 'solvent.free_dispense = ["DMSO free dispense"]', 112),
        ('extends = "tecan-fluent"\nsolvent.free_dispense = ["DMSO Free Single"]', 112),
        (JET, 120),
    ],
    ids=["evo", "fluent", "hamilton"],
)
def test_the_dry_rack_takes_a_fifth_of_the_tips_and_fresh_says_so(run, site, most):
    text = (ROOT / "examples/dry-rack.csv").read_text(encoding="utf-8")
    reused = run(text.replace("[Settings]", "[Settings]\nTips,reuse"), site)
    fresh = run(text, site)
    assert 96 < tips(reused) <= most
    assert tips(fresh) == tips(reused) + 2 * 96
    sheet = (fresh.folder / "report.html").read_text(encoding="utf-8")
    assert "Tips = reuse would save 192 of them" in sheet
    inventories = [(each.folder / "inventory.csv").read_bytes() for each in (fresh, reused)]
    assert inventories[0] == inventories[1]


def test_a_tube_keeps_one_named_tip_and_no_other_tube_may_have_it(run):
    planned = run(order([3000] * 2, *THREE_PLATES, settings=REUSE), "tecan-evo")
    lines = planned.lines("2-transfer.gwl")
    assert shape(planned) == "ADADADW" * 2
    for letter in "AD":
        assert [record.mask for record in records(lines, letter)] == list("111222")
    one_tip = [
        ";".join([*line.split(";")[:9], "1", ""]) if line[0] in "AD" else line for line in lines
    ]
    assert faults_with(planned, "2-transfer.gwl", one_tip) == set()
    assert faults_with(planned, "2-transfer.gwl", one_tip[:7] + one_tip[8:]) == {"carry-over"}
    unnamed = [line[:-2] + ";" if line[0] in "AD" else line for line in lines]
    assert faults_with(planned, "2-transfer.gwl", unnamed) == {"carry-over"}


def test_a_filled_well_is_the_last_that_a_tip_enters(run):
    text = with_initial_volume(order([3000], *THREE_PLATES, settings=REUSE), [20, 0, 20])
    planned = run(text, "tecan-evo")
    lines = planned.lines("2-transfer.gwl")
    assert shape(planned) == "ADADWADW"
    assert [record.label for record in records(lines, "D")] == ["Dest2", "Dest1", "Dest3"]
    filled_first = [lines[0], *lines[3:5], *lines[1:3], *lines[5:]]
    assert faults_with(planned, "2-transfer.gwl", filled_first) == {"carry-over"}


def test_a_table_names_the_channel_only_where_tips_are_used_again(run):
    assert "Channel" not in run(order([3000], *THREE_PLATES), JET).lines("2-transfer.csv")[0]
    planned = run(order([3000] * 2, *THREE_PLATES, settings=REUSE), JET)
    assert planned.problem("kept-tips")["severity"] == "warning"
    assert planned.column("2-transfer.csv", "Channel") == list("121212")
    assert planned.column("2-transfer.csv", "NewTip") == list("110000")
    assert "Channel Long" in (planned.batch / "schema.ini").read_text()
    *lines, last = planned.lines("2-transfer.csv")
    assert faults_with(planned, "2-transfer.csv", [*lines, last[:-1] + "1"]) == {"carry-over"}
    assert faults_with(planned, "2-transfer.csv", [*lines, last[:-1] + "3"]) == {"no-tip"}
    assert "wrong-channel" in faults_with(planned, "2-transfer.csv", [*lines, last[:-1] + "9"])


def test_a_file_that_cannot_name_a_tip_keeps_none(run):
    text = order([3000] * 2, *THREE_PLATES)
    planned = run(text.replace("[Settings]", "[Settings]\nTips,reuse"), "biomek-span8")
    assert "cannot name a tip" in planned.problem("kept-tips")["message"]
    assert planned.lines("2-transfer.csv") == run(text, "biomek-span8").lines("2-transfer.csv")


def test_the_head_keeps_its_tips_for_copies_until_it_meets_liquid(run):
    text = with_initial_volume(order([3000] * 96, *THREE_PLATES, settings=REUSE), [0, 20, 0])
    planned = run(text, "dummy")
    assert planned.column("2-stamp.csv", "NewTip") == list("101")
    *lines, last = planned.lines("2-stamp.csv")
    kept = last.replace(",10.00,1,", ",10.00,0,")
    assert faults_with(planned, "2-stamp.csv", [*lines, kept]) == {"carry-over"}


def test_only_working_channels_and_their_places_in_the_trough_are_used(run):
    planned = run(order([3000] * 4), EVO + "channels.working = [2, 3, 8]")
    lines = planned.lines("1-dilute.gwl")
    drawn = [(record.position + 1, record.mask) for record in records(lines, "A")]
    assert drawn == [(2, "2"), (3, "4"), (8, "128"), (2, "2")]
    dead = [line.replace(";;128;", ";;1;") for line in lines]
    assert faults_with(planned, "1-dilute.gwl", dead) == {"wrong-channel"}


def test_a_multi_dispense_loses_its_excess_with_the_tip(run):
    site = EVO + "[channels]\nmax_ul = 30\nmulti_dispense = true\nexcess_ul = 4"
    planned = run(order([3000], *THREE_PLATES, settings=REUSE), site)
    lines = planned.lines("2-transfer.gwl")
    assert shape(planned) == "ADDWADW"
    assert [record.volume_ul for record in records(lines, "A")] == [24, 10]
    inventory = replay_run(planned.folder).inventory
    assert Counter(inventory["volume_ul"].tolist()) == {300 - 34: 1, 10: 3}
    more = [line.replace("24.00", "24.01") for line in lines]
    assert faults_with(planned, "2-transfer.gwl", more) == {"left-in-tip"}


def test_solvent_is_multi_dispensed_where_there_is_no_excess(run):
    site = EVO + 'channels.multi_dispense = true\nsolvent.free_dispense = ["DMSO free dispense"]'
    planned = run(order([3000] * 32, settings=REUSE), site)
    assert shape(planned, "1-dilute.gwl") == "ADDDADW" * 8  # 3 x 300 µL fit in 950


def test_a_multi_dispense_that_the_profile_does_not_allow_fails(run):
    planned = run(order([3000], *THREE_PLATES, settings=REUSE), "tecan-evo")
    title, draw, first, _, *rest = planned.lines("2-transfer.gwl")
    merged = [title, draw.replace("10.00", "20.00"), first, *rest]
    assert faults_with(planned, "2-transfer.gwl", merged) == {"multi-dispense"}


@pytest.mark.parametrize(("amount", "status"), [(560, "planned"), (559, "infeasible")])
def test_the_excess_is_a_loss_in_the_window(run, amount, status):
    # 20 µL dead, and three times 10 µL with half of the 4 µL: 56 µL at 10 mM.
    site = EVO + "[channels]\nmulti_dispense = true\nexcess_ul = 4"
    assert run(order([amount], *THREE_PLATES, settings=REUSE), site).status == status
    assert run(order([amount], *THREE_PLATES), site).status == "planned"


def test_solvent_first_keeps_the_solvents_tips_and_not_the_compounds(run):
    plates = [copy_plate(100, 50, name=f"P{n}") for n in range(2)]
    planned = run(
        order([3000] * 8, *plates, settings=REUSE | {"Solvent first": "yes"}), "tecan-evo"
    )
    # Eight tips dissolve, and enter the tubes. Eight more fill both empty plates.
    assert shape(planned, "1-dilute.gwl") == "ADADW" * 8 + "ADW" * 8
    assert shape(planned) == "ADW" * 16


def test_no_tip_comes_back_from_a_pool_even_one_begun_in_an_earlier_batch(run):
    text = """[Settings]\nTips,reuse\nSource labware,tubes-96-500\nTarget,10 mM\n[Sources]
Rack,Well,Compound,Volume (uL),Concentration (mM)\nR1,A1,C1,100,10\nR2,A1,C2,100,10
[Destinations]\nPlate,Labware,Compound,Well,Amount (nmol),Pool
P,plate-96-v,C1,A1:C1,100,x\nP,plate-96-v,C2,A1:C1,100,x"""
    assert shape(run(text, "tecan-evo")) == "ADW" * 6
    planned = run(text, EVO + 'deck.racks = ["Source1"]')
    assert shape(planned) == "ADADADW"
    planned.batch = planned.batch.with_name("batch-002")
    lines = planned.lines("2-transfer.gwl")
    assert shape(planned) == "ADW" * 3
    kept = [line[:-1] + "1;" for line in lines if line[0] in "AD"]
    assert faults_with(planned, "2-transfer.gwl", [*kept, "W;"]) == {"carry-over"}
