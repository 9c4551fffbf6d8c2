"""What the watcher makes of each thing that may be dropped."""

import errno
import io
import os
import shutil
import sys
import time
from functools import partial
from pathlib import Path

import openpyxl
import pytest

from rackplan import cli
from rackplan.hotfolder.watch import submissions
from tests.hotfolder import interference as do
from tests.hotfolder.lab import CAN_FORK, RECIPE, finish, names_in, order, scan, tubes, until

GOOD = order("R1")
needs_fork = pytest.mark.skipif(not CAN_FORK, reason="the worker has to inherit a spoilt planner")


def workbook(text):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append([int(c) if c in ("5000", "200") else c for c in line.split(",")])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def inputs_of(lab, run):
    return sorted(file["name"] for file in lab.plan_json(f"runs/{run}")["inputs"])


def test_a_new_root_is_furnished_and_an_edited_blank_order_is_kept(lab):
    shutil.rmtree(lab.root)
    lab.once()
    expected = [".rackplan", "blank-order.xlsx", "inbox", "logs", "rejected", "runs", "status.html"]
    assert names_in(lab.root) == expected
    assert "Sources" in openpyxl.load_workbook(lab.root / "blank-order.xlsx").sheetnames
    (lab.root / "blank-order.xlsx").write_bytes(b"filled in by mistake")
    lab.once()
    assert (lab.root / "blank-order.xlsx").read_bytes() == b"filled in by mistake"


def test_a_run_is_what_plan_writes_and_passes_its_replay(lab):
    lab.drop("Plate 7 (µ).csv", GOOD)
    lab.once()
    lab.assert_handled_once({"Plate_7_u": {"Plate 7 (µ).csv": GOOD}})
    run = lab.root / "runs/Plate_7_u"
    assert [source["dilution_ul"] for source in lab.plan_json(run)["sources"]] == [500, 500]
    assert cli.run(["simulate", str(run)]) == 0
    assert "Plate 7 (µ).csv -> runs/Plate_7_u" in lab.log()


def test_a_faulty_workbook_is_rejected_with_its_cell_marked_and_may_be_dropped_again(lab):
    content = workbook(order("R1", nmol="lots"))
    lab.drop("a.xlsx", content)
    lab.once()
    assert "lots" in lab.text_of("rejected/a/report.html")
    marked = openpyxl.load_workbook(lab.root / "rejected/a/a-marked.xlsx")
    commented = [c.value for sheet in marked for row in sheet for c in row if c.comment]
    assert "lots" in commented
    lab.drop("a.xlsx", content)
    lab.once()
    assert lab.receipt("rejected/a-2")["outcome"] == "invalid"
    lab.assert_handled_once({}, {"a": {"a.xlsx": content}, "a-2": {"a.xlsx": content}})


def test_an_infeasible_order_is_rejected_and_a_partial_one_is_a_run(lab):
    short = GOOD + "R1,C1,CPD-9,0499999999,20\n"
    lab.drop("stop.csv", short)
    lab.drop("skip.csv", short.replace("[Settings]\n", "[Settings]\nIf infeasible,skip\n"))
    lab.once()
    assert lab.receipt("rejected/stop")["outcome"] == "infeasible"
    assert not (lab.root / "rejected/stop/worklists").exists()
    assert lab.receipt("runs/skip")["outcome"] == "partial"


def test_the_same_order_is_known_by_what_is_read_from_it(lab):
    lab.drop("first.csv", GOOD)
    lab.once()
    *head, tube_a, tube_b = GOOD.splitlines(keepends=True)
    same = {
        "first.csv": GOOD,
        "saved.xlsx": workbook(GOOD),
        "sorted.csv": "".join([*head, "\n", tube_b, tube_a]),
        "units.csv": order("R1", nmol=5).replace("Barcode,Amount (nmol)", "Barcode,Amount (umol)"),
    }
    other = {
        "id.csv": order("R1", order_id="2"),
        "amount.csv": order("R1", nmol=5001),
        "profile.csv": order("R1", profile="hamilton-star"),
        "compound.csv": GOOD.replace("CPD-R1-A1", "CPD-7"),
        "volume.csv": GOOD.replace("200,100", "200,90"),
    }
    for name, content in (same | other).items():
        lab.drop(name, content)
    lab.once()
    assert lab.runs() == ["amount", "compound", "first", "id", "profile", "volume"]
    assert lab.rejected() == ["first", "saved", "sorted", "units"]
    assert {lab.receipt(f"rejected/{name}")["same_as"] for name in lab.rejected()} == {"first"}
    report = (lab.root / "rejected/saved/report.html").read_text(encoding="utf-8")
    assert 'href="../../runs/first/report.html"' in report
    assert "Order ID" in report


