"""Backfills, doses, volumes and partial runs, written by hand. Figures are hand arithmetic."""

import json

import pytest

from rackplan.verification import Verifier
from simulator import OrderFileError, replay_run
from tests.simulator.bench import (
    codes,
    delivery,
    found,
    mix,
    solvent,
    transfer,
    trip,
    tube,
    vessel,
    well,
    write_run,
    write_steps,
)
from writers.inventory import inventory_csv

DILUTE, TRANSFER, TOPOFF = "1-dilute.gwl", "2-transfer.gwl", "3-topoff.gwl"
HEADER = (
    "Source Plate Name,Source Plate Type,Source Well,"
    "Destination Plate Name,Destination Well,Transfer Volume"
)
ECHO = {"profile": "echo-550", "rack_labware": "echo-384pp", "plate_labware": "echo-384pp"}


def replay(folder, *arguments, **options):
    return replay_run(write_steps(folder, *arguments, **options))


def lines(table):
    return b"".join(inventory_csv(table)).decode().splitlines()[1:]


def drops(*moves):
    """Each move is (source well, destination well, nL)."""
    rows = [f"Source[1],,{source},Destination[1],{target},{nl}" for source, target, nl in moves]
    return "2-transfer.csv", [HEADER, *rows]


def stock(name, **changes):
    """40 µL at 10 mM."""
    return tube(name, **{"amount": 400, "volume_ul": 40, "dead_ul": 15} | changes)


def prefill(index, volume_ul):
    return {"do": "prefill", "wells": [index], "volumes_ul": [volume_ul]}


# 500 and 497.5 nL of 10 mM in an assay of 50 µL, and a well of DMSO. One drop is 0.5% of 500 nL.
DOSES = [("A1", "A1", 500), ("B1", "B1", 497.5)]
BACKFILLS = [("C1", "B1", 2.5), ("C1", "C1", 500)]


def assay(folder, moves, dmso_ul=40, **changes):
    dmso = stock("C1", compound="DMSO", amount=0, target=0, volume_ul=dmso_ul, is_solvent=True)
    shared = {"assay_ul": 50, "max_added_ul": 0.5, "backfill_to_largest": True} | changes
    wells = [vessel("A1", **shared), vessel("B1", **shared), vessel("C1", role="solvent", **shared)]
    wells.append(vessel("D1", role="kept", initial_ul=30))
    asked = [delivery(0, 0, 5, 0.1), delivery(1, 1, 4.975, 0.0995)]
    return replay(folder, [stock("A1"), stock("B1"), dmso], wells, asked, [drops(*moves)], **ECHO)


def test_an_assay_plate_is_mapped_in_the_assay_volume(tmp_path):
    result = assay(tmp_path, DOSES + BACKFILLS)
    assert found(result) == []
    assert lines(result.platemap) == [
        "P1,A1,sample,CPD-A1,0.1,mM,1,0.1,0.5,yes,",
        "P1,B1,sample,CPD-B1,0.0995,mM,1,0.0995,0.5,yes,",
        "P1,C1,solvent,DMSO,0,mM,1,0,0.5,yes,",
        "P1,D1,kept,,,mM,0,,30,yes,",
    ]
    assert lines(result.inventory)[-2:] == [
        "P1,C1,,,0.5,0,nmol,0,mM,no",
        "P1,D1,,,30,0,nmol,0,mM,no",
    ]


@pytest.mark.parametrize("stated", [{}, {"backfill_to_largest": False, "backfill_ul": 0.5}])
@pytest.mark.parametrize(
    ("backfills", "wrong"),
    [
        (BACKFILLS, []),
        (BACKFILLS[1:], ["P1 B1, CPD-B1"]),
        (BACKFILLS[:1], ["P1 C1"]),
        ([], ["P1 B1, CPD-B1", "P1 C1"]),
    ],
)
def test_a_dropped_backfill_fails_even_inside_the_tolerance(tmp_path, stated, backfills, wrong):
    result = assay(tmp_path, DOSES + backfills, **stated)
    assert found(result) == [("wrong-backfill", name) for name in wrong]


