import re
import sys
import threading

import pytest

from rackplan import progress
from tests.frontdoor.support import TWO_TUBES, UNREADABLE

HEADING = TWO_TUBES.partition("R1,A1")[0].replace("P1,", "{rack}-P,")


def words(text):
    return " ".join(text.split())


def test_the_summary_has_what_a_technician_needs(command, write):
    text = words(command("plan", write(TWO_TUBES), "--profile", "tecan-evo").out)
    assert text.startswith("Planned: 2 sources in 1 rack, 2 transfers into 1 plate.")
    assert "R1 shared 6 to 100 10" in text  # at 100 mM, 200 nmol is the least volume, 2 µL
    assert 'Amount from "Amount (nmol)", in nmol' in text
    assert "2.2 mL of DMSO" in text  # 400 + 600 + 80 + 80 µL, and the trough's dead 1 mL
    assert re.search(r"order-run.report\.html", text)
    assert "DUMMY" not in text


@pytest.mark.parametrize("name", ["plan", "check"])
def test_a_dummy_profile_is_announced(command, write, name):
    assert "NOT FOR AN INSTRUMENT" in command(name, write(TWO_TUBES)).out


def test_check_says_what_could_be_ordered(command, write):
    text = words(command("check", write(TWO_TUBES)).out)
    assert text.startswith("Can be planned")
    assert re.search(r"Most copies R1 P1 [\d,.]+ 19 ", text)


@pytest.mark.parametrize("amount", ["4000", "100", "{rack}000"])
def test_the_summary_of_many_racks_stays_short(command, write, amount):
    rows = "".join(f"R{n},A1,CPD-{n},{amount.format(rack=n)}\n" for n in range(1, 61))
    outcome = command("check", write(HEADING + rows))
    assert "more" in outcome.out
    assert len(outcome.out.splitlines()) < 50


def test_control_characters_in_a_cell_do_not_reach_the_terminal(command, write):
    outcome = command("check", write(UNREADABLE.replace("plenty", "\x1b[2Jplenty\x07")))
    assert "plenty" in outcome.err
    assert not set("\x1b\x07") & set(outcome.out + outcome.err)


def test_a_bar_is_drawn_on_a_terminal_and_then_wiped(capsys, monkeypatch):
    drawn, overwrite = threading.Event(), progress._overwrite_line

    def noticing(text):
        overwrite(text)
        if "85%" in text:
            drawn.set()

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "PATIENCE_S", 0)
    monkeypatch.setattr(progress, "_overwrite_line", noticing)
    with progress.progress_bar() as bar:
        bar.begin("Replaying", 2)
        bar.advance()
        assert drawn.wait(30)
    *_, last_drawn, wiped = filter(None, capsys.readouterr().err.split("\r"))
    assert words(last_drawn).endswith("85% Replaying")
    assert wiped.isspace()


def test_quick_work_shows_no_bar(command, write, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "PATIENCE_S", 3600)
    assert command("plan", write(TWO_TUBES)).err == ""


def test_a_pipe_gets_no_bar(command, write, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE_S", 0)
    assert command("plan", write(TWO_TUBES)).err == ""
