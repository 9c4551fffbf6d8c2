from collections import Counter
from decimal import Decimal
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device_profiles import load_profile
from simulator import check_worklist
from tests.simulator.bench import encoded, found, site_profile, table_profile, transfer
from tests.simulator.test_head import DROP, GET, GIVE, TAKE

profile = cache(load_profile)


def check(lines, name="x.gwl", on="tecan-fluent"):
    return check_worklist(name, encoded(lines), profile(on))


def totals(result):
    return {t.label: (t.aspirated_ul, t.dispensed_ul, t.wells) for t in result.totals}


def warned(result):
    return {warning.code for warning in result.warnings} - {"unknown-label"}


def test_multi_dispense_with_an_excess_and_a_zero():
    lines = ["A;T;;;1;;20;;;", "D;P[001];;;1;;8;;;", "D;P[001];;;2;;0.0;;;", "D;P[001];;;3;;9;;;"]
    result = check([*lines, "W;", ""])
    assert (result.ok, result.operations) == (True, 3)
    assert totals(result) == {"T": (20, 0, 1), "P[001]": (0, 17, 3)}
    assert warned(result) == {"left-in-tip", "zero-volume", "blank-line"}


@pytest.mark.parametrize(("taken", "ok"), [("9.99", True), ("9.9", False)])
def test_a_multi_dispense_may_be_short_by_its_rounding_only(taken, ok):
    assert check([f"A;T;;;1;;{taken}", "D;P;;;1;;5.00", "D;P;;;2;;5.00"]).ok == ok


def test_an_r_record_leaves_out_its_excluded_wells():
    result = check(["R;T;;;1;8;P;;;9;24;100;Water;1;12;0;10;11"])
    # 14 wells, in two trips: the tip holds 9 of them.
    assert totals(result) == {"T": (1400, 0, 2), "P": (0, 1400, 14)}
    assert result.ok


@pytest.mark.parametrize(
    ("lines", "code", "line"),
    [
        (["A;T;;;1;;5000", "D;P;;;1;;5000"], "out-of-range", 2),
        (["A;T;;;1;;0.1", "D;P;;;1;;0.1"], "out-of-range", 2),
        (["A;T;;;1;;1200", "D;P;;;1;;600", "D;P;;;2;;600"], "out-of-range", 1),
        (["A;T;;;1;;5", "W;"], "left-in-tip", 1),
        (["A;T;;;1;;5", "D;P;;;A1;;5"], "unknown-position", 2),
        (["A;T;;;1;;5", "D;P;;;1537;;5"], "unknown-position", 2),
        (["R;T;;;1;1;P;;;1;96;5000;Water;1;5;0"], "out-of-range", 1),
        (["R;T;;;1;1;P;;;96;1;20;Water;1;5;0"], "unknown-position", 1),
        (["R;T;;;1;1;P;;;1;96;20"], "unreadable-record", 1),
        (["C;", 'B;Mix(255,"Water");'], "unmodelled-record", 2),
        (["T;Source;;;1;1;Dest;;;1;1;20"], "unmodelled-record", 1),
        ([TAKE], "unmodelled-record", 1),
    ],
)
def test_what_cannot_run_or_be_modelled_is_a_fault(lines, code, line):
    assert found(check(lines))[0] == (code, f"x.gwl, line {line}")


def test_a_tip_that_moves_on_unwashed_is_a_warning():
    assert warned(check([*transfer(20, wash=False), "W2;", *transfer(20, 2, 2)])) == set()
    assert warned(check(transfer(20, wash=False) + transfer(20, 2, 2))) == {"carry-over"}


def test_labels_that_the_deck_lacks_are_warned_of_once():
    result = check(["A;Source1;;;1;;5", "D;Elsewhere;;;1;;5", "W;"] * 3, on="tecan-evo")
    assert [(w.code, w.where) for w in result.warnings] == [("unknown-label", "x.gwl, line 2")]


def test_an_empty_file_says_so():
    assert warned(check([])) == {"nothing-to-do"}


def test_a_file_of_another_format_says_so():
    assert found(check(["a,b"], "x.csv")) == [("wrong-format", "x.csv")]
    assert warned(check(transfer(20), on="dummy")) == {"wrong-format"}


def test_mca_totals_count_every_tip():
    result = check([GET, TAKE, GIVE, DROP], on="tecan-evo-mca96")
    assert totals(result) == {"Source1": (1920, 0, 96), "Dest1": (0, 1920, 96)}


def test_a_stamp_table_is_told_from_a_channel_table(tmp_path):
    site = site_profile(
        tmp_path, "dummy", table_profile() + table_profile().replace("[worklist]", "[stamps]")
    )
    content = encoded(["From,FromWell,To,ToWell,Volume", "S,A1,D,A1,10"])
    assert totals(check_worklist("2-stamp.csv", content, site))["D"] == (0, 960, 96)
    assert totals(check_worklist("picks.csv", content, site))["D"] == (0, 10, 1)


