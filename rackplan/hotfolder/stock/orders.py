"""An order in a hot folder: its Sources taken from the stock record, or checked against it."""

import copy
import hashlib
import json
from collections.abc import Iterable
from dataclasses import replace
from math import isnan
from pathlib import Path

import numpy as np

from planner.intake.cells.spellings import MARKERS
from planner.intake.cells.text import filled, key_of, text_of
from planner.intake.document import Document
from planner.intake.files import read_sheets
from planner.intake.inputs import Cell, InputFile, Sheet
from planner.intake.row_problems import Findings
from planner.intake.source_state import OrderInHotFolder
from planner.intake.tables.settings_rows import GivenSettings
from planner.order import Order
from planner.problems import Change, Problem, Remedy, error
from planner.wells import well_names
from planner.wording import counted
from rackplan.hotfolder.stock import selection
from rackplan.hotfolder.stock.holdings import Holding, Tube, contradictions, where_they_stand
from rackplan.hotfolder.stock.loads import catch_up
from rackplan.hotfolder.stock.record import StockRecord
from rackplan.hotfolder.stock.table import Row, as_csv, headers_of, row_of
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.run_index import RunIndex
from rackplan.hotfolder.store.wording import clock_time

COPY = "stock/sources.csv"  # in the run folder, where no input's copy can be
_MOST_LISTED = 12
_MOST_MISSING = 200


class OrderAndStock:
    def __init__(self, root: Root, file: InputFile) -> None:
        self._root, self._record, self._file = root, StockRecord(root), file
        self._rows: list[Row] = []
        self.is_from_stock = False
        self.order = OrderInHotFolder(file.name, file.content, file.folder, self._sources)
        if root.runs.is_dir():
            index = RunIndex(root)
            index.refresh()
            catch_up(root, self._record, index.runs)

    def keep_copy(self, folder: Path) -> None:
        if self._rows:
            (folder / COPY).parent.mkdir(exist_ok=True)
            (folder / COPY).write_bytes(as_csv(self._rows))

    def fingerprint(
        self, recipe: InputFile | None, profile: str | None, profile_hashes: Iterable[str]
    ) -> str:
        """For an order from stock: its cells, since what is read changes with every run."""
        tables = [_plain_rows(file) if file else [] for file in (self._file, recipe)]
        content = json.dumps(["stock", (profile or "").casefold(), sorted(profile_hashes), tables])
        return hashlib.sha256(content.encode()).hexdigest()[:32]

    def contradiction(self, order: Order) -> Problem | None:
        sources = order.sources
        # A tube with a barcode is known in whatever rack it has stood.
        names = None if (sources.barcode != "").any() else [rack.name for rack in order.racks]
        if not (known := self._record.holdings(names)):
            return None
        listed, index_of = _listed(order)
        if not (found := list(contradictions(listed, known))):
            return None
        state = self._record.state(found[0].known_in)
        assert state
        origin = state.origin
        lines = [
            f"The order lists {counted(len(found), 'tube')} as "
            f"{'it no longer is' if len(found) == 1 else 'they no longer are'}. Rack {state.name} "
            f"was last used on {clock_time(origin.at)}"
            + (f", for run {origin.run}." if origin.run else "."),
            *map(str, found[:_MOST_LISTED]),
            *([f"and {len(found) - _MOST_LISTED:,} more"] if found[_MOST_LISTED:] else []),
        ]
        first, *others = (
            replace(order.sheets[sources.sheet[i]], row=int(sources.sheet_row[i]))
            for i in (index_of[each.rack, each.listed.well] for each in found[:_MOST_MISSING])
        )
        remedies = tuple(
            Remedy(text, (Change("Settings", "Source state", value),))
            for value, text in (
                ("stock", 'To start from what the tubes hold now, set "Source state" to stock.'),
                ("order", 'If the tubes really are as listed, set "Source state" to order.'),
            )
        )
        problem = error("stock-differs", first, "\n".join(lines))
        return replace(problem, remedies=remedies, also_at=tuple(others))

    def _sources(
        self, order: Document, recipe: Document, given: GivenSettings, findings: Findings
    ) -> Sheet | None:
        self.is_from_stock = True
        # What is wrong with the Destinations is told when intake reads them.
        sheets, unheard = read_sheets(self._file), Findings()
        quiet, recipe = Document(sheets, None, unheard), _muted(recipe, unheard)
        destinations = quiet.destinations() or recipe.destinations()
        wanted = selection.wanted_in_sources(sheets, order, given)
        wanted = wanted or selection.wanted_in_destinations(
            destinations, given.text("Solvent", "DMSO")
        )
        if not wanted:
            message = "Source state is stock, but the order names no rack and no compound."
            remedy = "List them under [Sources], in a column named Rack or Compound."
            findings.add(error("no-sources", order.place, message, remedy))
            return None

        shelf = selection.StockIndex(where_they_stand(self._record.holdings()))
        every_tube = any(table.has("Compound") for table in destinations)
        rows: dict[tuple[str, str], Row] = {}
        missing = []
        for each in wanted:
            try:
                for holding, tube in shelf.find(each, every_tube=every_tube):
                    rows.setdefault((holding.name, tube.well), _row(holding, tube, each, given))
            except selection.NotInStock as cause:
                remedy = (
                    "See the racks on the status page, or list the tubes in full without stock."
                )
                missing.append(error("not-in-stock", each.place, str(cause), remedy))
        findings.add(*missing[:_MOST_MISSING])
        if missing:
            return None
        self._rows = list(rows.values())
        headers = headers_of(self._rows)
        cells: list[list[Cell]] = [[*headers]]
        cells += [[row.get(header) for header in headers] for row in self._rows]
        return Sheet(COPY, "Sources", cells, list(range(1, len(cells) + 1)))


