"""Well names. Rows and columns count from 0 everywhere in the planner."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from planner.arrays import Ints, Texts


def row_name(row: int) -> str:
    """A to Z, then AA, AB, ..."""
    letter = chr(ord("A") + row % 26)
    return letter if row < 26 else row_name(row // 26 - 1) + letter


def well_name(row: int, column: int) -> str:
    return f"{row_name(row)}{column + 1}"


def well_names(rows: Ints, columns: Ints) -> Texts:
    grid = _name_grid(int(rows.max(initial=0)) + 1, int(columns.max(initial=0)) + 1)
    names: Texts = grid[rows, columns]
    return names


def list_wells(wells: Iterable[tuple[int, int]]) -> str:
    """Wells down the columns, with runs of three or more as a range: "A1-D1, F1, A2"."""
    runs: list[list[tuple[int, int]]] = []
    for row, column in sorted(wells, key=lambda well: well[::-1]):
        if runs and runs[-1][-1] == (row - 1, column):
            runs[-1].append((row, column))
        else:
            runs.append([(row, column)])
    return ", ".join(
        f"{well_name(*run[0])}-{well_name(*run[-1])}"
        if len(run) > 2
        else ", ".join(well_name(*well) for well in run)
        for run in runs
    )


@cache
def _name_grid(rows: int, columns: int) -> Texts:
    return np.array([[well_name(r, c) for c in range(columns)] for r in range(rows)], dtype=object)
