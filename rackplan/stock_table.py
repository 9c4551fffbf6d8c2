"""What a hot folder knows its racks to hold, for `rackplan stock` and the Python API."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rackplan.errors import UsageError
from rackplan.hotfolder.stock.holdings import where_they_stand
from rackplan.hotfolder.stock.loads import catch_up
from rackplan.hotfolder.stock.record import StockRecord
from rackplan.hotfolder.stock.table import Row, headers_of, rows_of
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.run_index import RunIndex
from rackplan.hotfolder.store.wording import cause_of

if TYPE_CHECKING:
    from pandas import DataFrame


def stock(root: str | os.PathLike[str], *racks: str, plates: bool = False) -> DataFrame:
    """What the hot folder at `root` knows these racks to hold, as a table of Sources.

    With no names it has every rack, and with `plates` also the plates that runs have filled.
    Raises UsageError if `root` is no hot folder, or a rack is not known.
    """
    from pandas import DataFrame

    rows = stock_rows(Path(root), racks, plates=plates)
    return DataFrame(rows, columns=headers_of(rows))


def stock_rows(path: Path, racks: Sequence[str], *, plates: bool) -> list[Row]:
    root = Root(path)
    if not root.runs.is_dir():
        raise UsageError(f"{path} is not a hot folder: it has no folder named runs.")
    root.require_known_version()
    record, index = StockRecord(root), RunIndex(root)
    try:
        index.refresh()
        catch_up(root, record, index.runs)
        known = {h.name: h for h in where_they_stand(record.holdings()) if h.tubes}
    except OSError as error:
        raise UsageError(
            f"The stock record of {path} cannot be used: {cause_of(error)}."
        ) from error
    if unknown := [name for name in racks if name not in known]:
        raise UsageError(
            f"The stock record has no rack {', '.join(unknown)}. A rack is in it once a run for "
            "an instrument has been loaded, and its name has to match exactly."
        )
    names = dict.fromkeys(racks) or sorted(n for n, h in known.items() if plates or not h.is_plate)
    return rows_of(known[name] for name in names)
