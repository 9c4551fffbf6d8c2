import pytest

from tests.writers.orders import WELLS_96, copy_plate, examples_in, order, written
from writers.worklists.mca import selection

FREE = 'solvent.free_dispense = ["DMSO free dispense"]\n'
FULL_RACK = [3000] * 96
FIXED = {"Strategy": "fixed-dilution"}


def positions(lines, letter):
    return [int(line.split(";")[4]) for line in lines if line.startswith(letter)]


def test_wells_go_down_the_columns_and_the_troughs_places_are_used_in_turn(run):
    lines = run(order([3000] * 10), "tecan-evo").lines("1-dilute.gwl")
    assert positions(lines, "D") == [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
    assert positions(lines, "A") == [1, 2, 3, 4, 5, 6, 7, 8, 1, 2]
    assert "".join(line[0] for line in lines) == "C" + "ADW" * 10


def test_a_free_dispense_keeps_one_tip_for_each_channel(run, tmp_path):
    text = order([3000] * 10, copy_plate(100))
    planned = run(text, 'extends = "tecan-evo"\n' + FREE)
    lines = planned.lines("1-dilute.gwl")
    assert positions(lines, "D") == [1, 9, 2, 10, 3, 4, 5, 6, 7, 8]
    assert positions(lines, "A") == [1, 1, 2, 2, 3, 4, 5, 6, 7, 8]
    assert "".join(line[0] for line in lines) == "C" + "ADADW" * 2 + "ADW" * 6
    assert planned.lines("2-transfer.gwl").count("W;") == 10
    assert written(text, tmp_path / "site.toml").tips == {"1000 uL": 8 + 10}


def test_a_transfer_never_keeps_its_tip_whatever_its_class(run):
    profile = """
        extends = "tecan-evo"
        channels.bands = [{ liquid_class = "Jet" }]
        solvent.free_dispense = ["Jet"]
    """
    assert (
        run(order([3000] * 10, copy_plate(100)), profile).lines("2-transfer.gwl").count("W;") == 10
    )


def test_tip_types_are_selected_after_a_break_once_for_each_band(run):
    profile = examples_in("profiles.md", "toml")[1]
    lines = run(order([3000, 1700, 1701, 500]), profile).lines("1-dilute.gwl")
    assert [line for line in lines if line[0] in "BSD"] == [
        "B;",
        "S;2",
        "D;Source1;;;2;;170.00;DMSO free 200;;;",
        "D;Source1;;;4;;50.00;DMSO free 200;;;",
        "B;",
        "S;1",
        "D;Source1;;;1;;300.00;Any wet 1000;;;",
        "D;Source1;;;3;;170.10;Any wet 1000;;;",
    ]


def test_contents_come_last_after_a_break(run):
    text = order([2000], copy_plate("contents", name="All"), copy_plate(100))
    lines = run(text, "tecan-fluent").lines("2-transfer.gwl")
    # 200 µL, less 10 measured and 20 dead.
    assert [
        line.split(";")[6] if line[0] == "D" else line for line in lines if line[0] in "BD"
    ] == [
        "10.00",
        "B;",
        "170.00",
    ]


def test_barcodes_vendor_names_and_a_wash_of_the_sites_own(run):
    profile = """
        extends = "tecan-evo"
        worklist = { rack_barcodes = true, tube_barcodes = true, wash = ["WD;", "W2;"] }
        labware.tubes-96-1400.vendor_name = "Matrix 1.4"
        labware.trough-100ml.vendor_name = "Trough 100ml"
    """
    planned = run(order([3000], copy_plate(100, 50), rack="00123", barcodes=["0042"]), profile)
    assert planned.lines("1-dilute.gwl")[1:] == [
        "A;Trough1;;Trough 100ml;1;;300.00;DMSO free dispense;;;",
        "D;Source1;00123;Matrix 1.4;1;0042;300.00;DMSO free dispense;;;",
        "WD;",
        "W2;",
    ]
    assert planned.lines("2-transfer.gwl")[1:3] == [
        "A;Source1;00123;Matrix 1.4;1;0042;10.00;DMSO free dispense;;;",
        "D;Dest1;;;1;;10.00;DMSO free dispense;;;",
    ]
    assert planned.lines("3-topoff.gwl")[2] == "D;Dest1;;;1;;40.00;DMSO free dispense;;;"


def test_a_fine_step_gets_its_decimals(run):
    profile = 'extends = "tecan-evo"\nchannels.step_ul = 0.0025'
    assert (
        ";10.0125;"
        in run(order([3000], copy_plate("100.1250")), profile).lines("2-transfer.gwl")[1]
    )


def test_the_selection_of_a_full_plate():
    assert selection(8, 12, (0, 0), 8, "1" * 96) == "0C08" + "\xaf" * 13 + "O"


@pytest.mark.parametrize(
    ("rows", "corner"), [(16, (0, 0)), (16, (1, 0)), (16, (0, 1)), (32, (3, 2))]
)
def test_a_selection_holds_the_wells_under_loaded_tips(rows, corner):
    columns, pitch = rows * 3 // 2, rows // 8
    text = selection(rows, columns, corner, 8, "".join("01"[w != "B1"] for w in WELLS_96))
    bits = "".join(f"{ord(byte) - 48:07b}"[::-1] for byte in text[4:])
    selected = {(i % rows, i // rows) for i, bit in enumerate(bits) if bit == "1"}
    under_head = {
        (r, c) for r in range(corner[0], rows, pitch) for c in range(corner[1], columns, pitch)
    }
    assert text[:4] == {16: "1810", 32: "3020"}[rows]
    assert selected == under_head - {(corner[0] + pitch, corner[1])}


def commands(lines):
    return [line[2 : line.index("(")].removeprefix("MCA") for line in lines[1:]]


def test_tip_boxes_are_used_in_turn_and_then_loaded_again(run):
    plates = [copy_plate(100, name=f"P{n}") for n in range(4)]
    lines = run(order(FULL_RACK, *plates), "tecan-evo-mca96").lines("2-stamp.gwl")
    stamp = ["GetDitis", "Aspirate", "Dispense", "DropDitis"]
    assert commands(lines) == ["UserPrompt", *stamp * 3, "UserPrompt", *stamp]
    assert [line.split(",")[1] for line in lines if "GetDitis" in line] == ["0", "1", "2", "0"]


def test_the_head_keeps_its_tips_for_a_free_dispense(run, tmp_path):
    text = order(FULL_RACK, settings=FIXED)
    lines = run(text, 'extends = "tecan-evo-mca96"\n' + FREE).lines("1-dilute-head.gwl")
    assert commands(lines) == ["UserPrompt", "GetDitis", *["Aspirate", "Dispense"] * 2, "DropDitis"]
    assert lines[3].startswith('B;MCAAspirate("DMSO free dispense","150.00",22,1,"0C08')
    assert written(text, tmp_path / "site.toml").tips == {"MCA 200 uL (head)": 96}
    assert written(text, "tecan-evo-mca96").tips == {"MCA 200 uL (head)": 192}


def test_a_selection_with_a_no_break_space_is_warned_of(run):
    # With A1 to D1 left off, the first byte holds E1, F1 and G1: 48 + 16 + 32 + 64 = 0xA0.
    text = order([100] * 4 + [3000] * 92, copy_plate(200), settings={"If infeasible": "skip"})
    planned = run(text, 'extends = "tecan-evo-mca96"\nhead.partial_tips = true')
    assert planned.problem("odd-selection")["severity"] == "warning"
    assert b'"0C08\xa0\xaf' in (planned.batch / "2-stamp.gwl").read_bytes()