def _muted(document: Document, findings: Findings) -> Document:
    muted = copy.copy(document)
    muted.findings = findings
    return muted


def _row(holding: Holding, tube: Tube, wanted: selection.Wanted, given: GivenSettings) -> Row:
    stated = ("Concentration", *wanted.kept, *(n for n in selection.KEPT if n in given.defaults))
    row = {h: cell for h, cell in row_of(holding, tube).items() if not h.startswith(stated)}
    row |= {"Compound": tube.compound or wanted.compound, "Barcode": tube.barcode or wanted.barcode}
    if given.choice("Correct for purity", Findings()) == "yes":
        row["Purity"] = "100%"  # the record's amounts are those that the tubes hold
    for header, cell in wanted.kept.values():
        row[header] = cell if isinstance(cell, float) else text_of(cell)
    return row


def _listed(order: Order) -> tuple[list[Holding], dict[tuple[str, str], int]]:
    """The order's racks, and the index in Sources of each position."""
    sources = order.sources
    is_read = ~np.isnan(sources.amount)
    rows = zip(
        np.flatnonzero(is_read).tolist(),
        *(
            column[is_read].tolist()
            for column in (
                sources.rack,
                well_names(sources.row, sources.column),
                sources.compound,
                sources.barcode,
                sources.volume_ul,
                np.where(sources.amount_unknown, np.nan, sources.amount),
            )
        ),
        strict=True,
    )
    tubes: list[list[Tube]] = [[] for _ in order.racks]
    index_of = {}
    for index, rack, well, compound, barcode, volume_ul, amount in rows:
        known = None if isnan(amount) else amount
        tubes[rack].append(Tube(well, compound, barcode, volume_ul, known, order.units.amount))
        index_of[order.racks[rack].name, well] = index
    racks = zip(order.racks, tubes, strict=True)
    return [Holding(rack.name, rack.labware.name, tuple(own)) for rack, own in racks], index_of


def _plain_rows(file: InputFile) -> list[list[tuple[int, str]]]:
    """The same whatever the file's format, the order of its rows, and how its tables are marked."""
    rows = (filled(row) for sheet in read_sheets(file) for row in sheet.rows)
    return sorted(row for row in rows if row[1:] or (row and key_of(row[0][1]) not in MARKERS))
