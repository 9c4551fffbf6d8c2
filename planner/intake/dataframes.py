"""A DataFrame as a sheet, so that it is read exactly as a file would be."""

from datetime import date, time, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from planner.intake.inputs import Cell, Sheet
from planner.intake.tables.settings_rows import identify

if TYPE_CHECKING:
    import pandas as pd


def sheet_from_frame(name: str, frame: "pd.DataFrame") -> Sheet:
    """The header is row 1. Named index levels are columns, and a missing value is a blank."""
    levels = [
        level for level in frame.index.names if level is not None and level not in frame.columns
    ]
    if levels:
        frame = frame.reset_index(level=levels)
    elif name == "Settings" and frame.shape[1] == 1 and frame.index.inferred_type == "string":
        frame = frame.reset_index()
    header: list[Cell] = [
        " ".join(map(str, label)) if isinstance(label, tuple) else _cell(label)
        for label in frame.columns
    ]
    columns = [_cells(frame.iloc[:, index]) for index in range(frame.shape[1])]
    rows = [header, *map(list, zip(*columns, strict=True))]
    numbers = list(range(1, len(rows) + 1))
    if name == "Settings" and len(header) == 2 and not all(identify(str(key)) for key in header):
        rows, numbers = rows[1:], numbers[1:]  # names and values, whatever the columns are called
    return Sheet("", name, rows, numbers)


def _cells(series: "pd.Series[float]") -> list[Cell]:
    if series.dtype == np.float32:  # as a float64, 3.2 would be 3.2000000477
        values: list[object] = [float(str(value)) for value in series.to_numpy()]
    else:
        values = list(series.tolist())
    return [
        None if is_missing else _cell(value)
        for value, is_missing in zip(values, series.isna().tolist(), strict=True)
    ]


def _cell(value: object) -> Cell:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | int | float | date | time | timedelta):
        return value
    return float(value) if isinstance(value, Decimal) else str(value)
