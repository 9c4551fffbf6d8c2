"""A head draws from every tube that is really under a tip."""

import pytest
from pytest import approx

from simulator.positions import read_selection
from tests.simulator.bench import codes, found, holdings, replay, table_profile, tube, well

NAMES = [f"{row}{column}" for column in range(1, 13) for row in "ABCDEFGH"]
HEADER = "From,FromWell,To,ToWell,Volume"
STAMP = "Source1,A1,Dest1,A1,20"
FIRST_TWO = "11" + "0" * 94
TWO_TUBES = [tube("A1"), tube("B1")]
TWO_WELLS = [well("A1"), well("B1", source=1)]
CLEAR = {"rest_is_empty": True}


def stamp(folder, tubes, wells, rows, *, name="2-stamp.csv", head="", tips=False, **options):
    columns = {"Tips": "tips"} if tips else {}
    toml = f"[head]\n{head}\n" + table_profile(**columns).replace("[worklist]", "[stamps]")
    files = {name: [",".join([HEADER, *columns]), *rows]}
    return replay(folder, tubes, wells, files, profile="dummy", toml=toml, **options)


def test_a_stamp_moves_one_volume_from_every_tube_with_the_heads_own_loss(tmp_path):
    tubes = [tube(name) for name in NAMES]
    wells = [well(name, source=index) for index, name in enumerate(NAMES)]
    result = stamp(tmp_path, tubes, wells, [STAMP], head="loss_ul = 1\nloss_fraction = 0.05")
    assert (result.faults, result.operations) == ((), 1)
    assert list(holdings(result).values()) == [approx((178, 1780))] * 96 + [(20, 200)] * 96


def test_a_quadrant_takes_every_other_well(tmp_path):
    tubes, wells = [tube("A1"), tube("H12")], [well("B2"), well("P24", source=1)]
    options = {"plate_labware": "plate-384", "rack": CLEAR}
    assert stamp(tmp_path, tubes, wells, ["Source1,A1,Dest1,B2,20"], **options).ok
    assert "wrong-well" in codes(stamp(tmp_path, tubes, wells, [STAMP], **options))
    assert "head-misfit" in codes(
        stamp(tmp_path, tubes, wells, ["Source1,A1,Dest1,C1,20"], **options)
    )


def test_unlisted_positions_count_as_occupied(tmp_path):
    result = stamp(tmp_path, TWO_TUBES, TWO_WELLS, [STAMP])
    assert (codes(result), result.fault_count) == ({"not-ordered"}, 94)
    assert "R1 C1" in result.faults[0].message


