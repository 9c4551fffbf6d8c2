import hashlib
import re

import pytest

from tests.frontdoor.support import (
    EXAMPLES,
    ONE_SHORT,
    TWO_TUBES,
    UNREADABLE,
    names_in,
    plan_in,
    strict_json,
)
from writers import plan_json, plan_rows

TABLES = {"racks", "sources", "transfers", "batches", "problems"}


def test_the_document_of_a_small_order(command, write, here):
    command("plan", write(TWO_TUBES), "--out", "run")
    plan = plan_in(here / "run")
    assert (plan["format"], plan["status"], plan["dummy"]) == (1, "planned", True)
    assert plan["units"] == {"amount": "nmol", "volume": "uL", "concentration": "mM"}
    # 6,000 nmol in 1,000 µL is 6 mM. 4,000 nmol less 200, left in the dead 20 µL, is 190 mM.
    (rack,) = plan["racks"]
    assert (rack["rack"], rack["window"], rack["targets"]) == ("R1", [6, 190], [10])
    assert plan["sources"][0] == {
        "rack": "R1",
        "well": "A1",
        "compound": "CPD-1",
        "barcode": "",
        "amount": 4000,
        "volume_ul": 0,
        "window": [4, 190],
        "target": 10,
        "concentration": 10,
        "refused": False,
        "dilution_ul": 400,
        "topoff_ul": 0,
        "dilution_by": "channels",
        "topoff_by": None,
        "dry_down": False,
    }
    assert plan["transfers"][1] | {"by": "", "topoff_by": ""} == {
        "rack": "R1",
        "well": "B1",
        "plate": "P1",
        "plate_well": "B1",
        "volume_ul": 20,
        "amount": 200,
        "ordered_amount": 200,
        "topoff_ul": 80,
        "by": "",
        "topoff_by": "",
        "dry_down": False,
    }
    assert "headroom" not in plan


def test_a_batch_says_what_to_load_and_how_to_check_it(command, write, here):
    command("plan", write(TWO_TUBES), "--profile", "hamilton-star", "--out", "run")
    (batch,) = plan_in(here / "run")["batches"]
    assert (batch["racks"], batch["plates"]) == (["R1"], ["P1"])
    assert set(batch["deck"].values()) == {"R1", "P1", "DMSO"}
    assert [file["path"] for file in batch["worklists"]] == batch["files"]
    assert [(file["stage"], file["operations"]) for file in batch["worklists"]] == [
        ("dilute", 2),
        ("transfer", 2),
        ("topoff", 2),
    ]
    assert batch["side_files"][0]["path"].endswith("/schema.ini")
    for file in batch["worklists"] + batch["side_files"]:
        content = (here / "run" / file["path"]).read_bytes()
        assert file["sha256"] == hashlib.sha256(content).hexdigest()


@pytest.mark.parametrize(
    ("order", "options", "status", "code"),
    [
        (TWO_TUBES, [], "planned", 0),
        (ONE_SHORT, [], "infeasible", 1),
        (UNREADABLE, [], "invalid", 2),
        ("", [], "invalid", 2),
        (TWO_TUBES, ["--recipe", "missing.csv"], "invalid", 2),
        (TWO_TUBES, ["--scan", "caf\udce9.csv"], "invalid", 2),
        (TWO_TUBES, ["--profile", "missing"], "invalid", 2),
        (ONE_SHORT, ["--set", "If infeasible=skip"], "partial", 3),
    ],
)
def test_check_prints_the_document_for_any_status(
    command, write, here, order, options, status, code
):
    outcome = command("check", write(order), "--json", *options)
    plan = strict_json(outcome.out)
    assert (outcome.code, plan["status"], names_in(here)) == (code, status, [])
    assert all(isinstance(plan[table], list) for table in TABLES | {"headroom"})
    assert plan["problems"] or status == "planned"


def test_check_and_plan_agree(command, write, here):
    command("plan", write(TWO_TUBES), "--out", "run")
    checked = strict_json(command("check", write(TWO_TUBES), "--json").out)
    (headroom,) = checked.pop("headroom")
    assert checked == plan_in(here / "run")
    # The smaller tube has 4,000 nmol, and some stays in its dead volume: 19 copies of 200.
    assert (headroom["rack"], headroom["plate"], headroom["max_copies"]) == ("R1", "P1", 19)


def test_a_source_that_cannot_be_served_is_listed_with_nulls(command, write):
    plan = strict_json(command("check", write(ONE_SHORT), "--json").out)
    short = plan["sources"][2]
    assert (short["amount"], short["window"], short["target"]) == (100, None, None)
    assert (plan["racks"][0]["window"], plan["transfers"], plan["batches"]) == (None, [], [])


def test_remedies_are_strings_with_their_changes_beside_them(command):
    plan = strict_json(command("check", EXAMPLES / "infeasible.csv", "--json").out)
    problem = plan["problems"][0]
    assert problem["remedies"]
    assert all(isinstance(remedy, str) for remedy in problem["remedies"])
    assert len(problem["changes"]) == len(problem["remedies"])
    changes = [change for changes in problem["changes"] for change in changes]
    assert {tuple(change) for change in changes} == {("table", "column", "value", "rows", "tubes")}


def test_a_window_with_no_top_ends_in_null(command, write):
    order = write("Well,Labware,Amount (nmol),Dead volume (uL)\nA1,tubes-96-1400,6000,0\n")
    plan = strict_json(command("check", order, "--json").out)
    assert plan["sources"][0]["window"] == plan["racks"][0]["window"] == [5, None]


def test_numbers_carry_no_float_noise(command):
    text = command("check", EXAMPLES / "dry-rack.csv", "--json").out
    assert not re.search(r"\.\d{13,}[,\]}]", text)
    volumes = [source["dilution_ul"] for source in strict_json(text)["sources"]]
    assert volumes == [round(volume, 2) for volume in volumes]


def test_any_text_survives_as_ascii_across_chunks(command, write, monkeypatch):
    monkeypatch.setattr(plan_rows, "RECORDS_PER_CHUNK", 1)
    monkeypatch.setattr(plan_json, "RECORDS_PER_CHUNK", 1)
    order = write(TWO_TUBES.replace("CPD-1", '"β-""x""\\n 化 🧪"'))
    text = command("check", order, "--json").out
    assert text.isascii()
    assert [row["compound"] for row in strict_json(text)["sources"]] == ['β-"x"\\n 化 🧪', "CPD-2"]