def test_an_order_is_remembered_after_its_run_is_renamed_or_archived(lab):
    lab.drop("a.csv", GOOD)
    lab.once()
    (lab.root / "runs/a").rename(lab.root / "runs/renamed")
    lab.drop("b.csv", GOOD)
    lab.once()
    assert lab.receipt("rejected/b")["same_as"] == "renamed"
    (lab.root / "runs/renamed").rename(lab.folder / "archived")
    lab.drop("c.csv", GOOD)
    lab.once()
    assert lab.runs() == []
    assert "planned from a.csv" in lab.text_of("rejected/c/report.html")


def test_a_changed_order_under_an_old_name_is_a_new_run(lab):
    lab.drop("a.csv", GOOD)
    lab.once()
    lab.drop("A.csv", order("R1", nmol=6000))
    lab.once()
    lab.assert_handled_once({"a": {"a.csv": GOOD}, "A-2": {"A.csv": order("R1", nmol=6000)}})
    assert "Rack R1 is in more than one run that is not yet loaded" in lab.text_of()


def test_a_folder_selects_the_profile_and_its_recipe_serves_a_vendors_file(lab):
    lab.drop("recipe.csv", RECIPE.replace("200,100", "300,100"))
    lab.drop("tecan-evo/recipe.csv", RECIPE)
    lab.drop("tecan-evo/half/Recipe.csv", RECIPE.replace("200,100", "100,100"))
    lab.drop("hamilton-star/recipe.xlsx", workbook(RECIPE))
    places = {
        "top": "",
        "evo": "tecan-evo/",
        "half": "tecan-evo/half/",
        "star": "hamilton-star/dragged in/",
    }
    for name, place in places.items():
        lab.drop(f"{place}{name}.csv", tubes("R1"))
    lab.drop("tecan-ev0/typo.csv", order("R2"))
    lab.once()
    plans = {name: lab.plan_json(f"runs/{name}") for name in lab.runs()}
    assert {name: (p["profile"], p["transfers"][0]["amount"]) for name, p in plans.items()} == {
        "top": ("dummy", 300),
        "evo": ("tecan-evo", 200),
        "half": ("tecan-evo", 100),
        "star": ("hamilton-star", 200),
    }
    assert lab.receipt("rejected/typo")["reason"].startswith("Inbox folder tecan-ev0: ")
    assert "Drop the order in a folder named" in lab.text_of("rejected/typo/report.html")
    assert (lab.inbox / "tecan-evo/recipe.csv").read_text() == RECIPE


def test_a_profile_file_beside_the_order_is_used_and_an_edit_of_it_makes_a_new_order(lab):
    for least_ul in (3, 4):
        toml = f'format = 1\nname = "bay"\nextends = "tecan-evo"\n[channels]\nmin_ul = {least_ul}\n'
        lab.drop("bay.toml", toml)
        lab.drop("a.csv", order("R1", profile="bay.toml"))
        lab.once()
    assert (lab.runs(), names_in(lab.inbox)) == (["a", "a-2"], ["bay.toml"])


def test_a_profile_folder_that_is_out_of_reach_rejects_nothing(lab, monkeypatch):
    monkeypatch.setenv("RACKPLAN_PROFILES", str(lab.folder / "profiles"))
    lab.drop("a.csv", GOOD)
    lab.watch(before=do.hurry)
    until(lambda: "the profiles in" in lab.text_of())
    (lab.folder / "profiles").mkdir()
    until(lambda: lab.runs() and not lab.jobs())
    lab.assert_handled_once({"a": {"a.csv": GOOD}})


def test_orders_wait_while_their_recipe_is_open_or_is_not_the_only_one(lab):
    lab.drop("recipe.csv", RECIPE)
    lab.drop("a.csv", tubes("R1"))
    marker = lab.drop("~$recipe.csv", "")
    lab.once()
    assert "Waiting for recipe.csv. It is open in Excel" in lab.text_of()
    second = marker.rename(lab.inbox / "recipe.txt")
    lab.once()
    assert "more than one recipe" in lab.text_of()
    assert lab.runs() + lab.rejected() == []
    second.unlink()
    lab.once()
    assert inputs_of(lab, "a") == ["a.csv", "recipe.csv"]


def test_scans_find_their_orders_by_name_or_by_barcodes(lab):
    lab.drop("a.csv", order("R1"))
    lab.drop("a-1.csv", order("R2", "R3"))
    lab.drop("a scan.csv", scan("R1"))
    lab.drop("a-1 scan.csv", scan("R2"))
    lab.drop("20260101.csv", scan("R3"))
    lab.once()
    assert inputs_of(lab, "a") == ["a scan.csv", "a.csv"]
    assert inputs_of(lab, "a-1") == ["20260101.csv", "a-1 scan.csv", "a-1.csv"]
    assert names_in(lab.inbox) == []


