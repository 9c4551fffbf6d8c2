import pytest

from tests.simulator.bench import codes, found, holdings, replay, solvent, transfer, tube, well

FREE = '[solvent]\nfree_dispense = ["DMSO free dispense"]'
TWO_TIPS = """
[[channels.bands]]
up_to_ul = 50
tip = "small"
tip_type = 2
liquid_class = "DMSO wet contact"
[[channels.bands]]
tip = "large"
tip_type = 1
liquid_class = "DMSO wet contact"
"""
A, D, W = transfer(20)


def one_transfer(folder, lines, **options):
    tubes = [tube("A1", barcode="0042")]
    return replay(folder, tubes, [well("A1")], {"2-transfer.gwl": lines}, **options)


def two_dilutions(folder, lines, toml=""):
    tubes = [tube("A1", volume_ul=0), tube("B1", volume_ul=0)]
    return replay(folder, tubes, [], {"1-dilute.gwl": lines}, toml=toml)


@pytest.mark.parametrize(
    "lines",
    [
        ["C;a comment; with \x85 in it", A, "C;", D, W, "B;"],
        ["A;Source1;;;1;;20", "D;Dest1;;;1;;20.0;;;;;", W],
        ["A;Source1;R1;;1;0042;20;;;4;", "D;Dest1;P1;;1;;20;;;4;", W],
    ],
)
def test_records_of_every_legal_shape_pour(tmp_path, lines):
    result = one_transfer(tmp_path, lines)
    assert result.ok
    assert holdings(result)["P1 A1"] == (20, 200)


@pytest.mark.parametrize(
    ("lines", "code", "line"),
    [
        ([A, W], "left-in-tip", 1),
        ([A, A, D, W], "left-in-tip", 1),
        ([A.replace("20", "21"), D, W], "left-in-tip", 1),
        ([A.replace("20", "19"), D, W], "empty-tip", 2),
        ([D, W], "empty-tip", 1),
        ([A, W, D, W], "empty-tip", 3),
        ([A, "F;", D, W], "empty-tip", 3),
        ([A, "B;", D, W], "empty-tip", 3),
        ([A, D], "tip-left-on", 2),
        ([A, D, "W1;"], "tip-left-on", 3),
        ([A, "D;Dest1;;;1", W], "unreadable-record", 2),
        ([A, D + ";;", W], "unreadable-record", 2),
        ([A, D.replace("dispense", "x" * 24), W], "unreadable-record", 2),
        ([A, D, W, "Q;1"], "unmodelled-record", 4),
        ([A, D, W, 'B;Execute("x.exe",0,"",2,"");'], "unmodelled-record", 4),
        ([A, D, W, "a" + A[1:]], "unmodelled-record", 4),
        (["A;Source1;;;1;;20;;;1;", "D;Dest1;;;1;;20;;;2;", W], "interleaved-tips", 2),
        (["A;Source1;;;1;;20;;;256;", D, W], "unreadable-record", 1),
        (["A;Source1;;;1;;20;;;T1;", D, W], "unreadable-record", 1),
        ([A, D, W, 'B;Comment("a");MCAMix("b");'], "unmodelled-record", 4),
        ([A, D, W, "S;1"], "wrong-order", 4),
        (["A;Source1;R2;;1;;20", D, W], "wrong-barcode", 1),
        (["A;Source1;;;1;42;20", D, W], "wrong-barcode", 1),
        ([A, D, W, *transfer(0)], "zero-volume", 5),
    ],
)
def test_a_bad_record_is_named(tmp_path, lines, code, line):
    assert found(one_transfer(tmp_path, lines))[0] == (code, f"2-transfer.gwl, line {line}")


@pytest.mark.parametrize("volume", ["", "20,0", "2e1", "2_0", " 20", "-20", "nan", "inf", "9" * 30])
def test_a_volume_is_digits_and_a_point(tmp_path, volume):
    result = one_transfer(tmp_path, transfer(volume))
    assert found(result)[0] == ("unreadable-record", "2-transfer.gwl, line 1")


@pytest.mark.parametrize(("written", "ok"), [("V96", True), ("", True), ("Deep", False)])
def test_a_rack_type_must_be_the_profiles(tmp_path, written, ok):
    toml = '[labware.plate-96-v]\nvendor_name = "V96"'
    result = one_transfer(tmp_path, [A, f"D;Dest1;;{written};1;;20", W], toml=toml)
    assert codes(result) == (set() if ok else {"wrong-labware"})


