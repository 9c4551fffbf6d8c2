"""Files that are missing, extra, changed or damaged."""

import hashlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator import OrderFileError, replay_run
from tests.simulator.bench import (
    delivery,
    encoded,
    found,
    mix,
    transfer,
    tube,
    vessel,
    well,
    write_run,
    write_steps,
)

WORKLIST = "worklists/b1/2-transfer.gwl"


def good_run(folder):
    files = {"1-dilute.gwl": ["C;nothing"], "2-transfer.gwl": transfer("20.00")}
    return write_run(folder, [tube("A1"), tube("B1")], [well("A1")], files)


def good_steps(folder):
    lift = {"do": "lift_out", "slot": 0, "wells": [[1, 0]]}
    steps = [mix(0), lift, ("2-transfer.gwl", transfer(20)), {"do": "put_back"}]
    tubes = [tube("A1", liquid=7), tube("B1", liquid=7)]
    return write_steps(folder, tubes, [vessel("A1"), vessel("B1")], [delivery(0)], steps)


@pytest.fixture
def run(tmp_path):
    return good_run(tmp_path)


def edit_order(run, path, value):
    document = json.loads((run / "order.json").read_bytes())
    inner = document
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    (run / "order.json").write_text(json.dumps(document), encoding="utf-8")


def test_progress_is_told_once_a_batch(tmp_path):
    calls = []
    replay_run(write_run(tmp_path, [tube("A1")], [], {}, {}, {}), lambda: calls.append(1))
    assert len(calls) == 3


def test_a_missing_file_fails_even_if_it_had_nothing_to_do(run):
    (run / "worklists/b1/1-dilute.gwl").unlink()
    assert found(replay_run(run)) == [("missing-file", "1-dilute.gwl")]


def test_an_extra_file_fails_but_a_file_managers_does_not(run):
    for name in ("Thumbs.db", "2-transfer - Copy.gwl"):
        (run / "worklists/b1" / name).write_bytes(b"")
    assert found(replay_run(run)) == [("extra-file", "2-transfer - Copy.gwl")]


def test_a_file_cut_at_any_byte_fails(run):
    content = (run / WORKLIST).read_bytes()
    for length in range(len(content)):
        (run / WORKLIST).write_bytes(content[:length])
        assert not replay_run(run).ok, length


@pytest.mark.parametrize(
    "content",
    [encoded(["C;checked", *transfer("20.0")]), "\n".join([*transfer(20), ""]).encode()],
)
def test_a_changed_file_that_pours_right_is_a_warning(run, content):
    (run / WORKLIST).write_bytes(content)
    result = replay_run(run)
    assert result.ok
    assert [(warning.code, warning.where) for warning in result.warnings] == [
        ("changed-file", WORKLIST)
    ]


def test_a_file_saved_as_utf_16_is_one_clear_fault(run):
    (run / WORKLIST).write_bytes((run / WORKLIST).read_text().encode("utf-16"))
    assert ("unreadable-record", "2-transfer.gwl, line 1") in found(replay_run(run))


def test_a_side_file_must_be_there_and_unchanged(run):
    path = "worklists/b1/schema.ini"
    edit_order(run, ["batches", 0, "side_files"], {path: hashlib.sha256(b"x").hexdigest()})
    assert found(replay_run(run)) == [("missing-file", "schema.ini")]
    (run / path).write_bytes(b"y")
    assert found(replay_run(run)) == [("changed-file", "schema.ini")]
    (run / path).write_bytes(b"x")
    assert replay_run(run).ok


def test_two_pieces_of_labware_cannot_share_a_label(run):
    edit_order(run, ["batches", 0, "deck", 1, "label"], "Source1")
    assert found(replay_run(run))[0] == ("wrong-deck", "b1, R1 at Source1")


def test_one_value_may_stand_for_a_whole_column(run):
    edit_order(run, ["sources", "amount"], 2000)
    edit_order(run, ["sources", "final_concentration"], None)
    assert replay_run(run).ok


