import errno
from pathlib import Path

import pytest

from rackplan import publish
from rackplan.errors import UsageError
from rackplan.publish import rename_with_retries, staged, write_new_file
from tests.frontdoor.support import names_in


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(publish.time, "sleep", lambda seconds: None)


def fill(staging):
    (staging.folder / "worklists").mkdir()
    (staging.folder / "plan.json").write_text("new")


def publish_at(target, numbered=False):
    with staged(target, numbered=numbered) as staging:
        fill(staging)
        return staging.publish()


def lock(monkeypatch, times, name=None):
    """Renames fail as they do on Windows while a virus scanner holds a file."""
    rename, refusals = Path.rename, iter(range(times))

    def held(self, target):
        if name in (None, self.name) and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(self, target)

    monkeypatch.setattr(Path, "rename", held)


def test_nothing_is_at_the_target_until_it_is_published(here):
    with staged(here / "a" / "b", numbered=False) as staging:
        fill(staging)
        assert not (here / "a" / "b").exists()
        staging.publish()
    assert names_in(here / "a") == ["b"]
    assert names_in(here / "a" / "b") == ["plan.json", "worklists"]


def test_unpublished_work_leaves_no_folder_not_even_a_parent(here):
    with staged(here / "a" / "b" / "c", numbered=False) as staging:
        fill(staging)
    assert names_in(here) == []


def test_taken_names_give_way_to_numbers(here):
    (here / "x-run").mkdir()
    (here / "x-run-2").write_text("a file")
    assert publish_at(Path("x-run"), numbered=True).name == "x-run-3"
    assert names_in(here / "x-run") == []


def test_an_empty_folder_is_filled(here):
    (here / "out").mkdir()
    publish_at(Path("out"))
    assert names_in(here) == ["out"]
    assert names_in(here / "out") == ["plan.json", "worklists"]


def test_the_working_folder_is_filled_and_not_replaced(here):
    publish_at(Path())
    assert names_in(Path()) == ["plan.json", "worklists"]


@pytest.mark.parametrize("target", ["out", "out/notes.txt", "out/notes.txt/below"])
def test_a_target_in_use_is_refused(here, target):
    (here / "out").mkdir()
    (here / "out" / "notes.txt").write_text("mine")
    with pytest.raises(UsageError, match="out"):
        publish_at(Path(target))
    assert names_in(here) == ["out"]
    assert (here / "out" / "notes.txt").read_text() == "mine"


def test_a_target_filled_meanwhile_is_not_overwritten(here):
    with (
        pytest.raises(UsageError, match="not empty"),
        staged(Path("out"), numbered=False) as staging,
    ):
        fill(staging)
        (here / "out").mkdir()
        (here / "out" / "plan.json").write_text("theirs")
        staging.publish()
    assert names_in(here) == ["out"]
    assert (here / "out" / "plan.json").read_text() == "theirs"


def test_a_brief_lock_is_waited_out(here, monkeypatch):
    lock(monkeypatch, times=3)
    assert names_in(publish_at(Path("out"))) == ["plan.json", "worklists"]


def test_a_lasting_lock_leaves_things_as_they_were(here, monkeypatch):
    (here / "out").mkdir()
    lock(monkeypatch, times=1000)
    with pytest.raises(UsageError, match="Access is denied"):
        publish_at(Path("out"))
    assert names_in(here) == ["out"]
    assert names_in(here / "out") == []


def test_filling_in_place_is_undone_if_it_cannot_finish(here, monkeypatch):
    lock(monkeypatch, times=1000, name="worklists")
    with pytest.raises(UsageError):
        publish_at(Path())
    assert names_in(here) == []


def test_a_rename_replaces_a_file_only_when_asked(here):
    (here / "a").write_text("new")
    (here / "b").write_text("old")
    with pytest.raises(FileExistsError):
        rename_with_retries(here / "a", here / "b")
    assert (here / "b").read_text() == "old"
    rename_with_retries(here / "a", here / "b", replace=True)
    assert (here / "b").read_text() == "new"


def test_a_new_file_never_replaces_one(here):
    write_new_file(here / "f", b"first")
    with pytest.raises(UsageError, match="already exists"):
        write_new_file(here / "f", b"second")
    assert names_in(here) == ["f"]
    assert (here / "f").read_bytes() == b"first"
