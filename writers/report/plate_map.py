"""Maps of a rack or plate that need no colour: a symbol, or the figures, in every well.

A library has hundreds of thousands of wells, so grids are joined here from fragments rather than
looped over in a template. They hold figures, symbols and well names, and never a user's text.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

import numpy as np
from markupsafe import Markup

from device_profiles.schema import Head, Labware
from planner.arrays import Floats, Ints, Texts
from planner.plan import Well
from planner.wells import row_name
from writers.report.blocks import PlateMap, Table

USUAL, NOT_SERVED = "○", "×"
SYMBOLS = (USUAL, "●", "▲", "■", "◆", "▽", "□", "◇")  # the commonest first
ROOMY_WELLS = 96  # up to this many, a well has room for every digit of a volume
TILE_ROWS, TILE_COLUMNS = 16, 24  # the most wells with figures that fit across a page
DENSE_CHARACTERS = 6  # what then fits in a well; longer figures get half as many columns
SHADES = np.array([f"<td class=s{shade}>" for shade in range(4)], dtype=object)
UNUSED_CELL = "<td class=u>·"
NOT_SERVED_CELL = f"<td class=x>{NOT_SERVED}"
NO_WELLS: tuple[Ints, Ints] = (np.zeros(0, np.int64), np.zeros(0, np.int64))


def marked_map(labware: Labware | Head, marks: Mapping[Well, str], caption: str = "") -> PlateMap:
    """A small map with one of this package's symbols in each given well."""
    rows, columns = zip(*marks, strict=True)
    grid = _symbol_grid(labware.rows, labware.columns, rows, columns, tuple(marks.values()))
    return PlateMap([grid], caption=caption)


def figure_map(
    labware: Labware,
    wells: tuple[Ints, Ints],
    figures: Mapping[str, list[str]],
    shade_by: Mapping[str, Floats],
    not_served: tuple[Ints, Ints] = NO_WELLS,
) -> PlateMap:
    """Symbols and a key where the wells are of a few kinds; otherwise each well's own figures."""
    figures = {name: texts for name, texts in figures.items() if any(texts)}
    kinds = list(zip(*figures.values(), strict=True))
    counts = Counter(kinds)
    mostly_unlike = len(counts) > max(2, len(kinds) / 2) and labware.columns <= TILE_COLUMNS
    if len(counts) > len(SYMBOLS) or mostly_unlike:
        return _map_of_figures(labware, wells, figures, shade_by, not_served)

    symbol = {kind: mark for (kind, _), mark in zip(counts.most_common(), SYMBOLS, strict=False)}
    key = [(mark, f"{counts[kind]:,}", *kind) for kind, mark in symbol.items()]
    missing = len(not_served[0])
    if missing:
        key.append((NOT_SERVED, f"{missing:,} not served", *[""] * len(figures)))
    grid = _symbol_grid(
        labware.rows,
        labware.columns,
        (*wells[0].tolist(), *not_served[0].tolist()),
        (*wells[1].tolist(), *not_served[1].tolist()),
        (*map(symbol.__getitem__, kinds), *[NOT_SERVED] * missing),
    )
    return PlateMap([grid], Table(["", "Wells", *figures], key, first_figure=1))


def _map_of_figures(
    labware: Labware,
    wells: tuple[Ints, Ints],
    figures: Mapping[str, list[str]],
    shade_by: Mapping[str, Floats],
    not_served: tuple[Ints, Ints],
) -> PlateMap:
    varying = [name for name, texts in figures.items() if texts.count(texts[0]) < len(texts)]
    lines = zip(*([text or "–" for text in figures[name]] for name in varying), strict=True)
    cells = np.full((labware.rows, labware.columns), UNUSED_CELL, dtype=object)
    cells[not_served] = NOT_SERVED_CELL
    cells[wells] = _shades(shade_by[varying[0]]) + np.array([*map("\n".join, lines)], dtype=object)

    longest = 0
    if cells.size > ROOMY_WELLS:
        longest = max(len(text) for name in varying for text in figures[name])
    grids = _tiles(cells, TILE_COLUMNS if longest <= DENSE_CHARACTERS else TILE_COLUMNS // 2)
    shown = "In each well, from the top" if len(varying) > 1 else "In each well"
    caption = f"{shown}: {'; '.join(varying)}. Darker wells have more"
    caption += " of the first." if len(varying) > 1 else "."
    if same := [f"{name} {texts[0]}" for name, texts in figures.items() if name not in varying]:
        caption += f" In every well: {'; '.join(same)}."
    if len(not_served[0]):
        caption += f" {NOT_SERVED} is not served."
    return PlateMap(grids, caption=caption)


def _tiles(cells: Texts, width: int) -> list[Markup]:
    """The blocks of a map that have a well in use."""
    style = "figures roomy" if cells.size <= ROOMY_WELLS else "figures dense"
    tiles = {
        (row, column): cells[row : row + TILE_ROWS, column : column + width]
        for row in range(0, cells.shape[0], TILE_ROWS)
        for column in range(0, cells.shape[1], width)
    }
    return [_grid(tile, style, *at) for at, tile in tiles.items() if (tile != UNUSED_CELL).any()]


def _shades(values: Floats) -> Texts:
    least, most = np.fmin.reduce(values), np.fmax.reduce(values)
    share = np.fmax((values - least) / ((most - least) or 1), 0)
    shades: Texts = SHADES[np.minimum((share * len(SHADES)).astype(np.int64), len(SHADES) - 1)]
    return shades


@lru_cache(maxsize=64)
def _symbol_grid(
    height: int, width: int, rows: Sequence[int], columns: Sequence[int], symbols: Sequence[str]
) -> Markup:
    cells = np.full((height, width), UNUSED_CELL, dtype=object)
    cells[rows, columns] = [*map(_symbol_cell, symbols)]
    return _grid(cells, "symbols wide" if width > TILE_COLUMNS else "symbols")


@cache
def _symbol_cell(symbol: str) -> str:
    return NOT_SERVED_CELL if symbol == NOT_SERVED else f"<td>{symbol}"


def _grid(cells: Texts, style: str, first_row: int = 0, first_column: int = 0) -> Markup:
    head, row_heads = _headings(*cells.shape, first_row, first_column)
    body = "".join(map(str.__add__, row_heads, map("".join, cells.tolist())))
    return Markup(f'<table class="grid {style}">{head}{body}</table>')


@cache
def _headings(height: int, width: int, first_row: int, first_column: int) -> tuple[str, list[str]]:
    head = "<tr><th>" + "".join(f"<th>{first_column + column + 1}" for column in range(width))
    return head, [f"<tr><th>{row_name(first_row + row)}" for row in range(height)]
