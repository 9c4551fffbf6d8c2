import pytest
from pytest import approx

from tests.simulator.bench import codes, found, holdings, replay, solvent, table_profile, tube, well

HEADER = "From,FromWell,To,ToWell,Volume"


def run_table(folder, lines, toml, wells=None, name="2-transfer.csv", tubes=None):
    return replay(
        folder,
        tubes or [tube("B1", barcode="0042")],
        [well("A2")] if wells is None else wells,
        {name: lines},
        profile="dummy",
        toml=toml,
    )


@pytest.mark.parametrize(
    ("keys", "lines"),
    [
        ("", [HEADER, "Source1,B1,Dest1,A2,20.00"]),
        ('positions = "A01"', [HEADER, "Source1,B01,Dest1,A02,20"]),
        ('positions = "down"', [HEADER, "Source1,2,Dest1,9,20"]),
        ('positions = "across"', [HEADER, "Source1,13,Dest1,2,20"]),
        ('volume_unit = "nL"', [HEADER, "Source1,B1,Dest1,A2,20000"]),
        ("header = false", ["Source1,B1,Dest1,A2,20"]),
        ('lines_above = ["x", "y"]', ["x", "y", HEADER, "Source1,B1,Dest1,A2,20"]),
        (
            'delimiter = ";"\ndecimal_mark = ","',
            [HEADER.replace(",", ";"), "Source1;B1;Dest1;A2;20,00"],
        ),
    ],
)
def test_a_table_is_read_as_the_profile_describes_it(tmp_path, keys, lines):
    result = run_table(tmp_path, lines, table_profile() + keys)
    assert result.faults == ()
    assert holdings(result) == {"R1 B1": (180, 1800), "P1 A2": (20, 200)}


@pytest.mark.parametrize(
    ("columns", "row", "code"),
    [
        ({}, "Source1,B01,Dest1,A2,20", "unknown-position"),
        ({}, "Source1,B1,Dest1,I1,20", "unknown-position"),
        ({}, "source1,B1,Dest1,A2,20", "unknown-label"),
        ({}, "Source1,B1,Dest1,A2", "unreadable-record"),
        ({}, "Source1,B1,Dest1,A2,20,00", "unreadable-record"),
        ({"Again": "volume"}, "Source1,B1,Dest1,A2,20,25", "unreadable-record"),
        ({"Id": "source_barcode"}, "Source1,B1,Dest1,A2,20,R2", "wrong-barcode"),
        ({"Id": "tube_barcode"}, "Source1,B1,Dest1,A2,20,42", "wrong-barcode"),
        ({"Tip": "tip"}, "Source1,B1,Dest1,A2,20,tiny", "wrong-tip"),
        ({"New": "new_tip"}, "Source1,B1,Dest1,A2,20,0", "no-tip"),
        ({"New": "new_tip"}, "Source1,B1,Dest1,A2,20,yes", "unreadable-record"),
        ({"Set": "group"}, "Source1,B1,Dest1,A2,20,", "unreadable-record"),
    ],
)
def test_a_bad_row_is_named(tmp_path, columns, row, code):
    result = run_table(tmp_path, [",".join([HEADER, *columns]), row], table_profile(**columns))
    assert found(result)[0] == (code, "2-transfer.csv, line 2")


def test_a_point_is_no_decimal_mark_where_the_profile_has_a_comma(tmp_path):
    toml = table_profile() + 'delimiter = ";"\ndecimal_mark = ","'
    result = run_table(tmp_path, [HEADER.replace(",", ";"), "Source1;B1;Dest1;A2;20.00"], toml)
    assert found(result)[0] == ("unreadable-record", "2-transfer.csv, line 2")


@pytest.mark.parametrize(
    ("header", "code"),
    [
        ("To,ToWell,From,FromWell,Volume", "wrong-header"),
        ("\xef\xbb\xbf" + HEADER, "unreadable-record"),
    ],
)
def test_the_header_is_exact(tmp_path, header, code):
    result = run_table(tmp_path, [header, "Source1,B1,Dest1,A2,20"], table_profile())
    assert found(result)[0] == (code, "2-transfer.csv, line 1")


def test_barcodes_can_stand_for_labels(tmp_path):
    toml = table_profile().replace("_label", "_barcode")
    assert run_table(tmp_path, [HEADER, "R1,B1,P1,A2,20"], toml).ok
    assert "unknown-label" in codes(run_table(tmp_path, [HEADER, "Source1,B1,P1,A2,20"], toml))


def test_a_kept_tip_carries_compound_over(tmp_path):
    lines = [HEADER + ",New", "Source1,B1,Dest1,A1,20,1", "Source1,B1,Dest1,A2,20,0"]
    result = run_table(tmp_path, lines, table_profile(New="new_tip"), [well("A1"), well("A2")])
    assert found(result) == [("carry-over", "2-transfer.csv, line 3")]


