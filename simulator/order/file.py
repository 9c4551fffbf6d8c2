"""Reads order.json, and refuses one that is damaged. See docs/reference/order-json.md."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from device_profiles.schema import Labware, Profile
from simulator.arrays import Bools, Floats, Ints, Texts
from simulator.order.checks import DamageError, check_order, require
from simulator.order.format1 import Format1Batch
from simulator.order.model import (
    Batch,
    Deliveries,
    Index,
    Order,
    Past,
    Plate,
    Quantity,
    Rack,
    Sources,
    Units,
    Wells,
)
from simulator.order.past import EarlierRun, Ledger, Measurement
from simulator.results import OrderFileError

NEWEST_FORMAT = 3

# Columns that may be absent, and what they then hold, as JSON.
_DEFAULTS = {
    "role": b'"sample"',
    **dict.fromkeys(("amount_unknown", "is_solvent", "backfill_to_largest"), b"false"),
    **dict.fromkeys(("left_out", "into_liquid"), b"false"),
    **dict.fromkeys(("assay_ul", "max_added_ul", "backfill_ul", "instead_ul"), b"null"),
}


class _Version(msgspec.Struct):
    format: int


class _Document(_Version, kw_only=True):
    status: Literal["planned", "partial", "infeasible"]
    units: Units
    tolerance: Quantity
    solvent: str
    keeps_tips: bool = False
    profile: Profile
    labware: tuple[Labware, ...]
    racks: tuple[Rack, ...]
    plates: tuple[Plate, ...]
    sources: dict[str, msgspec.Raw]
    deliveries: dict[str, msgspec.Raw]


class _Format1(_Document):
    batches: tuple[Format1Batch, ...]


class _Format2(_Document):
    wells: dict[str, msgspec.Raw]
    batches: tuple[Batch, ...]


class _Past(msgspec.Struct):
    order_format: Literal[1, 2]
    runs: tuple[EarlierRun, ...]
    batches: tuple[Batch, ...]
    moves: dict[str, list[float | bool]]
    measurements: tuple[Measurement, ...]
    flagged: dict[str, tuple[Index, ...]]


class _Format3(msgspec.Struct):
    batches: tuple[Batch, ...]
    past: _Past


def read_order_file(folder: Path) -> Order:
    return decode_order(order_file_content(folder), folder)


def order_file_content(folder: Path) -> bytes:
    path = folder / "order.json"
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise OrderFileError(
            f"{folder} has no order.json, so it is not a planned run and cannot be replayed."
        ) from None
    except OSError as error:
        raise OrderFileError(f"{path} cannot be read: {error.strerror}.") from None


def decode_order(content: bytes, folder: Path) -> Order:
    path = folder / "order.json"
    try:
        version = msgspec.json.decode(content, type=_Version).format
        if version > NEWEST_FORMAT:
            raise OrderFileError(
                f"{path} is in format {version}, and this version of rackplan reads formats up to "
                f"{NEWEST_FORMAT}. Upgrade rackplan to replay this run."
            )
        require(version >= 1, f"there is no format {version}")
        order = (_read_format1, _read_format2, _read_format3)[version - 1](content)
        check_order(order)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError, DamageError) as error:
        raise OrderFileError(
            f"{path} is damaged: {error}. Restore it from a copy, or plan the order again."
        ) from None
    return order


class _Table:
    """Columns, each a list or one value for all entries. The key column is always a list."""

    def __init__(
        self, name: str, columns: dict[str, msgspec.Raw], key: str, **defaults: bytes
    ) -> None:
        self._name = name
        self._columns = {k: msgspec.Raw(v) for k, v in (_DEFAULTS | defaults).items()} | columns
        self.key: Ints = np.array(self._decode(key, list[Index]), dtype=np.int64)

    def _decode(self, column: str, kind: Any) -> Any:
        require(column in self._columns, f"{self._name}.{column} is missing")
        try:
            return msgspec.json.decode(self._columns[column], type=kind)
        except msgspec.DecodeError as error:
            raise DamageError(f"in {self._name}.{column}: {error}") from None

    def _array(self, column: str, kind: Any, dtype: type) -> NDArray[Any]:
        values: NDArray[Any] = np.array(self._decode(column, list[kind] | kind), dtype=dtype)
        require(
            values.ndim == 0 or len(values) == len(self.key),
            f"{self._name}.{column} has {values.size} entries instead of {len(self.key)}",
        )
        return np.broadcast_to(values, self.key.shape)

    def indices(self, column: str) -> Ints:
        return self._array(column, Index, np.int64)

    def numbers(self, column: str) -> Floats:
        return self._array(column, Quantity, np.float64)

    def optional_numbers(self, column: str) -> Floats:
        return self._array(column, Quantity | None, np.float64)

    def flags(self, column: str) -> Bools:
        return self._array(column, bool, np.bool_)

    def choices(self, column: str, *allowed: str) -> list[Bools]:
        """For each allowed text, which entries have it."""
        texts = self.texts(column)
        if not len(texts) or texts.strides == (0,):  # one value for all
            found = [np.broadcast_to((texts[:1] == text).any(), texts.shape) for text in allowed]
        else:
            found = [texts == text for text in allowed]
        known = np.logical_or.reduce(found).all()
        require(known, f"{self._name}.{column} holds something other than {', '.join(allowed)}")
        return found

    def texts(self, column: str) -> Texts:
        return self._array(column, str, object)


def _read_format1(content: bytes) -> Order:
    """Each delivery has a well of its own, which only takes, and each tube is its own liquid."""
    document = msgspec.json.decode(content, type=_Format1)
    sources = _sources(_Table("sources", document.sources, "rack"), has_liquid=False)
    table = _Table("deliveries", document.deliveries, "plate", volume_ul=b"null")
    wells = _wells(table, np.broadcast_to(np.nan, table.key.shape))
    deliveries = _deliveries(table, np.arange(len(table.key)))
    racks, plates = len(document.racks), len(document.plates)
    batches = tuple(batch.with_steps(racks, plates) for batch in document.batches)
    return _order(document, sources=sources, wells=wells, deliveries=deliveries, batches=batches)


def _read_format2(content: bytes) -> Order:
    document = msgspec.json.decode(content, type=_Format2)
    sources = _sources(_Table("sources", document.sources, "rack"), "liquid" in document.sources)
    table = _Table("wells", document.wells, "plate", dead_ul=b"0")
    wells = _wells(table, table.numbers("dead_ul"))
    table = _Table("deliveries", document.deliveries, "well", volume_ul=b"null")
    return _order(document, sources=sources, wells=wells, deliveries=_deliveries(table, table.key))


def _read_format3(content: bytes) -> Order:
    """The first run's order in its own format, with a past, and with batches as in format 2."""
    document = msgspec.json.decode(content, type=_Format3)
    past, dtypes = document.past, Ledger.dtypes()
    parts = msgspec.json.decode(content, type=dict[str, msgspec.Raw])
    body = msgspec.json.encode(parts | {"format": past.order_format, "batches": [], "past": None})
    whole = past.moves.keys() >= dtypes.keys() and len({*map(len, past.moves.values())}) == 1
    require(whole, "past.moves lacks a column, or some of one")
    columns: dict[str, Any] = {name: np.array(past.moves[name], t) for name, t in dtypes.items()}
    return replace(
        (_read_format1 if past.order_format == 1 else _read_format2)(body),
        batches=document.batches,
        past=Past(past.runs, past.batches, Ledger(**columns), past.measurements, past.flagged),
    )


