import math
from copy import deepcopy
from decimal import Decimal

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.intake.cells.spellings import COLUMNS
from planner.intake.cells.wells import read_well
from planner.intake.inputs import BadCell, InputFile, Merge, ShownNumber
from planner.intake.read import read_order
from planner.intake.sources.scan_file import looks_like_scan
from planner.intake.tables.settings_rows import ALL_NAMES
from planner.wells import well_name
from tests.intake.orders import read, sheet, valid

LIKELY = [
    *(text for table in COLUMNS.values() for c in table.values() for text in (c.name, c.header)),
    *ALL_NAMES,
    *("[Sources]", "[Destinations]", "[Settings]", "A", "B", "A1", "B2", "Q1", "R1", "Rack: R2"),
    *("Empty", "dry", "contents", "Total", "Unit", "mg", "skip", "yes", "none", "{rack}-a", "-"),
    *("plate-96-v", "plate-1536", "1,286", "2,5", "10 mM", "5 uL", "10mM*5uL", "#N/A", "n/a", " "),
    *(None, "", 0, 1, 2, 1e-14, 1e14, BadCell("the error #REF!"), ShownNumber(0.5, "50%")),
]
CELLS = st.one_of(
    st.sampled_from(LIKELY),
    st.sampled_from(LIKELY),
    st.text(max_size=8) | st.floats() | st.integers() | st.booleans() | st.dates() | st.times(),
)
ORDER = [
    ["[Settings]"],
    ["If infeasible", "skip"],
    ["Source final concentration", "1 mM"],
    ["[Sources]"],
    ["Rack", "Well", "Barcode", "Mass (mg)", "MW", "Volume (uL)", "Concentration (mM)"],
    ["R1", "A1", "0011111", 3.2, 400, None, None],
    ["R1", "B1", "0022222", None, None, 300, 20],
    ["R2", "A1", "0033333", 2, 400, 500, 10],
    ["[Destinations]"],
    ["Plate", "Labware", "Copies", "Source rack", "Well", "Amount (nmol)", "Final volume (uL)"],
    ["{rack}-a", "plate-96-v", 2, None, None, 100, 50],
    ["P", "plate-384", None, "R1", "Q2", "contents", None],
]
SCAN = "Rack,Well,Barcode\nR1,A1,0011111\nR1,B1,0022222\nR1,C1,No Tube\n"
EDITS = st.lists(st.tuples(st.integers(0, len(ORDER) - 1), st.integers(0, 7), CELLS), max_size=4)


def assert_order_or_errors(reading):
    has_errors = any(problem.severity == "error" for problem in reading.problems)
    assert has_errors == (reading.order is None)
    if order := reading.order:
        sources, deliveries = order.sources, order.deliveries
        skipped = {source for problem in reading.problems for source in problem.sources}
        assert set(np.flatnonzero(~(sources.amount > 0))) == skipped
        assert not skipped & set(deliveries.source) and not np.isinf(sources.amount).any()
        assert not (deliveries.amount <= 0).any()
        for table, holder, holders in (
            (sources, sources.rack, order.racks),
            (order.wells, order.wells.plate, order.plates),
        ):
            wells = list(zip(holder, table.row, table.column, strict=True))
            assert len(set(wells)) == len(wells)
            assert set(holder) == set(range(len(holders)))
            for index, row, column in wells:
                labware = holders[index].labware
                assert 0 <= row < labware.rows and 0 <= column < labware.columns


@settings(max_examples=300)
@given(EDITS, st.booleans(), st.booleans())
def test_any_edit_of_an_order_gives_an_order_or_problems(edits, is_scanned, is_merged):
    rows = deepcopy(ORDER)
    for row, column, value in edits:
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = value
    merges = (Merge(6, 1, 7, 1), Merge(4, 2, 5, 3)) if is_merged else ()
    assert_order_or_errors(read([sheet("", *rows, merges=merges)], scans=[SCAN] * is_scanned))


@settings(max_examples=100)
@given(
    st.sampled_from(["", "Sources", "Destinations", "Settings"]),
    st.lists(st.lists(CELLS, max_size=5), max_size=6),
)
def test_arbitrary_cells(name, rows):
    assert_order_or_errors(read([sheet(name, *rows)]))


@settings(max_examples=100)
@given(st.binary(max_size=30), st.integers(0, 400), st.integers(0, 20))
def test_arbitrary_bytes(noise, start, length):
    text = "\n".join(",".join("" if cell is None else str(cell) for cell in row) for row in ORDER)

    def spliced(whole):
        at = start % len(whole)
        return InputFile("any", whole[:at].encode() + noise + whole[at + length :].encode())

    overrides = [("Source labware", "tubes-96-1400")]
    assert_order_or_errors(read_order(spliced(text), overrides=overrides))
    clean = InputFile("order.csv", text.encode())
    assert_order_or_errors(read_order(clean, scans=[spliced(SCAN)], overrides=overrides))
    assert not looks_like_scan(InputFile("any", text.encode() + b"\n" + noise))


@given(
    st.integers(0, 31),
    st.integers(0, 47),
    st.sampled_from(["{0}{1}", "{0}{1:02}", "{1:02}_{0}", "{0}:{1}"]),
    st.booleans(),
)
def test_wells_round_trip(row, column, form, is_lower):
    text = form.format(well_name(row, 0)[:-1], column + 1)
    assert read_well(text.lower() if is_lower else text) == (row, column)


@given(
    st.integers(1, 10**9),
    st.sampled_from([0, 1, 2, 4]),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\u00a0", ","), ("'", ".")]),
    st.sampled_from([("", 1), (" nmol", 1), ("µmol", 1000), (" umoles", 1000), (" pmol", 0.001)]),
)
def test_quantities_round_trip(digits, decimals, marks, unit):
    number = Decimal(digits).scaleb(-decimals)
    text = f"{number:,f}".translate({ord(","): marks[0], ord("."): marks[1]})
    rows = ["Well", "Amount (nmol)"], ["A1", text + unit[0]], ["B1", f"2{marks[1]}5"]
    amount = valid([sheet("S", *rows)], source_max_volume="100 L").sources.amount[0]
    assert math.isclose(amount, float(number) * unit[1], rel_tol=1e-12)
