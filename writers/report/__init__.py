"""The run sheet."""

from collections.abc import Iterator
from html import escape

from writers.record import RunRecord


def report_pages(record: RunRecord) -> Iterator[tuple[str, bytes]]:
    """Each page of the run sheet: its path from the run folder, and its bytes."""
    problems = "".join(f"<li>{escape(p.where)}: {escape(p.message)}" for p in record.problems)
    page = f'<!doctype html><meta charset="utf-8"><h1>{escape(record.title)}: {record.status}</h1>'
    yield "report.html", f"{page}<ul>{problems}</ul>".encode()
