"""The inbox's rules about time, on a clock that the tests move."""

import os
import time
from types import SimpleNamespace

import pytest

from rackplan.hotfolder.watch import inbox, settling


@pytest.fixture
def look(tmp_path, monkeypatch):
    """look(seconds) moves to that time, and gives the names of the files that have settled."""
    start, clock = time.time(), SimpleNamespace(at=0)
    fake = SimpleNamespace(monotonic=lambda: clock.at, time=lambda: start + clock.at)
    monkeypatch.setattr(inbox, "time", fake)
    monkeypatch.setattr(settling, "time", fake)
    watched = inbox.Inbox(tmp_path, settle_s=3)

    def look_at(seconds):
        clock.at = seconds
        look_at.files = watched.look()
        return [file.path.name for file in look_at.files if not file.wait]

    return look_at


def test_a_change_starts_the_settling_time_again(tmp_path, look):
    (tmp_path / "a.csv").write_text("one")
    assert look(0) == look(2.9) == []
    (tmp_path / "a.csv").write_text("one two")
    assert look(3) == look(5.9) == []
    assert look(6) == ["a.csv"]


def test_an_old_date_does_not_make_a_file_settled(tmp_path, look):
    (tmp_path / "a.csv").write_text("being copied with its date")
    os.utime(tmp_path / "a.csv", (0, 0))
    assert (look(0), look(3)) == ([], ["a.csv"])


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 and no end"])
def test_an_empty_or_cut_off_file_gets_five_times_as_long(tmp_path, look, content):
    (tmp_path / "a.xlsx").write_bytes(content)
    assert look(0) == look(3) == look(14.9) == []
    assert look(15) == ["a.xlsx"]


@pytest.mark.parametrize("marker", ["~$order.xlsx", "~$der.xlsx", ".~lock.order.xlsx#"])
@pytest.mark.parametrize("ahead_s", [0, 86_400])
def test_a_marker_counts_for_ten_quiet_minutes_whatever_its_date(tmp_path, look, marker, ahead_s):
    for name in ("order.xlsx", marker):
        (tmp_path / name).write_text("x")
        os.utime(tmp_path / name, (0, time.time() + ahead_s))
    assert look(0) == look(595) == []
    assert look(605) == ["order.xlsx"]


def test_a_recipe_is_waited_for_while_excel_swaps_it(tmp_path, look):
    (tmp_path / "recipe.xlsx").write_text("x")
    assert (look(0), look(10)) == ([], ["recipe.xlsx"])
    (tmp_path / "recipe.xlsx").unlink()
    look(11)
    assert [(file.path.name, file.wait) for file in look.files] == [("recipe.xlsx", inbox.SETTLING)]
    look(14)
    assert look.files == []
