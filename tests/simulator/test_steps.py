"""Runs of format 2: pools, intermediates and chains. Expected figures are hand arithmetic."""

import json
import random
from collections import Counter
from fractions import Fraction

import pytest
from pytest import approx

from simulator import replay_run
from tests.simulator.bench import (
    codes,
    delivery,
    found,
    mix,
    solvent,
    table_profile,
    transfer,
    trip,
    tube,
    vessel,
    write_steps,
)
from writers.inventory import inventory_csv

DILUTE, TRANSFER, TOPOFF = "1-dilute.gwl", "2-transfer.gwl", "3-topoff.gwl"
TWO_TUBES = [tube("A1"), tube("B1", amount=1000, target=5)]  # 10 mM and 5 mM


def replay(folder, *arguments, **options):
    return replay_run(write_steps(folder, *arguments, **options))


def within_plate(volume, source, target):
    return trip("Dest1", source, "Dest1", target, volume, "DMSO wet contact")


def rows(result, holder="P1"):
    """(well, compound, volume in µL, amount) for each row of the inventory."""
    names = ("rack_or_plate", "well", "compound", "volume_ul", "amount")
    table = zip(*(result.inventory[name].tolist() for name in names), strict=True)
    return [(*row[1:4], round(row[4], 9)) for row in table if row[0] == holder]


def pool(folder, lines):
    deliveries = [delivery(0, 0, 200, 2), delivery(0, 1, 150, 1.5)]
    steps = [(TRANSFER, lines), (TOPOFF, solvent(50, "Dest1"))]
    return replay(folder, [*TWO_TUBES, tube("C1")], [vessel("A1", final_ul=100)], deliveries, steps)


def test_a_pool_has_a_row_for_each_compound(tmp_path):
    result = pool(tmp_path, transfer(30, source=2) + transfer(20))
    assert result.faults == ()
    assert rows(result) == [("A1", "CPD-A1", 100, 200), ("A1", "CPD-B1", 100, 150)]
    assert result.inventory["concentration"][-2:].tolist() == [2, 1.5]


def test_each_compound_of_a_pool_is_judged_although_the_sum_is_right(tmp_path):
    # 150 + 200 nmol in place of 200 + 150, in 5 µL more.
    assert found(pool(tmp_path, transfer(15) + transfer(40, source=2))) == [
        ("wrong-amount", "P1 A1, CPD-A1"),
        ("wrong-amount", "P1 A1, CPD-B1"),
        ("wrong-volume", "P1 A1"),
    ]


def test_a_pool_takes_no_other_compound(tmp_path):
    assert found(pool(tmp_path, transfer(20) + transfer(30, source=3))) == [
        ("wrong-well", "2-transfer.gwl, line 5"),
        ("not-delivered", "P1 A1, CPD-B1"),
    ]


def test_an_edit_to_a_pool_is_compared_with_the_inventory(tmp_path):
    planned = pool(tmp_path, transfer(20) + transfer(30, source=2))
    (tmp_path / "inventory.csv").write_bytes(b"".join(inventory_csv(planned.inventory)))
    path = tmp_path / "worklists/b1" / TOPOFF
    path.write_bytes(path.read_bytes().replace(b";50;", b";50.1;"))
    assert found(replay_run(tmp_path)) == [("changed-volume", "P1 A1")]


@pytest.mark.parametrize(("liquid", "expected"), [(4, set()), (5, {"wrong-well", "wrong-amount"})])
def test_any_tube_of_a_liquid_may_serve_its_deliveries_which_add_up(tmp_path, liquid, expected):
    tubes = [tube("A1", liquid=4), tube("B1", liquid=liquid)]
    steps = [(TRANSFER, transfer(5) + transfer(25, source=2))]
    result = replay(tmp_path, tubes, [vessel("A1")], [delivery(0), delivery(0, 0, 100)], steps)
    assert codes(result) == expected