def test_a_folder_without_an_order_is_no_run(tmp_path):
    with pytest.raises(OrderFileError, match=r"has no order\.json"):
        replay_run(tmp_path)


def test_a_newer_format_asks_for_an_upgrade(run):
    (run / "order.json").write_text('{"format": 4, "sources": "elsewhere"}')
    with pytest.raises(OrderFileError, match=r"format 4.*Upgrade"):
        replay_run(run)


@pytest.mark.parametrize("content", [b"", b"[]", b"{}", b'{"format": 1', b"\xff\xfe", b"[" * 10**5])
def test_an_order_that_is_not_whole_json_is_damaged(run, content):
    (run / "order.json").write_bytes(content)
    with pytest.raises(OrderFileError, match="is damaged"):
        replay_run(run)


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["sources", "amount"], [1.0], "1 entries instead of 2"),
        (["sources", "amount"], ["much", 1], r"sources\.amount"),
        (["sources", "dead_ul"], None, "no start state"),
        (["sources", "row"], [0, 8], "outside its labware"),
        (["sources", "row"], 0, "shares its position"),
        (["deliveries", "source"], 2, "has no source"),
        (["deliveries", "plate"], [1], "no rack or plate"),
        (["tolerance"], -1, "tolerance"),
        (["profile", "channels", "step_ul"], 0, "step_ul"),
        (["batches", 0, "deck", 0, "index"], -1, "no known rack"),
        (["batches", 0, "files", 0, "path"], "worklists/../../x.gwl", "not in worklists"),
        (["batches", 0, "files", 0, "by_head"], True, "for a head"),
    ],
)
def test_damage_is_named(run, path, value, cause):
    edit_order(run, path, value)
    with pytest.raises(OrderFileError, match=cause):
        replay_run(run)


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["wells", "row"], 0, "shares its position"),
        (["wells", "role"], "control", r"wells\.role"),
        (["wells", "role"], "intermediate", "into an intermediate"),
        (["wells", "dead_ul"], None, r"wells\.dead_ul"),
        (["sources", "liquid"], [1], "1 entries instead of 2"),
        (["deliveries", "well"], [2], "has no well"),
        (["batches", 0, "deck", 0, "holder"], 3, "no known rack or plate"),
        (["batches", 0, "deck", 0, "holder"], 1, "wrong labware"),
        (["batches", 0, "steps", 0, "do"], "stir", "stir"),
        (["batches", 0, "steps", 0, "slots"], [9], "names no slot"),
        (["batches", 0, "steps", 1, "slot"], 9, "names no slot"),
        (["batches", 0, "steps", 1, "wells"], [[8, 0]], "lies outside"),
        (["batches", 0, "steps", 2, "path"], "../x.gwl", "not in worklists"),
    ],
)
def test_damage_to_format_2_is_named(tmp_path, path, value, cause):
    assert replay_run(good_steps(tmp_path)).ok
    edit_order(tmp_path, path, value)
    with pytest.raises(OrderFileError, match=cause):
        replay_run(tmp_path)


def _paths(value, path=()):
    if path:
        yield path
    if isinstance(value, dict | list) and path != ("profile", "labware"):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from _paths(value[key], (*path, key))


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(st.data())
def test_no_damage_gives_a_traceback(tmp_path_factory, data):
    run = data.draw(st.sampled_from([good_run, good_steps]))(tmp_path_factory.mktemp("run"))
    path = data.draw(st.sampled_from(list(_paths(json.loads((run / "order.json").read_bytes())))))
    edit_order(run, path, data.draw(st.sampled_from([None, 0, -1, 3, 10**30, "", "csv", [], {}])))
    try:
        result = replay_run(run)
    except OrderFileError as error:
        assert "order.json" in str(error)
    else:
        assert result.ok == (not result.faults)
