"""order.json holds every limit that the order states: the replay cannot check what it lacks."""

import json

import pytest

from tests.solver.orders import order, plate, solution, tube
from writers.order_json import order_json
from writers.worklists import write_batches


def stored(sheets):
    plan = sheets.plan()
    return json.loads(order_json(plan, [written for written, *_ in write_batches(plan)]))


def both_formats(number):
    tubes = [
        tube("B1", amount=3000, max_concentration=12.5, max_volume=900, dead_volume=15),
        solution("C2", 20, 150, barcode="007", final_concentration=5),
    ]
    well = {"initial_volume": 12, "initial_amount": 18, "max_volume": 170, "min_volume": 25}
    plates = [plate(amount=200, final_volume=100, **well)]
    return order(tubes, plates, target="10 mM", solvent_first="yes" if number == 2 else "no")


@pytest.mark.parametrize("number", [1, 2])
def test_the_tubes_limits_are_stored(number):
    document = stored(both_formats(number))
    assert document["format"] == number
    added = {"liquid": [0, 1], "amount_unknown": False, "is_solvent": False}
    assert document["sources"] == {
        "rack": [0, 0],
        "row": [1, 2],
        "column": [0, 1],
        "compound": ["C-R1-B1", "C-R1-C2"],
        "barcode": ["", "007"],
        "amount": 3000,
        "volume_ul": [0, 150],
        "max_ul": [900, 1200],
        "dead_ul": [15, 20],
        "max_concentration": [12.5, None],
        "target": 10,
        "final_concentration": [None, 5],
        "dry_down": False,
    } | (added if number == 2 else {})


WELLS = {
    "plate": [0, 0],
    "row": [1, 2],
    "column": [0, 1],
    "final_ul": 100,
    "initial_ul": 12,
    "initial_amount": 18,
    "max_ul": 170,
    "min_ul": 25,
    "dry_down": False,
}
DELIVERIES = {"source": [0, 1], "amount": 200, "final_concentration": (18 + 200) / 100}


def test_format_1_stores_each_wells_limits_with_its_delivery():
    assert stored(both_formats(1))["deliveries"] == WELLS | DELIVERIES


def test_format_2_stores_wells_and_deliveries_apart():
    document = stored(both_formats(2))
    assert document["wells"] == WELLS | {
        "role": "sample",
        "dead_ul": 20,
        "assay_ul": None,
        "max_added_ul": None,
        "backfill_ul": None,
        "backfill_to_largest": False,
        "left_out": False,
    }
    assert document["deliveries"] == DELIVERIES | {
        "well": [0, 1],
        "volume_ul": None,
        "into_liquid": False,
        "instead_ul": None,
        "left_out": False,
    }