def test_a_pool_of_1536_is_drawn_from_exactly(tmp_path):
    # Tube n holds n + 1 mM. 0.1 µL of each makes 153.6 µL, of which a quarter goes on.
    tubes = [
        tube("A1", row=n % 32, column=n // 32, amount=200 * (n + 1), target=n + 1)
        for n in range(1536)
    ]
    deliveries = [
        delivery(well, n, (n + 1) * share)
        for well, share in enumerate((0.075, 0.025))
        for n in range(1536)
    ]
    pooling = [line for n in range(1536) for line in transfer(0.1, source=n + 1)]
    result = replay(
        tmp_path,
        tubes,
        [vessel("A1"), vessel("B1")],
        deliveries,
        [(TRANSFER, pooling), mix(1), ("2-split.gwl", within_plate(38.4, 1, 2))],
        toml="[channels]\nmin_ul = 0.1\n[labware.tubes-96-1400]\nrows = 32\ncolumns = 48",
    )
    assert result.faults == ()
    assert result.inventory["amount"][1536:] == approx([entry["amount"] for entry in deliveries])


def through_intermediate(folder, fill=None, mixed=(1,), **intermediate):
    """10 µL of 10 mM and 90 µL of solvent make 1 mM in P1, which moves to the rack's place."""
    wells = [vessel("A1", role="intermediate", **intermediate), vessel("A1", plate=1)]
    first = [(DILUTE, solvent(90, "Dest1")), (TRANSFER, fill or transfer(10)), mix(*mixed)]
    second = [(TRANSFER, transfer(5))]
    return replay(
        folder, TWO_TUBES, wells, [delivery(1, 0, 5)], first, second, holders=[(0, 1), (1, 2)]
    )


def test_an_intermediate_serves_a_later_batch(tmp_path):
    result = through_intermediate(tmp_path, dead_ul=95)
    assert result.faults == ()
    assert rows(result) == [("A1", "CPD-A1", 95, 95)]
    assert rows(result, "P2") == [("A1", "CPD-A1", 5, 5)]


@pytest.mark.parametrize(
    ("changes", "code", "place"),
    [
        ({"mixed": (0,)}, "wrong-order", "b2/2-transfer.gwl, line 1"),
        ({"dead_ul": 95.001}, "dead-volume", "b2/2-transfer.gwl, line 1"),
        ({"min_ul": 10.001}, "underfill", "P1 A1"),
        ({"fill": transfer(11)}, "wrong-amount", "P2 A1, CPD-A1"),
        ({"fill": transfer(20, source=2)}, "wrong-well", "b2/2-transfer.gwl, line 2"),
        ({"fill": transfer(10) + transfer(5, 2)}, "wrong-well", "b1/2-transfer.gwl, line 5"),
        ({"fill": ["C;"]}, "not-ordered", "b2/2-transfer.gwl, line 2"),  # it gives plain solvent
    ],
)
def test_a_fault_on_the_way_through_an_intermediate(tmp_path, changes, code, place):
    fault = through_intermediate(tmp_path, **changes).faults[0]
    assert (fault.code, fault.where.removeprefix("worklists/")) == (code, place)


# 60 µL into A1, 40 of it on into B1, and 10 of that on into C1.
CHAIN = [transfer(60), within_plate(40, 1, 2), within_plate(10, 2, 3)]
CHAIN_ROWS = ["Source1,A1,Dest1,A1,60", "Dest1,A1,Dest1,B1,40", "Dest1,B1,Dest1,C1,10"]
CHAIN_END = [("A1", "CPD-A1", 20, 200), ("B1", "CPD-A1", 30, 300), ("C1", "CPD-A1", 10, 100)]


def chain(folder, file, **options):
    wells = [vessel(name) for name in ("A1", "B1", "C1")]
    deliveries = [delivery(n, 0, amount) for n, amount in enumerate((200, 300, 100))]
    return replay(folder, [tube("A1")], wells, deliveries, [file], **options)


def test_a_chain_within_one_gwl(tmp_path):
    result = chain(tmp_path, (TRANSFER, [*CHAIN[0], "B;", *CHAIN[1], "B;", *CHAIN[2]]))
    assert (result.faults, rows(result)) == ((), CHAIN_END)


@pytest.mark.parametrize(
    ("lines", "code", "line"),
    [
        ([*CHAIN[0], "B;", *CHAIN[1], *CHAIN[2]], "wrong-order", 8),
        ([*CHAIN[0], "B;", *CHAIN[2], *CHAIN[1]], "wrong-order", 9),
        ([*CHAIN[0], "B;", *CHAIN[2], "B;", *CHAIN[1]], "dry-source", 5),
    ],
)
def test_a_gwl_must_force_the_order_of_a_chain(tmp_path, lines, code, line):
    assert found(chain(tmp_path, (TRANSFER, lines)))[0] == (code, f"{TRANSFER}, line {line}")


@pytest.mark.parametrize(("groups", "lines"), [("123", []), ("122", [4]), (None, [3, 4])])
def test_only_groups_force_the_order_of_a_table(tmp_path, groups, lines):
    table = ["From,FromWell,To,ToWell,Volume", *CHAIN_ROWS]
    if groups:
        table = [f"{row},{group}" for row, group in zip(table, ["Set", *groups], strict=True)]
    toml = table_profile(Set="group") if groups else table_profile()
    result = chain(tmp_path, ("2-transfer.csv", table), profile="dummy", toml=toml)
    assert [place for code, place in found(result) if code == "wrong-order"] == [
        f"2-transfer.csv, line {line}" for line in lines
    ]
    assert lines or (result.faults, rows(result)) == ((), CHAIN_END)


@pytest.mark.parametrize(("mixed", "expected"), [((1,), set()), ((), {"wrong-order"})])
def test_a_serial_dilution_is_mixed_between_its_points(tmp_path, mixed, expected):
    # 20 µL of 10 mM in 100 is 2 mM, and half of that in 100 is 1 mM.
    wells = [vessel("A1", final_ul=50), vessel("B1", final_ul=100)]
    steps = [
        (DILUTE, solvent(80, "Dest1") + solvent(50, "Dest1", 2)),
        (TRANSFER, transfer(20)),
        mix(*mixed),
        ("2-second.gwl", within_plate(50, 1, 2)),
    ]
    deliveries = [delivery(0, 0, 100, 2), delivery(1, 0, 100, 1)]
    assert codes(replay(tmp_path, [tube("A1")], wells, deliveries, steps)) == expected


@pytest.mark.parametrize(("mixed", "expected"), [((0,), set()), ((1,), {"wrong-order"})])
def test_a_solid_is_mixed_once_it_is_dissolved(tmp_path, mixed, expected):
    steps = [(DILUTE, solvent(200)), mix(*mixed), (TRANSFER, transfer(20))]
    result = replay(tmp_path, [tube("A1", volume_ul=0)], [vessel("A1")], [delivery(0)], steps)
    assert codes(result) == expected


@pytest.mark.parametrize(("second", "expected"), [(1, set()), (2, {"wrong-order"})])
def test_two_additions_need_no_mixing_only_if_they_are_from_one_vessel(tmp_path, second, expected):
    tubes = [tube("A1", liquid=0), tube("B1", liquid=0)]
    lines = [*transfer(20), "B;", *transfer(20, second), "B;", *within_plate(20, 1, 2)]
    wells = [vessel("A1", role="intermediate"), vessel("B1")]
    assert codes(replay(tmp_path, tubes, wells, [delivery(1)], [(TRANSFER, lines)])) == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [({"final_ul": 50}, set()), ({"final_ul": 60}, {"wrong-volume"}), ({}, {"not-ordered"})],
)
def test_a_well_with_no_delivery_has_one_row(tmp_path, changes, expected):
    steps = [(TOPOFF, solvent(50, "Dest1"))]
    result = replay(tmp_path, [tube("A1")], [vessel("A1", **changes)], [], steps)
    assert (codes(result), rows(result)) == (expected, [("A1", "", 50, 0)])