def _order(document: _Document, **parts: Any) -> Order:
    return Order(**msgspec.structs.asdict(document) | parts)


def _sources(table: _Table, has_liquid: bool) -> Sources:
    liquid = np.arange(len(table.key))
    if has_liquid:
        _, first, which = np.unique(table.indices("liquid"), return_index=True, return_inverse=True)
        liquid = first[which]
    return Sources(
        rack=table.key,
        row=table.indices("row"),
        column=table.indices("column"),
        compound=table.texts("compound"),
        barcode=table.texts("barcode"),
        liquid=liquid,
        amount=table.optional_numbers("amount"),
        volume_ul=table.optional_numbers("volume_ul"),
        max_ul=table.optional_numbers("max_ul"),
        dead_ul=table.optional_numbers("dead_ul"),
        max_concentration=table.optional_numbers("max_concentration"),
        target=table.optional_numbers("target"),
        final_concentration=table.optional_numbers("final_concentration"),
        dry_down=table.flags("dry_down"),
        amount_unknown=table.flags("amount_unknown"),
        is_solvent=table.flags("is_solvent"),
    )


def _wells(table: _Table, dead_ul: Floats) -> Wells:
    _, intermediate, solvent_only, kept = table.choices(
        "role", "sample", "intermediate", "solvent", "kept"
    )
    return Wells(
        plate=table.key,
        row=table.indices("row"),
        column=table.indices("column"),
        final_ul=table.optional_numbers("final_ul"),
        initial_ul=table.numbers("initial_ul"),
        initial_amount=table.numbers("initial_amount"),
        max_ul=table.numbers("max_ul"),
        min_ul=table.numbers("min_ul"),
        dead_ul=dead_ul,
        dry_down=table.flags("dry_down"),
        intermediate=intermediate,
        solvent_only=solvent_only,
        kept=kept,
        assay_ul=table.optional_numbers("assay_ul"),
        max_added_ul=table.optional_numbers("max_added_ul"),
        backfill_ul=table.optional_numbers("backfill_ul"),
        backfill_to_largest=table.flags("backfill_to_largest"),
        left_out=table.flags("left_out"),
    )


def _deliveries(table: _Table, well: Ints) -> Deliveries:
    return Deliveries(
        well=well,
        source=table.indices("source"),
        amount=table.optional_numbers("amount"),
        final_concentration=table.optional_numbers("final_concentration"),
        volume_ul=table.optional_numbers("volume_ul"),
        into_liquid=table.flags("into_liquid"),
        instead_ul=table.optional_numbers("instead_ul"),
        left_out=table.flags("left_out"),
    )