def test_columns_are_matched_by_name_and_may_be_quoted():
    lines = [
        'Transfer Volume,"Note",source well,Destination Well',
        '27.5,"a, b",A01,P24',
        "5,,A1,A1",
    ]
    result = check(lines, "picks.csv", "echo-550")
    assert result.ok
    assert totals(result) == {"source": (0.0325, 0, 1), "destination": (0, 0.0325, 2)}
    assert warned(result) == {"unknown-column"}
    assert found(check(["Source Well,Volume"], "picks.csv", "echo-550")) == [
        ("wrong-header", "picks.csv, line 1")
    ]


def test_public_gwl_files_give_the_totals_of_a_plain_sum(reference_data):
    paths = sorted((reference_data / "worklists").glob("*.gwl"))
    assert len(paths) >= 5
    for path in paths:
        sums = Counter()
        for record in (line.split(";") for line in path.read_text("latin-1").splitlines()):
            if record[0] in ("A", "D"):
                sums[record[1], record[0]] += Decimal(record[6])
            elif record[0] == "R":
                volume = Decimal(record[11]) * (int(record[10]) - int(record[9]) + 1)
                sums.update({(record[1], "A"): volume, (record[6], "D"): volume})
        on = "tecan-evo" if path.name.startswith("evo") else "tecan-fluent"
        result = check_worklist(path.name, path.read_bytes(), profile(on))
        assert result.faults == ()
        assert {label: figures[:2] for label, figures in totals(result).items()} == {
            label: (float(sums[label, "A"]), float(sums[label, "D"])) for label, _ in sums
        }


def test_a_public_echo_pick_list_is_read(reference_data):
    path = reference_data / "worklists" / "echo-minimal.csv"
    result = check_worklist(path.name, path.read_bytes(), profile("echo-550"))
    total_nl = sum(float(row.split(",")[2]) for row in path.read_text().splitlines()[1:])
    assert result.faults == ()
    assert totals(result)["destination"][1] == pytest.approx(total_nl / 1000)


def test_a_public_table_with_sample_and_diluent_on_one_row_is_read(reference_data, tmp_path):
    toml = """
        [worklist]
        columns = [
            { header = "SourcePlateID", field = "source_barcode" },
            { header = "SourceWellID", field = "source_well" },
            { header = "DestinationPlateID", field = "destination_barcode" },
            { header = "DestinationWellID", field = "destination_well" },
            { header = "SourcePlateVolume", field = "volume" },
            { header = "WaterVolume", field = "diluent_volume" },
        ]
    """
    path = reference_data / "worklists" / "hamilton-cherrypick.csv"
    rows = [line.split(",") for line in path.read_text().splitlines()[1:]]
    result = check_worklist(path.name, path.read_bytes(), site_profile(tmp_path, "dummy", toml))
    assert result.faults == ()
    total_ul = sum(float(row[3]) + float(row[8]) for row in rows)
    assert totals(result)["DestinationBarcode"] == (0, total_ul, len(rows))


PIECES = [
    *transfer(20), GET, TAKE, GIVE, DROP, "R;T;;;1;1;P;;;1;9;20;W;1;5;0", "S;1", "B;", "A;", "D",
    "Source Well,Destination Well,Transfer Volume", "A1,A1,5", "\n", "\n", "\r", ";", ",", '"', "0",
]  # fmt: skip


@pytest.mark.filterwarnings("error")
@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from([p.encode("latin-1") + end for p in PIECES for end in (b"", b"\n")])
        | st.binary(max_size=3)
    ),
    st.sampled_from([("x.gwl", "tecan-evo-mca96"), ("x.csv", "echo-550"), ("x.txt", "dummy")]),
)
def test_no_bytes_give_a_traceback(pieces, kind):
    result = check_worklist(kind[0], b"".join(pieces), profile(kind[1]))
    assert result.operations or result.faults or result.warnings
    assert all(fault.where.startswith(kind[0]) for fault in result.faults)


def masked(letter, position, volume, mask):
    return f"{letter};{'T' if letter == 'A' else 'P'};;;{position};;{volume};;;{mask};"


def test_interleaved_tips_are_paired_by_their_masks():
    takes = [masked("A", 1, 30, 1), masked("A", 2, 7, 128)]
    gives = [masked("D", 1, 10, 1), masked("D", 2, 7, 128), "W;", masked("D", 3, 20, 1), "W;"]
    result = check(takes + gives)
    assert (result.faults, warned(result)) == ((), {"interleaved-tips"})
    assert totals(result) == {"T": (37, 0, 2), "P": (0, 37, 3)}
    crossed = check([*takes, masked("D", 1, 7, 1), masked("D", 2, 30, 128)])
    assert found(crossed) == [("empty-tip", "x.gwl, line 4")]
    stray = check([takes[0], masked("D", 1, 30, 1), masked("D", 2, 5, 4)])
    assert found(stray) == [("empty-tip", "x.gwl, line 3")]


def test_a_dispense_with_no_mask_uses_the_tip_before_it():
    lines = [
        masked("A", 1, 5, 1),
        masked("D", 1, 5, ""),
        masked("A", 2, 5, 2),
        masked("D", 2, 5, ""),
    ]
    result = check(lines)
    assert (result.faults, warned(result)) == ((), set())
    assert warned(check([*lines, masked("A", 3, 5, 1), masked("D", 3, 5, 1)])) == {"carry-over"}
