"""CSV worklists and stamp tables, with the columns that the profile lists."""

from collections.abc import Iterator
from typing import Any

from device_profiles.schema import FileLayout
from writers.worklists.fields import CHANNEL_FIELDS, HEAD_FIELDS, Field, FileWork, Values
from writers.worklists.rows import Rows

WHOLE_NUMBER_FIELDS = ("new_tip", "number", "group", "channel")


def context(work: FileWork, layout: FileLayout) -> dict[str, Any]:
    fields = HEAD_FIELDS if work.kind.by_head else CHANNEL_FIELDS
    headers = [column.header for column in layout.columns] if layout.header else []
    return {
        "rows": Rows(work, fields),
        "lines": _lines(work, layout, fields),
        "header": layout.delimiter.join(headers),
        "lines_above": layout.lines_above,
        "delimiter": layout.delimiter,
    }


def _lines(work: FileWork, layout: FileLayout, fields: dict[str, Field]) -> list[str]:
    if not len(work.trips):
        return []
    cells: list[Values | Iterator[str]] = []
    for column in layout.columns:
        if column.field is None:
            cells.append([column.text] * len(work.trips))
        else:
            values = fields[column.field](work)
            cells.append(map(str, values) if column.field in WHOLE_NUMBER_FIELDS else values)
    return list(map(layout.delimiter.join, zip(*cells, strict=True)))
