"""`Source state = stock`: the tubes of the record that an order's rows stand for."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from planner.intake.cells.spellings import CONTENT_COLUMNS, WORDS
from planner.intake.cells.text import did_you_mean, key_of, quoted, text_of
from planner.intake.cells.wells import read_well
from planner.intake.document import Document
from planner.intake.inputs import Cell, Sheet
from planner.intake.row_problems import Findings
from planner.intake.tables.header_row import find_header
from planner.intake.tables.sections import split_sections
from planner.intake.tables.settings_rows import GivenSettings
from planner.intake.tables.table import Table
from planner.problems import Place
from planner.wells import well_name
from rackplan.hotfolder.stock.holdings import Holding, Tube, name_key
from rackplan.hotfolder.stock.table import holds_anything

_NAMING = ("Rack", "Well", "Row", "Column", "Compound", "Barcode")
# What an order may still say of a tube. The record has the rest.
KEPT = ("Final concentration", "Max concentration", "Max volume", "Dead volume", "MW")


@dataclass(frozen=True)
class Wanted:
    place: Place
    rack: str = ""
    well: str = ""
    compound: str = ""
    barcode: str = ""
    kept: dict[str, tuple[str, Cell]] = field(default_factory=dict)  # header and cell, by meaning


class NotInStock(Exception):
    pass


def wanted_in_sources(sheets: list[Sheet], order: Document, given: GivenSettings) -> list[Wanted]:
    rows: list[tuple[Place, dict[str, tuple[str, Cell]]]] = []
    for section in split_sections(sheets, Findings()):
        # Intake takes a row with one cell for a title, and here it is a whole rack.
        header = find_header(replace(section, name="Sources"), "Sources", given.choices)
        if section.name not in ("", "Sources") or not header or not header.columns_of(*_NAMING):
            continue
        if header.columns_of(*CONTENT_COLUMNS):  # a vendor's list, with all its titles and totals
            rows = [row for table in order.sources(given.choices) for row in _rows_of(table)]
            break
        best = {name: c for name in (*_NAMING, *KEPT) for c in header.columns_of(name)[:1]}
        for index, cells in enumerate(section.rows[header.body :], header.body):
            found = {n: (header.texts[c], cells[c]) for n, c in best.items() if c < len(cells)}
            rows.append((section.place(index), found))
    rack = given.defaults["Rack"].text if "Rack" in given.defaults else ""
    wanted = [_wanted(place, cells, rack) for place, cells in rows]
    wanted = [w for w in wanted if w.rack or w.compound or w.barcode or w.well]
    wanted = [w for w in wanted if key_of(w.compound) not in WORDS["empty"]]
    return wanted or ([Wanted(given.defaults["Rack"].place, rack)] if rack else [])


def wanted_in_destinations(tables: list[Table], solvent: str) -> list[Wanted]:
    """What the Destinations name, for an order that has no Sources."""
    found: dict[tuple[str, str], Wanted] = {}
    for place, cells in (row for table in tables for row in _rows_of(table)):
        rack, compound = (text_of(cells.get(n, ("", ""))[1]) for n in ("Source rack", "Compound"))
        if (rack or compound) and key_of(compound) != key_of(solvent):
            found.setdefault((rack, compound), Wanted(place, rack, compound=compound))
    return list(found.values())


def _rows_of(table: Table) -> Iterator[tuple[Place, dict[str, tuple[str, Cell]]]]:
    for row in range(len(table)):
        cells = {name: (c[0].header, c[0].cells[row]) for name, c in table.columns.items()}
        if table.rack_labels and not text_of(cells.get("Rack", ("", ""))[1]):
            cells["Rack"] = "Rack", table.rack_labels[row]
        yield table.locate(row), cells


def _wanted(place: Place, cells: dict[str, tuple[str, Cell]], default_rack: str) -> Wanted:
    rack, well, row, column, compound, barcode = (
        text_of(cells[name][1]) if name in cells else "" for name in _NAMING
    )
    well = well or row + column
    if (position := read_well(well))[0] >= 0:
        well = well_name(*position)
    kept = {name: cells[name] for name in KEPT if name in cells and text_of(cells[name][1])}
    named = bool(rack or well or compound or barcode)
    return Wanted(place, rack or (default_rack if named else ""), well, compound, barcode, kept)


class StockIndex:
    def __init__(self, holdings: list[Holding]) -> None:
        self._by_name = {holding.name: holding for holding in holdings}
        self._by_compound: dict[str, list[tuple[Holding, Tube]]] = defaultdict(list)
        self._by_code: dict[str, tuple[Holding, Tube]] = {}
        self._by_place: dict[tuple[str, str], tuple[Holding, Tube]] = {}
        for holding in holdings:
            for tube in holding.tubes:
                self._by_place[holding.name, tube.well] = holding, tube
                self._by_compound[name_key(tube.compound)].append((holding, tube))
                if tube.code:
                    self._by_code[tube.code] = holding, tube

    def find(self, wanted: Wanted, *, every_tube: bool) -> list[tuple[Holding, Tube]]:
        """Of several with the compound, the fullest unless `every_tube`. Raises NotInStock."""
        rack, code = wanted.rack, wanted.barcode.lstrip("0'")
        if rack and rack not in self._by_name:
            hint = did_you_mean(rack, self._by_name)
            raise NotInStock(f"The stock record has no rack {quoted(rack)}.{hint}")
        if code in self._by_code:
            found = [self._by_code[code]]
        elif rack and wanted.well:
            found = (
                [self._by_place[rack, wanted.well]] if (rack, wanted.well) in self._by_place else []
            )
        elif wanted.compound:
            as_barcode = self._by_code.get(wanted.compound.lstrip("0"))
            found = self._by_compound.get(
                name_key(wanted.compound), [as_barcode] if as_barcode else []
            )
            # An assay plate holds the compound too, and is drawn from only if it is named.
            found = [(holding, tube) for holding, tube in found if rack or not holding.is_plate]
        elif rack and not code:
            found = [(self._by_name[rack], tube) for tube in self._by_name[rack].tubes]
        else:
            found = []
        found = [(h, tube) for h, tube in found if _fits(wanted, h, tube) and holds_anything(tube)]
        if not found:
            what = " ".join(filter(None, [rack, wanted.well, wanted.compound, wanted.barcode]))
            raise NotInStock(f"The stock record has no tube {quoted(what)} with anything in it.")
        if wanted.compound and not every_tube:
            return [max(found, key=lambda pair: pair[1].amount or 0.0)]
        return found


def _fits(wanted: Wanted, holding: Holding, tube: Tube) -> bool:
    """Whether the row and the record agree in all that both of them state."""
    names = ("", name_key(tube.compound), tube.barcode.casefold(), tube.code.casefold())
    return (
        wanted.rack in ("", holding.name)
        and wanted.well in ("", tube.well)
        and (name_key(wanted.compound) in names or not tube.compound)
        and (wanted.barcode.lstrip("0'") in ("", tube.code) or not tube.code)
    )
