"""The schema.ini that stops the Windows text driver from guessing a column's type."""

from typing import Any

from device_profiles.schema import Column
from writers.worklists.csv_table import WHOLE_NUMBER_FIELDS
from writers.worklists.file_kinds import FileKind
from writers.worklists.templating import render_shipped

LONGEST_TEXT = 255


def schema_ini(kinds: list[FileKind]) -> bytes | None:
    """The same for every batch. None where no file asks for it."""
    tables = [_table(kind) for kind in kinds if kind.layout.schema_ini]
    return render_shipped("schema.ini", {"tables": tables}) if tables else None


def _table(kind: FileKind) -> dict[str, Any]:
    layout = kind.layout
    formats = {",": "CSVDelimited", "\t": "TabDelimited"}
    return {
        "file": kind.name,
        "format": formats.get(layout.delimiter, f"Delimited({layout.delimiter})"),
        # The driver skips no lines. Below a title, it takes the column names from here alone.
        "first_line_is_header": layout.header and not layout.lines_above,
        "decimal_mark": layout.decimal_mark,
        "columns": [(_name(column), _type(column, kind)) for column in layout.columns],
    }


def _name(column: Column) -> str:
    return column.header if column.header.isidentifier() else f'"{column.header}"'


def _type(column: Column, kind: FileKind) -> str:
    if column.field in ("volume", "diluent_volume"):
        return "Double"
    if column.field in WHOLE_NUMBER_FIELDS:
        return "Long"
    head = kind.instrument.head
    if column.field == "tips" and head and head.rows * head.columns > LONGEST_TEXT:
        return "Memo"
    return f"Text Width {LONGEST_TEXT}"
