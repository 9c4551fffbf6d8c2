"""The lists on the first page of a large order, which link to its other pages."""

from collections.abc import Iterable

from planner.plan import Batch
from writers.report import figures
from writers.report.blocks import Link, Table
from writers.report.racks.section import RackSection


class Summary:
    """Gathered while the linked pages are written, so that no picture is kept in memory."""

    def __init__(self) -> None:
        self._racks: dict[int, tuple[Link | str, ...]] = {}
        self._batches: list[tuple[Link | str, ...]] = []

    def add_racks(self, racks: Iterable[RackSection], href: str) -> None:
        for rack in racks:
            link = Link(rack.name, f"{href}#rack-{rack.index}")
            self._racks[rack.index] = (
                link,
                rack.window,
                rack.target or "not planned",
                rack.attention,
            )

    def add_batch(self, batch: Batch, tips: int, href: str) -> None:
        racks, plates = (
            [s.name for s in batch.slots if s.role == role] for role in ("rack", "plate")
        )
        solvent_ul = sum(slot.fill_ul for slot in batch.slots)
        solvent = figures.poured(solvent_ul) if solvent_ul else ""
        row = (Link(batch.name, href), ", ".join(racks), str(len(plates)), solvent, f"{tips:,}")
        self._batches.append(row)

    def tables(self) -> dict[str, Table]:
        """By heading."""
        headers = ("Rack", "Shared window", "Target", "Note")
        racks = [self._racks[index] for index in sorted(self._racks)]
        noted, plain = [row for row in racks if row[-1]], [row[:-1] for row in racks if not row[-1]]
        batch_headers = ("Steps to print", "Racks", "Plates", "Solvent", "Tips")
        tables = {
            "Batches, in running order": Table(batch_headers, self._batches, 2, "batches"),
            "Racks with strays or refused tubes": Table(headers, noted),
            "Other racks" if noted else "Racks": Table(headers[:-1], plain),
        }
        return {heading: table for heading, table in tables.items() if table.rows}