def test_solvent_cannot_raise_the_largest_volume(tmp_path):
    more = [("C1", name, 50) for name in ("A1", "B1", "C1")]
    result = assay(tmp_path, DOSES + BACKFILLS + more, max_added_ul=None)
    assert [code for code, _ in found(result)] == ["wrong-backfill"] * 3


@pytest.mark.parametrize(
    ("moves", "changes", "expected"),
    [
        ([("C1", "A1", 2.5)], {}, {"over-max-solvent"}),
        ([("C1", "D1", 2.5)], {}, {"not-ordered"}),
        ([("A1", "D1", 2.5)], {}, {"wrong-well"}),
        ([], {"dmso_ul": 15.5}, {"dead-volume"}),
        ([], {"dmso_ul": 15.5025}, set()),
        ([("C1", "C1", 1)], {}, {"out-of-range", "over-max-solvent"}),
        ([], {"initial_ul": 49.6}, {"overflow"}),
    ],
)
def test_the_limits_of_an_assay_plate(tmp_path, moves, changes, expected):
    assert codes(assay(tmp_path, DOSES + BACKFILLS + moves, **changes)) == expected


def test_a_swapped_control_fails(tmp_path):
    moves = [("C1", "A1", 500), ("A1", "C1", 500), DOSES[1], BACKFILLS[0]]
    assert codes(assay(tmp_path, moves)) == {"wrong-well", "not-delivered"}


# 200 nL of 10 mM into 19.8 µL gives 0.1 mM, and once more 0.001 mM. 100 nL of that is 0.0001 nmol.
FIRST = [prefill(1, 19.8), drops(("A1", "A1", 200)), mix(1)]
SECOND = [prefill(2, 19.8), drops(("A1", "B1", 200)), mix(1)]
DOSE = [drops(("B1", "A2", 100))]


def levels(folder, *batches, holders=((0, 2), (2, 1), (1, 2))):
    """The stock goes to P2 A1, from there to P1 B1, and from there to P2 A2."""
    wells = [
        vessel("A2", plate=1, assay_ul=50),
        vessel("A1", plate=1, role="intermediate", dead_ul=15),
        vessel("B1", role="intermediate", dead_ul=15),
    ]
    asked = [delivery(0, 0, 0.0001, 0.000002)]
    return replay(folder, [stock("A1")], wells, asked, *batches, holders=holders, **ECHO)


def test_a_dose_through_two_levels(tmp_path):
    result = levels(tmp_path, FIRST, SECOND, DOSE)
    assert found(result) == []
    assert lines(result.inventory)[1:] == [
        "P2,A2,CPD-A1,,0.1,0.0001,nmol,0.001,mM,no",
        "P2,A1,CPD-A1,,19.8,1.98,nmol,0.1,mM,no",
        "P1,B1,CPD-A1,,19.9,0.0199,nmol,0.001,mM,no",
    ]


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        (FIRST[1:], {"dead-volume", "wrong-amount"}),
        (FIRST[:2], {"wrong-order"}),
        ([*FIRST[1:], FIRST[0]], {"wrong-order"}),
        ([prefill(2, 0.01), *FIRST], {"wrong-deck"}),
        ([prefill(0, 1), *FIRST], {"not-ordered"}),
    ],
)
def test_a_missing_or_misplaced_prefill_or_mix_fails(tmp_path, first, expected):
    assert codes(levels(tmp_path, first, SECOND, DOSE)) == expected


def test_two_levels_out_of_order_fail(tmp_path):
    result = levels(tmp_path, SECOND, FIRST, DOSE, holders=((2, 1), (0, 2), (1, 2)))
    # The second level gets nothing, so the well gets plain solvent.
    assert codes(result) == {"dry-source", "not-ordered", "not-delivered"}


