"""Holdings as a Sources table."""

import csv
import io
from collections.abc import Iterable, Sequence

from rackplan.hotfolder.stock.holdings import Holding, Tube
from writers.safe_text import spreadsheet_text

Row = dict[str, str | float]
_ALWAYS = ("Rack", "Well", "Compound", "Barcode", "Labware", "Volume (uL)")
_COLUMNS = (
    *_ALWAYS,
    "Amount (nmol)",
    "Concentration (mM)",
    "Mass (ng)",
    "Concentration (ng/uL)",
    "Max concentration (mM)",
    "Max concentration (ng/uL)",
    "Max volume (uL)",
    "Dead volume (uL)",
)


def holds_anything(tube: Tube) -> bool:
    return bool(tube.volume_ul or tube.amount)


def row_of(holding: Holding, tube: Tube) -> Row:
    amount, per_ul = ("Amount (nmol)", "mM") if tube.unit == "nmol" else ("Mass (ng)", "ng/uL")
    concentration = tube.amount / tube.volume_ul if tube.amount and tube.volume_ul else None
    cells = {
        "Rack": holding.name,
        "Well": tube.well,
        "Compound": tube.compound,
        "Barcode": tube.barcode,
        "Labware": holding.labware,
        "Volume (uL)": tube.volume_ul,
        amount: tube.amount or None,
        f"Concentration ({per_ul})": concentration and float(f"{concentration:.9g}"),
        f"Max concentration ({per_ul})": tube.max_concentration,
        "Max volume (uL)": tube.max_ul,
        "Dead volume (uL)": tube.dead_ul,
    }
    return {header: cell for header, cell in cells.items() if cell is not None}


def rows_of(holdings: Iterable[Holding]) -> list[Row]:
    """A tube that has been emptied is no source, and is left out."""
    return [row_of(h, tube) for h in holdings for tube in h.tubes if holds_anything(tube)]


def headers_of(rows: Sequence[Row]) -> list[str]:
    used = dict.fromkeys(header for row in rows for header in row) or {"Amount (nmol)": None}
    ours = [header for header in _COLUMNS if header in used or header in _ALWAYS]
    return ours + [header for header in used if header not in _COLUMNS]


def as_csv(rows: Sequence[Row]) -> bytes:
    text, headers = io.StringIO(), headers_of(rows)
    writer = csv.writer(text)
    writer.writerow(map(spreadsheet_text, headers))
    for cells in ([row.get(header, "") for header in headers] for row in rows):
        writer.writerow(spreadsheet_text(c) if isinstance(c, str) else f"{c:.9g}" for c in cells)
    content = text.getvalue()
    # Excel needs the byte order mark to read UTF-8.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")