def test_a_well_with_nothing_ordered_is_not_drawn_from(tmp_path):
    wells = [vessel("A1", initial_ul=50), vessel("B1", role="intermediate")]
    result = replay(tmp_path, [tube("A1")], wells, [], [(TRANSFER, within_plate(5, 1, 2))])
    assert found(result) == [("not-ordered", "2-transfer.gwl, line 1")]


def test_the_optional_columns_may_be_absent(tmp_path):
    write_steps(tmp_path, [tube("A1")], [vessel("A1")], [delivery(0)], [(TRANSFER, transfer(20))])
    document = json.loads((tmp_path / "order.json").read_bytes())
    del document["wells"]["role"], document["wells"]["dead_ul"]
    (tmp_path / "order.json").write_text(json.dumps(document), encoding="utf-8")
    assert replay_run(tmp_path).ok


@pytest.mark.parametrize("seed", range(20))
def test_it_ends_as_a_pour_of_one_move_at_a_time_in_fractions(tmp_path, seed):
    draw = random.Random(seed)
    tubes, wells = [("Source1", n) for n in (1, 2, 3)], [("Dest1", n) for n in range(1, 7)]
    volume = dict.fromkeys(tubes, Fraction(200)) | dict.fromkeys(wells, Fraction(0))
    held = {place: Counter() for place in volume}
    for place in tubes:
        held[place][f"CPD-{'ABC'[place[1] - 1]}1"] = Fraction(2000)
    lines, gave, took = [], set(), set()
    for _ in range(40):
        source = draw.choice([place for place in volume if volume[place] >= 25])
        target = draw.choice([place for place in wells if place != source])
        if source in took or target in gave or draw.random() < 0.2:
            lines.append("B;")
            gave, took = set(), set()
        gave.add(source)
        took.add(target)
        given = draw.randint(2, 20)
        lines += trip(*source, *target, given)
        taken = given * Fraction(11, 10) + 1
        for compound, amount in list(held[source].items()):
            held[target][compound] += amount * given / volume[source]
            held[source][compound] -= amount * taken / volume[source]
        volume[source] -= taken
        volume[target] += given

    result = replay(
        tmp_path,
        [tube(f"{row}1", dead_ul=0) for row in "ABC"],
        [vessel(f"{row}1") for row in "ABCDEF"],
        [delivery(well, source) for well in range(6) for source in range(3)],
        [(TRANSFER, lines)],
        toml="[channels]\nloss_ul = 1\nloss_fraction = 0.1",
    )
    expected = [
        (
            f"{'ABCDEF'[place[1] - 1]}1",
            compound,
            approx(float(volume[place])),
            approx(float(amount)),
        )
        for place in volume
        for compound, amount in sorted(held[place].items()) or [("", 0)]
    ]
    assert rows(result, "R1") + rows(result) == expected
    assert not [fault for fault in result.faults if "both takes and gives" in fault.message]