def test_another_liquid_class_is_a_warning(tmp_path):
    result = one_transfer(tmp_path, [A, D.replace("DMSO", "Water"), W])
    assert result.ok
    assert [warning.code for warning in result.warnings] == ["other-liquid-class"]


@pytest.mark.parametrize(
    ("wash", "ok"), [(["WD;", "W;"], True), (["W;"], False), (["W;", "WD;"], False)]
)
def test_a_tip_change_is_all_of_the_profiles_records(tmp_path, wash, ok):
    assert one_transfer(tmp_path, [A, D, *wash], toml='[worklist]\nwash = ["WD;", "W;"]').ok == ok


@pytest.mark.parametrize(
    ("before", "expected"),
    [(["B;", "S;2"], set()), (["B;", "S;1"], {"wrong-tip"}), ([], {"wrong-tip"})],
)
def test_the_selected_tip_must_be_that_of_the_band(tmp_path, before, expected):
    assert codes(one_transfer(tmp_path, [*before, A, D, W], toml=TWO_TIPS)) == expected


@pytest.mark.parametrize("second_source", [1, 2])
def test_a_tip_that_carried_compound_is_changed_even_for_the_same_tube(tmp_path, second_source):
    tubes, wells = [tube("A1"), tube("B1")], [well("A1"), well("B1", source=second_source - 1)]
    files = {"2-transfer.gwl": [A, D, *transfer(20, second_source, 2)]}
    assert found(replay(tmp_path, tubes, wells, files, toml=FREE)) == [
        ("carry-over", "2-transfer.gwl, line 3")
    ]


def test_a_free_dispense_class_does_not_excuse_a_tip_with_compound(tmp_path):
    toml = '[solvent]\nfree_dispense = ["DMSO wet contact"]\n' + TWO_TIPS
    files = {"2-transfer.gwl": ["S;2", A, D, *transfer(20, 1, 2)]}
    result = replay(tmp_path, [tube("A1")], [well("A1"), well("B1")], files, toml=toml)
    assert codes(result) == {"carry-over"}


@pytest.mark.parametrize(
    ("lines", "line"),
    [
        (solvent(200, wash=False) + solvent(200, position=2), 3),
        ([solvent(400)[0], solvent(200)[1], *solvent(200, position=2)[1:]], 3),
        (["R;Trough1;;;1;8;Source1;;;1;3;200;DMSO free dispense;2;1;0;3"], 1),
        (["R;Trough1;;;1;8;Source1;;;1;2;200;DMSO free dispense;1;6;0"], 1),
    ],
)
def test_solvent_tips_are_kept_only_with_a_declared_free_dispense(tmp_path, lines, line):
    assert two_dilutions(tmp_path, lines, FREE).faults == ()
    assert found(two_dilutions(tmp_path, lines)) == [("carry-over", f"1-dilute.gwl, line {line}")]


def test_it_is_the_written_class_that_must_be_free(tmp_path):
    lines = solvent(200, wash=False) + solvent(200, position=2)
    lines[1] = lines[1].replace("free dispense", "wet contact")
    assert codes(two_dilutions(tmp_path, lines, FREE)) == {"carry-over"}


@pytest.mark.parametrize(
    "record",
    ['B;UserPrompt("Shake; (gently)",1,-1);', 'B;Comment("x");', 'B;WaitTimer("1","60");'],
)
def test_a_message_or_a_wait_only_runs_the_queue(tmp_path, record):
    assert one_transfer(tmp_path, [record, A, D, W, record]).faults == ()
    assert "empty-tip" in codes(one_transfer(tmp_path, [A, record, D, W]))


def test_a_wash_changes_only_the_tip_that_was_last_used(tmp_path):
    def masked(position, mask):
        return [line[:-1] + f"{mask};" for line in solvent(200, position=position, wash=False)]

    assert two_dilutions(tmp_path, [*masked(1, 1), W, *masked(2, 2), W], FREE).faults == ()
    assert codes(two_dilutions(tmp_path, [*masked(1, 1), *masked(2, 2), W], FREE)) == {
        "tip-left-on"
    }
