"""The Sources tables of an order as one list of tubes."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from planner.arrays import Bools, Ints, Texts
from planner.intake.faults import Fault, Message, rows_where
from planner.intake.setting_values import SettingValues
from planner.intake.table_reader import TableReader
from planner.intake.tubes import Tubes, read_tubes
from planner.problems import Place

DEFAULT_RACK = "Rack1"


class Listing:
    """Every Sources row of an order, with the way back to its cells."""

    def __init__(self, readers: Sequence[TableReader], values: SettingValues) -> None:
        self.readers = readers
        self.faults: list[Fault] = []  # those for which a row can be skipped
        sheets = {reader.table.place.sheet for reader in readers}
        parts, offset = [], 0
        for index, reader in enumerate(readers):
            unnamed_rack = reader.table.place.sheet if len(sheets) > 1 else DEFAULT_RACK
            parts.append(read_tubes(reader, index, unnamed_rack, values))
            self.faults += [fault.moved(offset) for fault in reader.faults if len(fault.rows)]
            offset += len(reader.table)
        self.tubes = Tubes(
            *(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Tubes))
        )

    def locate(self, index: int, meaning: str = "") -> Place:
        reader = self.readers[int(self.tubes.table[index])]
        if meaning == "Well" and not reader.table.has("Well") and reader.table.has("Column"):
            meaning = "Column"
        return reader.locator(meaning)(int(self.tubes.table_row[index]))

    def well_text(self, index: int) -> str:
        table, row = (
            self.readers[int(self.tubes.table[index])].table,
            int(self.tubes.table_row[index]),
        )
        meanings = ["Well"] if table.has("Well") else ["Row", "Column"]
        return " ".join(table.columns[m][0].text(row) for m in meanings if table.has(m))

    def fault(
        self, code: str, rows: Bools | Ints, meaning: str, message: Message, *remedies: str
    ) -> Fault:
        indices = rows_where(rows)
        return Fault(code, indices, lambda index: self.locate(index, meaning), message, remedies)

    def update(self, **columns: Texts | Ints | Bools) -> None:
        self.tubes = replace(self.tubes, **columns)  # type: ignore[arg-type]
