"""A replay in a second process must end exactly as one in this process does."""

import psutil
import pytest

from planner.intake.inputs import InputFile
from planner.problems import InputError, Place, error
from rackplan import pipeline, verification
from tests.frontdoor.support import TWO_TUBES, names_in, plan_in


@pytest.fixture(params=["in this process", "in a second process", "after that one has died"])
def anywhere(request, monkeypatch):
    if request.param != "in this process":
        monkeypatch.setattr(verification, "WELLS_WORTH_A_PROCESS", 1)
        monkeypatch.setattr(verification, "_has_second_core", lambda: True)
    if request.param == "in a second process":
        monkeypatch.delattr(verification, "_verify")
    if request.param == "after that one has died":
        monkeypatch.setattr(verification, "_START", "print('..!', end='')")
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


def change_worklists(monkeypatch, old, new):
    write_batches = pipeline.write_batches

    def changed(plan):
        for batch, files in write_batches(plan):
            yield batch, {path: text.replace(old, new) for path, text in files.items()}

    monkeypatch.setattr(pipeline, "write_batches", changed)


def test_a_sound_run_is_published_with_its_inventory(anywhere, command, write, here):
    assert command("plan", write(TWO_TUBES), "--out", "run").code == 0
    assert "R1,B1,CPD-2,,580" in (here / "run" / "inventory.csv").read_text(encoding="utf-8")


def test_a_run_that_fails_is_never_published(anywhere, command, write, here, monkeypatch):
    change_worklists(monkeypatch, b"400.00", b"300.00")
    outcome = command("plan", write(TWO_TUBES), "--profile", "tecan-evo")
    assert (outcome.code, names_in(here)) == (4, [])
    assert "P1 A1" in outcome.err


def test_a_warning_reaches_the_documents(anywhere, command, write, here, monkeypatch):
    change_worklists(monkeypatch, b"400.00", b"400.0")  # the same volume, but not the same bytes
    assert command("plan", write(TWO_TUBES), "--profile", "tecan-evo", "--out", "run").code == 0
    (problem,) = plan_in(here / "run")["problems"]
    assert (problem["severity"], "1-dilute.gwl" in problem["where"]) == ("warning", True)


def test_an_interruption_leaves_no_process(anywhere, command, write, here, monkeypatch):
    def interrupt(plan):
        raise KeyboardInterrupt

    monkeypatch.setattr(pipeline, "write_batches", interrupt)
    assert (command("plan", write(TWO_TUBES)).code, names_in(here)) == (130, [])


def test_a_template_that_fails_half_way_leaves_no_draft(anywhere, here, monkeypatch):
    write_batches = pipeline.write_batches

    def failing(plan):
        yield from write_batches(plan)
        raise InputError(error("template-fault", Place("site.j2"), "It cannot write."))

    monkeypatch.setattr(pipeline, "write_batches", failing)
    record = pipeline.write_run(InputFile("order.csv", TWO_TUBES.encode(), here), here)
    assert (record.status, names_in(here)) == ("invalid", ["order.csv", "plan.json", "report.html"])