def test_a_scan_waits_for_its_order_and_a_wrong_one_rejects_it(lab):
    wrong = scan("R2").replace(",R2", ",R1")
    lab.drop("rack.csv", wrong)
    lab.once()
    assert "waits for its order" in lab.text_of()
    lab.drop("a.csv", GOOD)
    lab.once()
    lab.assert_handled_once({}, {"a": {"a.csv": GOOD, "rack.csv": wrong}})


def part_company_at_once():
    submissions.TOGETHER_S = 0.0


def test_a_scan_that_waits_for_its_order_is_not_given_to_someone_elses(lab):
    def without_barcodes(text):
        return text.replace("Barcode", "Note")

    lab.drop("rack.csv", scan("R2"))
    lab.watch(before=part_company_at_once)
    until(lambda: "waits for its order" in lab.text_of())
    orders = {"a": GOOD, "b": without_barcodes(order("R3")), "c": order("R2")}
    for name, text in orders.items():
        lab.drop(f"{name}.csv", text)
        until(lambda name=name: name in lab.runs() + lab.rejected() and not lab.jobs())
    expected = {name: {f"{name}.csv": text} for name, text in orders.items()}
    expected["c"]["rack.csv"] = scan("R2")
    lab.assert_handled_once(expected)


def test_a_scan_of_the_orders_own_rack_rejects_it_however_long_it_has_waited(lab):
    wrong = scan("R2").replace(",R2", ",R1")
    lab.drop("rack.csv", wrong)
    lab.watch(before=part_company_at_once)
    until(lambda: "waits for its order" in lab.text_of())
    lab.drop("a.csv", GOOD)
    until(lambda: lab.runs() + lab.rejected() and not lab.jobs())
    lab.assert_handled_once({}, {"a": {"a.csv": GOOD, "rack.csv": wrong}})


def limit_paths_like_windows():
    rename = Path.rename

    def limited(source, target):
        if len(str(target)) >= 260:
            raise FileNotFoundError(errno.ENOENT, "Path not found", str(source), None, str(target))
        return rename(source, target)

    Path.rename = limited


@pytest.mark.skipif(sys.platform == "win32", reason="it may refuse the name itself")
def test_a_long_name_hides_neither_an_orders_fault_nor_its_own(lab):
    lab.drop("x" * 240 + ".csv", order("R1", nmol="lots"))
    watcher = lab.watch(before=limit_paths_like_windows)
    until(lambda: "name is too long for this folder. Shorten it" in lab.text_of())
    watcher.terminate()
    finish(watcher)
    lab.once()
    assert lab.receipt("rejected/" + "x" * 60)["reason"].startswith("Row 9, cell E9: ")


def test_an_order_stays_for_a_scan_that_came_just_after_it(lab):
    lab.drop("a.csv", GOOD)
    lab.watch("--settle", "2", before=do.hurry)
    until(lambda: "a.csv" in lab.text_of())
    time.sleep(0.2)
    lab.drop("rack.csv", scan("R1"))
    until(lambda: lab.runs() and not lab.jobs())
    lab.assert_handled_once({"a": {"a.csv": GOOD, "rack.csv": scan("R1")}})


def test_an_order_is_the_same_without_its_scan_but_not_with_its_tubes_elsewhere(lab):
    unplaced = GOOD.replace("Rack,Well,", "Rack,").replace(",A1,", ",").replace(",B1,", ",")
    swapped = scan("R1").replace("\nA1,", "\nZ,").replace("\nB1,", "\nA1,").replace("\nZ,", "\nB1,")
    for name, text, scanned in [("a", GOOD, scan("R1")), ("b", GOOD, ""), ("c", unplaced, swapped)]:
        lab.drop(f"{name}.csv", text)
        if scanned:
            lab.drop("rack.csv", scanned)
        lab.once()
    assert (lab.runs(), lab.receipt("rejected/b")["same_as"]) == (["a", "c"], "a")


def test_a_scan_that_could_be_anyones_holds_the_orders_up(lab):
    for name, content in {"a": order("R1"), "b": order("R2"), "rack": scan("R3")}.items():
        lab.drop(f"{name}.csv", content)
    lab.once()
    assert lab.runs() + lab.rejected() == []
    assert "could belong to more than one order" in lab.text_of()