@pytest.mark.parametrize(
    ("volume_ul", "expected"),
    [(20, set()), (15, {"dead-volume"}), (0, {"dry-source", "wrong-volume"}), (301, {"overflow"})],
)
def test_a_supply_of_solvent_in_an_added_plate(tmp_path, volume_ul, expected):
    wells = [vessel("A1", role="solvent", final_ul=0.1)]
    wells.append(vessel("A1", plate=1, role="solvent", dead_ul=15))
    steps = [prefill(1, volume_ul), drops(("A1", "A1", 100))]
    options = {"holders": [(2, 1)], "added": True} | ECHO
    result = replay(tmp_path, [stock("A1")], wells, [], steps, **options)
    assert codes(result) == expected
    assert result.platemap["plate"].tolist() == ["P1"]


@pytest.mark.parametrize(("instrument", "passes"), [("solvent", True), ("main", False)])
def test_the_solvent_instrument_moves_a_tube_to_an_echo_plate(tmp_path, instrument, passes):
    write_steps(
        tmp_path,
        [tube("A1")],
        [vessel("A1", role="intermediate", dead_ul=15), vessel("A1", plate=1)],
        [delivery(1, 0, None, volume_ul=0.1)],
        [(TRANSFER, transfer(30))],
        [drops(("A1", "A1", 100))],
        holders=[(0, 1), (1, 2)],
        toml='[solvent]\ninstrument = "tecan-evo"',
        **ECHO | {"rack_labware": "tubes-96-1400"},
    )
    path = tmp_path / "order.json"
    document = json.loads(path.read_bytes())
    document["batches"][0]["steps"][0]["instrument"] = instrument
    path.write_text(json.dumps(document), encoding="utf-8")
    assert replay_run(tmp_path).ok == passes


def test_an_echo_cannot_draw_from_tubes(tmp_path):
    steps = [drops(("A1", "A1", 100))]
    asked = [delivery(0, 0, 1)]
    result = replay(tmp_path, [tube("A1")], [vessel("A1")], asked, steps, profile="echo-550")
    assert found(result) == [("wrong-deck", "b1, R1 at Source[1]")]


POOLED = transfer(20) + transfer(10, source=2) + transfer(10, source=2)


def pool(folder, *steps):
    tubes = [tube("A1"), tube("B1", compound="=B", amount=0, target=0, amount_unknown=True)]
    asked = [delivery(0, source, None, volume_ul=20) for source in (0, 1)]
    return replay(folder, tubes, [vessel("A1")], asked, list(steps))


def test_a_pool_by_volume_with_a_liquid_of_unknown_strength(tmp_path):
    result = pool(tmp_path, (TRANSFER, POOLED))
    assert found(result) == []
    assert lines(result.inventory)[1:] == [
        "R1,B1,'=B,,180,,nmol,,mM,no",
        "P1,A1,CPD-A1,,40,200,nmol,5,mM,no",
        "P1,A1,'=B,,40,,nmol,,mM,no",
    ]
    assert lines(result.platemap) == [
        "P1,A1,sample,CPD-A1,5,mM,100,,40,yes,",
        "P1,A1,sample,'=B,,mM,100,,40,yes,",
    ]
    (tmp_path / "inventory.csv").write_bytes(b"".join(inventory_csv(result.inventory)))
    path = tmp_path / "worklists" / "b1" / TRANSFER
    path.write_bytes(path.read_bytes().replace(b";;10;", b";;10.1;", 2))
    assert found(replay_run(tmp_path)) == [
        ("changed-volume", "R1 B1, =B"),
        ("changed-volume", "P1 A1"),
    ]


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([(TRANSFER, POOLED[:3])], "not-delivered"),
        ([(TRANSFER, POOLED[:6])], "wrong-amount"),
        ([(DILUTE, solvent(50, position=2)), mix(0), (TRANSFER, POOLED)], "not-ordered"),
    ],
)
def test_a_pool_short_of_a_source_or_a_trip_or_watered_down_fails(tmp_path, steps, expected):
    assert codes(pool(tmp_path, *steps)) == {expected}


