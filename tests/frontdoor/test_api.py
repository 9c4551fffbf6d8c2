import gc

import pandas as pd
import pytest

import rackplan
from tests.frontdoor.support import EXAMPLES, ONE_SHORT, TWO_TUBES, UNREADABLE, names_in, plan_in

SOURCES = pd.DataFrame(
    {"Well": ["A1", "B1"], "Barcode": ["0012", "NA"], "Amount (nmol)": [4000, 6000.0]}
)
DESTINATIONS = pd.DataFrame({"Plate": ["P1"], "Labware": ["plate-96-v"], "Amount (nmol)": [200]})
SETTINGS = {"Source labware": "tubes-96-1400", "Target": "8 mM", "Correct for purity": False}


def test_the_public_names_all_exist():
    assert all(callable(getattr(rackplan, name)) for name in rackplan.__all__)
    assert not hasattr(rackplan, "solve")


def test_plan_from_dataframes(here):
    result = rackplan.plan(SOURCES, DESTINATIONS, settings=SETTINGS, profile="tecan-evo")
    assert (result.ok, result.folder) == (True, here / "order-run")
    assert list(result.sources.dilution_ul) == [500, 750]
    assert list(result.sources.barcode) == ["0012", "NA"]
    assert list(result.transfers.volume_ul) == [25, 25]
    assert [file.name for file in result.worklists if file.is_file()] == [
        "1-dilute.gwl",
        "2-transfer.gwl",
        "3-topoff.gwl",
    ]
    assert "0012" in (result.folder / "order-tables.json").read_text()
    assert gc.isenabled()


def test_every_way_to_give_an_order_gives_the_same_plan(here, write):
    sources_file = write(SOURCES.to_csv(index=False))
    recipe_file = write("[Destinations]\n" + DESTINATIONS.to_csv(index=False), "recipe.csv")
    for result in [
        rackplan.check({"Sources": SOURCES, "Destinations": DESTINATIONS}, settings=SETTINGS),
        rackplan.check(SOURCES, recipe=recipe_file, settings=SETTINGS),
        rackplan.check(SOURCES, recipe=DESTINATIONS, settings=SETTINGS),
        rackplan.check(str(sources_file), DESTINATIONS, settings=SETTINGS),
    ]:
        assert list(result.transfers.volume_ul) == [25, 25]
    assert names_in(here) == []


def test_a_workbook_as_pandas_reads_it_is_an_order():
    file = EXAMPLES / "dry-rack.xlsx"
    frames = pd.read_excel(file, sheet_name=None, engine="openpyxl", dtype={"Barcode": str})
    pd.testing.assert_frame_equal(rackplan.check(frames).sources, rackplan.check(file).sources)


@pytest.mark.parametrize("order", [TWO_TUBES, ONE_SHORT])
def test_the_tables_are_those_of_plan_json(here, write, order):
    result = rackplan.plan(write(order), out="run")
    document = plan_in(here / "run")
    assert result.to_json() == (here / "run" / "plan.json").read_text()
    assert (result.status, result.units) == (document["status"], document["units"])
    for name in ("racks", "sources", "transfers", "batches", "problems"):
        table = getattr(result, name)
        assert len(table) == len(document[name])
        assert all(list(row) == list(table.columns) for row in document[name])


def test_invalid_input_is_a_result_with_empty_tables(here, write):
    result = rackplan.plan(write(UNREADABLE))
    assert (result.status, result.ok, result.folder, result.worklists) == (
        "invalid",
        False,
        None,
        [],
    )
    assert list(result.problems.severity) == ["error", "error"]
    assert result.transfers.volume_ul.sum() == 0
    assert repr(result) == "<PlanResult 'order.csv': invalid, errors=2 warnings=0>"


def test_check_gives_the_headroom(write):
    assert list(rackplan.check(write(TWO_TUBES)).headroom.max_copies) == [19]


def test_simulate_gives_the_inventory_of_a_run_and_the_totals_of_a_file(here, write):
    planned = rackplan.plan(write(TWO_TUBES), profile="tecan-evo")
    run = rackplan.simulate(planned.folder)
    assert (run.ok, run.operations, len(run.problems), len(run.totals)) == (True, 6, 0, 0)
    assert list(run.inventory.volume_ul) == pytest.approx([380, 580, 100, 100])
    lone = rackplan.simulate(planned.worklists[0], profile="tecan-evo")
    assert lone.totals.dispensed_ul.sum() == 1000
    planned.worklists[2].unlink()
    broken = rackplan.simulate(planned.folder)
    assert not broken.ok
    assert "3-topoff.gwl" in " ".join(broken.problems["where"])


def test_misuse_raises(here, write):
    (here / "notes.txt").touch()
    with pytest.raises(rackplan.UsageError):
        rackplan.plan(write(TWO_TUBES), out=here)
    with pytest.raises(rackplan.UsageError):
        rackplan.simulate(here)
    with pytest.raises(TypeError, match="Sources must be a DataFrame"):
        rackplan.check([1, 2])
    with pytest.raises(TypeError, match="not both"):
        rackplan.check("order.csv", DESTINATIONS, recipe="recipe.csv")