@pytest.mark.parametrize(("groups", "ok"), [("12", True), ("11", False), ("21", False)])
def test_contents_are_in_a_later_group(tmp_path, groups, ok):
    lines = [
        HEADER + ",Set",
        f"Source1,B1,Dest1,A1,20,{groups[0]}",
        f"Source1,B1,Dest1,A2,160,{groups[1]}",
    ]
    wells = [well("A1"), well("A2", amount=None)]
    result = run_table(tmp_path, lines, table_profile(Set="group"), wells)
    assert codes(result) == (set() if ok else {"wrong-order"})


@pytest.mark.parametrize(
    ("diluents", "min_ul", "expected"),
    [
        (("80", "0"), 20, set()),
        (("80", "0"), 21, {"underfill"}),
        (("0", "0"), 0, {"wrong-concentration"}),
        (("80", "5"), 0, {"not-ordered"}),
        (("80.005", "0"), 0, {"off-step"}),
    ],
)
def test_diluent_on_the_row_of_its_sample(tmp_path, diluents, min_ul, expected):
    lines = [
        HEADER + ",Water",
        f"Source1,B1,Dest1,A1,20,{diluents[0]}",
        f"Source1,B1,Dest1,A2,20,{diluents[1]}",
    ]
    wells = [well("A1", final_concentration=2, final_ul=100, min_ul=min_ul), well("A2")]
    result = run_table(tmp_path, lines, table_profile(Water="diluent_volume"), wells)
    assert codes(result) == expected


ECHO = (
    "Source Plate Name,Source Plate Type,Source Well,"
    "Destination Plate Name,Destination Well,Transfer Volume"
)


@pytest.mark.parametrize(
    ("plate_type", "volume_nl", "expected"),
    [
        ("384PP_DMSO2", "1000.0", set()),
        ("384PP_DMSO2", "1001.0", {"off-step"}),
        ("384PP_AQ_BP2", "1000.0", {"wrong-labware"}),
    ],
)
def test_an_echo_transfers_and_a_tecan_adds_the_solvent(tmp_path, plate_type, volume_nl, expected):
    result = replay(
        tmp_path,
        [tube("P2", amount=500, volume_ul=0, dead_ul=15)],
        [well("A1", amount=10, final_concentration=1, final_ul=10)],
        {
            "1-dilute.gwl": solvent(50, position=32),
            "2-transfer.csv": [ECHO, f"Source[1],{plate_type},P2,Destination[1],A1,{volume_nl}"],
            "3-topoff.gwl": solvent(9, "Dest1"),
        },
        profile="echo-550",
        toml='[solvent]\ninstrument = "tecan-evo"',
        rack_labware="echo-384pp",
    )
    assert codes(result) == expected
    assert holdings(result)["R1 P2"] == approx((49, 490), rel=1e-4)


def test_an_echo_cannot_draw_from_tubes(tmp_path):
    result = replay(tmp_path, [tube("A1")], [], {"2-transfer.csv": [ECHO]}, profile="echo-550")
    assert found(result) == [("wrong-deck", "b1, R1 at Source[1]")]


def test_a_deck_with_one_place_a_side_needs_no_labels(tmp_path):
    toml = """
        head = false
        solvent = false
        deck = { racks = ["S"], plates = ["D"] }
        [worklist]
        columns = [
            { header = "From", field = "source_well" },
            { header = "To", field = "destination_well" },
            { header = "Volume", field = "volume" },
            { header = "Mix", text = "3" },
        ]
    """
    assert run_table(tmp_path, ["From,To,Volume,Mix", "B1,A2,20,3"], toml).faults == ()
    changed_constant = run_table(tmp_path, ["From,To,Volume,Mix", "B1,A2,20,0"], toml)
    assert found(changed_constant) == [("unreadable-record", "2-transfer.csv, line 2")]


@pytest.mark.parametrize(
    ("channels", "faults"), [(2, [("carry-over", "1-dilute.csv, line 4")]), (1, [])]
)
def test_a_kept_tip_may_be_that_of_any_channel(tmp_path, channels, faults):
    toml = table_profile(Class="liquid_class", New="new_tip") + (
        f"[channels]\ncount = {channels}\n[[channels.bands]]\nsolvent_class = 'Jet'\n"
        "[solvent]\nfree_dispense = ['Jet']"
    )
    wells = {"A1": "Wet,1", "B1": "Jet,1", "C1": "Jet,0", "D1": "Jet,0"}
    rows = [f"Trough1,1,Source1,{name},200,{tip}" for name, tip in wells.items()]
    tubes = [tube(name, volume_ul=0) for name in wells]
    result = run_table(tmp_path, [f"{HEADER},Class,New", *rows], toml, [], "1-dilute.csv", tubes)
    assert found(result) == faults