@pytest.mark.parametrize(
    "options",
    [
        {"rack": CLEAR},
        {"rack": {"empty_wells": [[n % 8, n // 8] for n in range(2, 96)]}},
        {"lift_out": NAMES[2:]},
    ],
)
def test_an_empty_or_lifted_position_gives_air(tmp_path, options):
    assert stamp(tmp_path, TWO_TUBES, TWO_WELLS, [STAMP], **options).faults == ()


def test_a_skipped_tube_must_be_lifted_out(tmp_path):
    tubes = [*TWO_TUBES, tube("C1", target=None, amount=None)]
    assert codes(stamp(tmp_path, tubes, TWO_WELLS, [STAMP], rack=CLEAR)) == {"not-ordered"}
    assert stamp(tmp_path, tubes, TWO_WELLS, [STAMP], rack=CLEAR, lift_out=["C1"]).ok


def test_a_well_of_a_plate_cannot_be_lifted_out(tmp_path):
    options = {"rack_labware": "plate-96-deep", "lift_out": NAMES[2:]}
    assert codes(stamp(tmp_path, TWO_TUBES, TWO_WELLS, [STAMP], **options)) == {
        "wrong-deck",
        "not-ordered",
    }


def test_lifted_tubes_are_back_for_the_channels_but_idle_tips_keep_out_of_liquid(tmp_path):
    toml = table_profile() + table_profile().replace("[worklist]", "[stamps]")
    by_head = {"2-stamp.csv": [HEADER, STAMP]}
    by_channels = {"2-transfer.csv": [HEADER, "Source1,B1,Dest1,B1,20"]}
    options = {"profile": "dummy", "toml": toml, "rack": CLEAR, "lift_out": ["B1"]}
    assert replay(tmp_path, TWO_TUBES, TWO_WELLS, by_head | by_channels, **options).ok
    (tmp_path / "late").mkdir()
    late = replay(tmp_path / "late", TWO_TUBES, TWO_WELLS, by_channels, by_head, **options)
    assert found(late) == [("idle-tip", "2-stamp.csv, line 2")]


def test_an_idle_tip_may_not_enter_a_well_that_an_earlier_stamp_filled(tmp_path):
    # Quadrant B1 of the 384 source is empty, and goes over the well that quadrant A1 fills.
    options = {"rack_labware": "plate-384", "rack": CLEAR}
    air = "Source1,B1,Dest1,A1,20"
    assert stamp(tmp_path, [tube("A1")], [well("A1")], [air, STAMP], **options).ok
    result = stamp(tmp_path, [tube("A1")], [well("A1")], [STAMP, air], **options)
    assert found(result) == [("idle-tip", "2-stamp.csv, line 3")]


@pytest.mark.parametrize("initial", [{"initial_ul": 5}, {"initial_amount": 5}])
def test_unlisted_wells_of_a_used_plate_count_as_occupied(tmp_path, initial):
    wells = [well("A1", **initial), well("B1", source=1)]
    result = stamp(tmp_path, TWO_TUBES, wells, [STAMP], rack=CLEAR)
    assert (codes(result), result.fault_count) == ({"idle-tip"}, 94)


@pytest.mark.parametrize(
    ("head", "pattern", "ok"),
    [
        ("partial_tips = true", FIRST_TWO, True),
        ("partial_tips = false", FIRST_TWO, False),
        ("partial_tips = true", FIRST_TWO[:-1], False),
        ("partial_tips = true", "0" * 96, False),
    ],
)
def test_tips_are_left_off_only_by_a_head_that_can(tmp_path, head, pattern, ok):
    result = stamp(tmp_path, TWO_TUBES, TWO_WELLS, [f"{STAMP},{pattern}"], head=head, tips=True)
    assert found(result)[:1] == ([] if ok else [("head-misfit", "2-stamp.csv, line 2")])


def test_the_head_does_not_fit_vials(tmp_path):
    result = stamp(tmp_path, TWO_TUBES, TWO_WELLS, [STAMP], rack_labware="vials-24-4000")
    assert found(result)[0] == ("head-misfit", "2-stamp.csv, line 2")


def test_the_head_has_its_own_range(tmp_path):
    result = stamp(tmp_path, TWO_TUBES, TWO_WELLS, [STAMP], head="min_ul = 25", rack=CLEAR)
    assert found(result) == [("out-of-range", "2-stamp.csv, line 2")]


def dilute(folder, count, volumes, **options):
    tubes = [tube(name, amount=1000, volume_ul=0) for name in NAMES[:count]]
    rows = [f"Reservoir1,1,Source1,A1,{volume}" for volume in volumes]
    return stamp(folder, tubes, [], rows, name="1-dilute-head.csv", rack=CLEAR, **options)


def test_a_solvent_stamp_dispenses_from_every_loaded_tip(tmp_path):
    assert dilute(tmp_path, 96, [100]).ok
    assert found(dilute(tmp_path, 95, [100])) == [("not-ordered", "1-dilute-head.csv, line 2")]
    assert codes(dilute(tmp_path, 96, [100], fill_ul=9600)) == {"empty-trough"}


def test_solvent_by_the_head_keeps_the_solvent_minimum(tmp_path):
    result = dilute(tmp_path, 96, [96, 4], head="[solvent]\nmin_ul = 5")
    assert found(result) == [("out-of-range", "1-dilute-head.csv, line 3")]


FULL = "0C08" + "\xaf" * 13 + "O"
LOAD = 'B;UserPrompt("Load fresh MCA tip boxes",1,-1);'
GET = "B;MCAGetDitis(52,0,20,96,0,0);"
DROP = "B;MCADropDitis(58,0,1,0,0,0);"
TAKE = f'B;MCAAspirate("DMSO wet contact","20.00",16,0,"{FULL}",0,0);'
GIVE = f'B;MCADispense("DMSO wet contact","20.00",28,0,"{FULL}",0,0);'


def mca(folder, lines, wells=TWO_WELLS, **options):
    files = {"2-stamp.gwl": lines}
    return replay(folder, TWO_TUBES, wells, files, profile="tecan-evo-mca96", rack=CLEAR, **options)


def test_selections_are_read_by_the_bit():
    assert read_selection(FULL) == (8, 12, list(range(96)))
    assert read_selection("0C08" + "52" + "0" * 12) == (8, 12, [0, 2, 8])
    for broken in (FULL[:-1], FULL + "0", FULL[:-1] + "\xaf", "0C08" + "0" * 14, ""):
        assert read_selection(broken) is None


def test_mca_commands_pour(tmp_path):
    result = mca(tmp_path, [LOAD, GET, TAKE, GIVE, DROP])
    assert (result.faults, result.warnings) == ((), ())
    assert holdings(result)["P1 B1"] == (20, 200)


def test_an_mca_quadrant_holds_the_byte_that_looks_like_a_line_end(tmp_path):
    bits = [cell % 2 == 0 and cell // 16 % 2 == 0 for cell in range(384)]
    quadrant = "1810" + "".join(
        chr(48 + sum(bit << n for n, bit in enumerate(bits[at : at + 7])))
        for at in range(0, 384, 7)
    )
    assert "\x85" in quadrant
    lines = [LOAD, GET, TAKE, GIVE.replace(FULL, quadrant), DROP]
    wells = [well("A1"), well("C1", source=1)]
    assert mca(tmp_path, lines, wells, plate_labware="plate-384").faults == ()


@pytest.mark.parametrize(
    ("lines", "code", "line"),
    [
        ([LOAD, TAKE, GIVE, DROP], "no-tip", 2),
        ([GET, TAKE, GIVE, DROP], "no-tip", 1),
        ([LOAD, GET, DROP, GET, TAKE, GIVE, DROP], "no-tip", 4),
        ([LOAD, GET, TAKE, GIVE], "tip-left-on", 2),
        ([LOAD, GET, TAKE, DROP], "left-in-tip", 3),
        ([LOAD, GET, GIVE, DROP], "empty-tip", 3),
        ([LOAD, GET, TAKE, GIVE, TAKE, GIVE, DROP], "carry-over", 5),
        ([LOAD, GET, TAKE, GIVE.replace("28,0", "28,1"), DROP], "unknown-label", 4),
        ([LOAD, GET, TAKE, GIVE.replace("0C08", "080C"), DROP], "head-misfit", 4),
        ([LOAD, GET, TAKE, GIVE.replace("O", "N"), DROP], "head-misfit", 4),
        ([LOAD, GET, TAKE, GIVE.replace("\xaf", "\xc2\xaf"), DROP], "unreadable-record", 4),
        ([LOAD, GET, TAKE, GIVE, "B;MCAMix(1);", DROP], "unmodelled-record", 5),
    ],
)
def test_a_bad_mca_command_is_named(tmp_path, lines, code, line):
    assert found(mca(tmp_path, lines))[0] == (code, f"2-stamp.gwl, line {line}")