def test_temporary_and_lock_files_are_left_alone(lab):
    names = ["~$a.xlsx", ".~lock.a.ods#", "4F2A9C10", "a.tmp", "a.xlsx.crdownload", "Thumbs.db"]
    for name in [*names, ".snapshot/a.csv"]:
        lab.drop(name, GOOD)
    lab.once()
    assert lab.runs() + lab.rejected() == []
    assert names_in(lab.inbox) == sorted([*names, ".snapshot"])


def test_a_stale_marker_does_not_block_an_order(lab):
    lab.drop("a.csv", GOOD)
    marker = lab.drop("~$a.csv", "")
    lab.once()
    assert lab.runs() == []
    assert "It is open in Excel" in lab.text_of()
    os.utime(marker, (0, time.time() - 31 * 60))
    lab.once()
    assert (lab.runs(), names_in(lab.inbox)) == (["a"], ["~$a.csv"])


def test_excels_save_by_rename(lab):
    draft, final = workbook(order("R1", nmol=4000)), workbook(GOOD)
    marker = lab.drop("~$a.xlsx", "")
    path = lab.drop("a.xlsx", draft)
    lab.watch(before=do.hurry)
    until(lambda: "open in Excel" in lab.text_of())
    for step in (
        lambda: lab.drop("8C3F1A20", final),
        lambda: path.rename(lab.inbox / "5B7E22D1.tmp"),
        lambda: (lab.inbox / "8C3F1A20").rename(path),
        (lab.inbox / "5B7E22D1.tmp").unlink,
        marker.unlink,
    ):
        step()
        time.sleep(0.1)
    until(lambda: lab.runs() and not lab.jobs())
    lab.assert_handled_once({"a": {"a.xlsx": final}})


def test_a_file_written_in_two_halves(lab):
    *first, last = GOOD.splitlines(keepends=True)  # the first half is a valid order by itself
    path = lab.drop("a.csv", "".join(first))
    lab.watch("--settle", "2", before=do.hurry)
    until(lambda: "may still be growing" in lab.text_of())
    with path.open("ab") as file:
        file.write(last.encode())
    until(lambda: lab.runs() and not lab.jobs())
    lab.assert_handled_once({"a": {"a.csv": GOOD}})
    assert len(lab.plan_json("runs/a")["sources"]) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="Windows refuses the rename instead")
def test_a_writer_that_pauses_for_longer_than_the_settling_time(lab):
    lab.watch(before=do.hurry)
    *first, last = GOOD.encode().splitlines(keepends=True)
    with (lab.inbox / "a.csv").open("wb", buffering=0) as file:
        file.write(b"".join(first))
        until(lambda: "A program is still writing a.csv" in lab.text_of())
        file.write(last)
    until(lambda: lab.runs() and not lab.jobs())
    lab.assert_handled_once({"a": {"a.csv": GOOD}})


def append_once(lab, text):
    for path in lab.root.glob(".rackplan/v1/work/*/*/original/a.csv"):
        if not path.read_text().endswith(text):
            with path.open("a") as file:
                file.write(text)


@needs_fork
def test_an_order_that_grows_after_it_was_taken_is_planned_afresh(lab):
    *first, last = GOOD.splitlines(keepends=True)
    lab.drop("a.csv", "".join(first))
    lab.once(before=[do.hurry, partial(do.spoil_the_planner, "a", partial(append_once, lab, last))])
    assert len(lab.plan_json("runs/a")["sources"]) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that Windows forbids")
def test_odd_files_are_handled_and_stay_inside_their_folders(lab):
    for number, name in enumerate(["con.csv", "a\nb.csv", "\udcff.csv", "x" * 240 + ".csv"]):
        lab.drop(name, order(f"R{number}"))
    lab.drop("empty.csv", "")
    lab.drop("letter.pdf", b"%PDF-1.7\n\x00\xff")
    (lab.inbox / "link.csv").symlink_to(lab.root / "blank-order.xlsx")
    lab.once()
    assert lab.runs() == ["_con", "a_b", "unnamed", "x" * 60]
    assert lab.rejected() == ["empty", "letter"]
    assert names_in(lab.inbox) == ["link.csv"]
    assert "It is a link" in lab.text_of()


def test_bad_usage(lab, capsys):
    (lab.root / ".rackplan/v2").mkdir(parents=True)
    assert cli.run(["watch", str(lab.root), "--once"]) == 2
    assert "another version" in capsys.readouterr().err
    assert cli.run(["watch", str(lab.root / "blank-order.xlsx")]) == 2
    assert cli.run(["watch", str(lab.root / "blank-order.xlsx/below"), "--once"]) == 2
    for settle in ("-1", "nan", "inf"):
        assert cli.run(["watch", str(lab.folder / "new"), "--once", "--settle", settle]) == 2
