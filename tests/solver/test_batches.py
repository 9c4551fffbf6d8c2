"""The deck's capacity and the troughs'."""

from tests.solver.orders import dry_rack, moves, order, plate, profile, tube, wells


def small_deck(troughs=("T1",), head=False):
    deck = {"racks": ["S1", "S2"], "plates": ["D1", "D2"], "troughs": list(troughs)}
    return profile(head=head, deck={**deck, "trough_labware": "trough-50ml"})


def names(batch, role):
    return [slot.name for slot in batch.slots if slot.role == role]


def fills(plan):
    return [[slot.fill_ul for slot in batch.slots if slot.fill_ul] for batch in plan.batches]


def test_racks_are_packed_up_to_the_decks_capacity():
    racks = [t for name in "ABC" for t in dry_rack(name, count=2)]
    plan = order(racks, [plate("{rack}-p", amount=100)], profile=small_deck()).replayed()
    assert [names(batch, "rack") for batch in plan.batches] == [["A", "B"], ["C"]]
    assert plan.batches[1].deck == {"S1": "C", "D1": "C-p", "T1": "DMSO"}


def test_a_rack_with_many_plates_is_diluted_first_and_emptied_and_topped_off_last():
    destinations = [plate("Rest", amount="contents"), plate(copies=4, amount=100)]
    rack = dry_rack(count=2, final_concentration=5)
    plan = order(rack, destinations, profile=small_deck(), target="10 mM").replayed()
    assert [names(b, "plate") for b in plan.batches] == [
        ["P1-1", "P1-2"],
        ["P1-3", "P1-4"],
        ["Rest"],
    ]
    stages = [
        (len(moves(b, "1-dilute")), len(moves(b, "2-transfer")), len(moves(b, "3-topoff")))
        for b in plan.batches
    ]
    assert stages == [(2, 4, 0), (0, 4, 0), (0, 2, 2)]
    assert [set(moves(b, "2-transfer").group) for b in plan.batches] == [{1}, {1}, {2}]


def test_the_trough_is_filled_with_what_is_drawn_and_its_dead_volume():
    # 300 + 301 µL and 600 dead, to the next 100 µL.
    assert fills(order(dry_rack(count=2), profile=small_deck()).replayed()) == [[1300]]


def test_solvent_spreads_over_troughs_and_then_over_batches():
    # 96 × 900 µL: 54 trips fit in the 49,400 µL that a trough can give.
    rack, destinations = [tube(well, amount=9000) for well in wells()], [plate(amount=100)]
    two = order(rack, destinations, profile=small_deck(["T1", "T2"])).replayed()
    assert fills(two) == [[54 * 900 + 600, 42 * 900 + 600]]
    one = order(rack, destinations, profile=small_deck()).replayed()
    assert fills(one) == [[54 * 900 + 600], [42 * 900 + 600]]
    assert [(tuple(b.by_hand("shake")), len(moves(b, "2-transfer"))) for b in one.batches] == [
        ((), 0),
        ((0,), 96),
    ]


def test_a_plate_fed_by_more_racks_than_the_deck_holds_is_topped_off_after_the_last():
    racks = [t for n in range(1, 5) for t in dry_rack(f"R{n}", max_volume=200)]
    destinations = [
        plate("P", "plate-384", source_rack=f"R{n}", well=f"Q{n}", amount=200, final_volume=50)
        for n in range(1, 5)
    ]
    plan = order(racks, destinations, profile=small_deck(head=None)).replayed()
    assert [(len(moves(b, "2-stamp")), len(moves(b, "3-topoff-head"))) for b in plan.batches] == [
        (2, 0),
        (2, 4),
    ]


def test_dry_down_is_a_step_with_no_topoff():
    plan = order(dry_rack(count=2), [plate(amount=100, final_concentration="dry")]).replayed()
    assert plan.batches[0].by_hand("dry_down") == {1: ((0, 0), (1, 0))}
    assert len(moves(plan.batches[0], "3-topoff")) == 0