@pytest.mark.parametrize(("last_ul", "expected"), [(80, set()), (70, {"contents-left"})])
def test_contents_may_come_in_several_trips(tmp_path, last_ul, expected):
    trips = [[(TRANSFER, transfer(volume))] for volume in (100, last_ul)]
    result = replay(tmp_path, [tube("A1")], [vessel("A1")], [delivery(0, 0, None)], *trips)
    assert codes(result) == expected


@pytest.mark.parametrize(
    ("dose_ul", "topoff", "expected"),
    [(10, [], set()), (9, [], {"wrong-concentration"}), (11, solvent(9, "Dest1"), {"not-ordered"})],
)
def test_a_dose_into_liquid_is_judged_on_the_end_volume(tmp_path, dose_ul, topoff, expected):
    # 10 µL of 10 mM into 90 µL is 1 mM, as is 11 µL into 99 µL.
    asked = [delivery(0, 0, 90, 1, into_liquid=True)]
    steps = [(TRANSFER, transfer(dose_ul)), (TOPOFF, topoff)]
    result = replay(tmp_path, [tube("A1")], [vessel("A1", initial_ul=90)], asked, steps)
    assert codes(result) == expected


def partial(folder, more=(), topoffs=((1, 20), (2, 50)), status="partial"):
    wells = [vessel(name, final_ul=50, left_out=name == "C1") for name in ("A1", "B1", "C1")]
    asked = [delivery(n, 0, 400, 8, instead_ul=ul) for n, ul in enumerate((30, 0, None))]
    first = [line for position, ul in topoffs for line in solvent(ul, "Dest1", position)]
    steps = [(DILUTE, first), (TRANSFER, [*transfer(30), *more])]
    return replay(folder, [tube("A1")], wells, asked, steps, status=status)


def test_nearest_and_left_out_wells_are_flagged(tmp_path):
    result = partial(tmp_path)
    assert found(result) == []
    assert lines(result.platemap) == [
        "P1,A1,sample,CPD-A1,6,mM,100,8,50,no,nearest",
        "P1,B1,sample,CPD-A1,0,mM,100,8,50,no,nearest",
        "P1,C1,sample,CPD-A1,,mM,,8,0,no,left out",
    ]


def test_a_partial_run_is_held_to_what_it_says(tmp_path):
    assert codes(partial(tmp_path, topoffs=[(1, 20)])) == {"wrong-volume"}
    assert codes(partial(tmp_path, transfer(40, target=3))) == {"wrong-well"}
    assert codes(partial(tmp_path, transfer(5), [(1, 15), (2, 50)])) == {"wrong-amount"}
    with pytest.raises(OrderFileError, match="only a partial run"):
        partial(tmp_path, status="planned")


def test_nothing_is_drawn_from_a_kept_well(tmp_path):
    wells = [vessel("A1", role="kept", initial_ul=50), vessel("B1", role="solvent", final_ul=20)]
    steps = [(TRANSFER, trip("Dest1", 1, "Dest1", 2, 20, "DMSO wet contact"))]
    assert "not-ordered" in codes(replay(tmp_path, [tube("A1")], wells, [], steps))


@pytest.mark.parametrize("wells", [[well("A1")], []])
def test_a_run_of_format_1_has_a_platemap_if_it_has_wells(tmp_path, wells):
    write_run(tmp_path, [tube("A1")], wells, {TRANSFER: transfer(20) if wells else []})
    with Verifier(tmp_path) as verifier:
        verdict = verifier.verdict(lambda: None)
    assert verdict.faults == []
    path = tmp_path / "platemap.csv"
    assert (path.read_text(encoding="utf-8-sig").splitlines() if path.exists() else []) == [
        "plate,well,role,compound,concentration,concentration_unit,solvent_percent,"
        "ordered_concentration,volume_ul,in_tolerance,note",
        "P1,A1,sample,CPD-A1,10,mM,100,,20,yes,",
    ] * len(wells)
