"""Reads order.json, and refuses one that is damaged. docs/simulator.md describes the format."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from device_profiles.schema import Labware, Profile
from simulator.arrays import Bools, Floats, Ints, Texts
from simulator.readers.table import REQUIRED_FIELDS
from simulator.results import OrderFileError

NEWEST_FORMAT = 1
_MOST_POSITIONS = 256 * 256  # in one piece of labware

Stage = Literal["dilute", "transfer", "topoff"]
Index = Annotated[int, msgspec.Meta(ge=0, lt=2**31)]
Quantity = Annotated[float, msgspec.Meta(ge=0)]
Well = tuple[Index, Index]  # row and column, from 0


class Units(msgspec.Struct, frozen=True):
    amount: str
    concentration: str


class Rack(msgspec.Struct, frozen=True):
    name: str
    labware: Index
    empty_wells: tuple[Well, ...]
    rest_is_empty: bool


class Plate(msgspec.Struct, frozen=True):
    name: str
    labware: Index


class Slot(msgspec.Struct, frozen=True):
    role: Literal["rack", "plate", "trough", "reservoir"]
    index: int
    label: str
    solvent_label: str
    labware: Index
    fill_ul: Quantity
    lift_out: tuple[Well, ...]


class File(msgspec.Struct, frozen=True):
    path: str
    stage: Stage
    by_head: bool
    sha256: str
    lines: Index = 0  # as written; 0 where the run does not say


class Batch(msgspec.Struct, frozen=True):
    name: str
    deck: tuple[Slot, ...]
    files: tuple[File, ...]
    side_files: dict[str, str]


class _Version(msgspec.Struct):
    format: int


class _Document(msgspec.Struct):
    status: Literal["planned", "partial", "infeasible"]
    units: Units
    tolerance: Quantity
    solvent: str
    profile: Profile
    labware: tuple[Labware, ...]
    racks: tuple[Rack, ...]
    plates: tuple[Plate, ...]
    sources: dict[str, msgspec.Raw]
    deliveries: dict[str, msgspec.Raw]
    batches: tuple[Batch, ...]


@dataclass(frozen=True)
class Sources:
    rack: Ints
    row: Ints
    column: Ints
    compound: Texts
    barcode: Texts
    amount: Floats  # NaN: not known
    volume_ul: Floats
    max_ul: Floats
    dead_ul: Floats
    max_concentration: Floats  # NaN: no limit
    target: Floats  # NaN: the tube is to be left alone
    final_concentration: Floats
    dry_down: Bools


@dataclass(frozen=True)
class Deliveries:
    plate: Ints
    row: Ints
    column: Ints
    source: Ints
    amount: Floats  # NaN: contents
    final_concentration: Floats
    final_ul: Floats
    initial_ul: Floats
    initial_amount: Floats
    max_ul: Floats
    min_ul: Floats
    dry_down: Bools


@dataclass(frozen=True)
class Order:
    status: str
    units: Units
    tolerance: float
    solvent: str
    profile: Profile
    labware: tuple[Labware, ...]
    racks: tuple[Rack, ...]
    plates: tuple[Plate, ...]
    sources: Sources
    deliveries: Deliveries
    batches: tuple[Batch, ...]

    def instrument(self, file: File) -> Profile:
        """The one that runs the file."""
        return self.profile if file.stage == "transfer" else self.profile.for_solvent


class _DamageError(Exception):
    """What is wrong, as a clause."""


def read_order_file(folder: Path) -> Order:
    path = folder / "order.json"
    try:
        content = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise OrderFileError(
            f"{folder} has no order.json, so it is not a planned run and cannot be replayed."
        ) from None
    except OSError as error:
        raise OrderFileError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        version = msgspec.json.decode(content, type=_Version).format
        if version > NEWEST_FORMAT:
            raise OrderFileError(
                f"{path} is in format {version}, and this version of rackplan reads formats up to "
                f"{NEWEST_FORMAT}. Upgrade rackplan to replay this run."
            )
        _require(version >= 1, f"there is no format {version}")
        order = _with_arrays(msgspec.json.decode(content, type=_Document))
        _check_profile(order.profile)
        _check_contents(order)
        for batch in order.batches:
            _check_batch(order, batch)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError, _DamageError) as error:
        raise OrderFileError(
            f"{path} is damaged: {error}. Restore it from a copy, or plan the order again."
        ) from None
    return order


class _Table:
    """Columns, each a list or one value for all entries. The key column is always a list."""

    def __init__(self, name: str, columns: dict[str, msgspec.Raw], key: str) -> None:
        self._name = name
        self._columns = columns
        self.key: Ints = np.array(self._decode(key, list[Index]), dtype=np.int64)

    def _decode(self, column: str, kind: Any) -> Any:
        _require(column in self._columns, f"{self._name}.{column} is missing")
        try:
            return msgspec.json.decode(self._columns[column], type=kind)
        except msgspec.DecodeError as error:
            raise _DamageError(f"in {self._name}.{column}: {error}") from None

    def _array(self, column: str, kind: Any, dtype: type) -> NDArray[Any]:
        values: NDArray[Any] = np.array(self._decode(column, list[kind] | kind), dtype=dtype)
        _require(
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

    def texts(self, column: str) -> Texts:
        return self._array(column, str, object)


def _with_arrays(document: _Document) -> Order:
    tubes = _Table("sources", document.sources, "rack")
    wells = _Table("deliveries", document.deliveries, "plate")
    sources = Sources(
        rack=tubes.key,
        row=tubes.indices("row"),
        column=tubes.indices("column"),
        compound=tubes.texts("compound"),
        barcode=tubes.texts("barcode"),
        amount=tubes.optional_numbers("amount"),
        volume_ul=tubes.optional_numbers("volume_ul"),
        max_ul=tubes.optional_numbers("max_ul"),
        dead_ul=tubes.optional_numbers("dead_ul"),
        max_concentration=tubes.optional_numbers("max_concentration"),
        target=tubes.optional_numbers("target"),
        final_concentration=tubes.optional_numbers("final_concentration"),
        dry_down=tubes.flags("dry_down"),
    )
    deliveries = Deliveries(
        plate=wells.key,
        row=wells.indices("row"),
        column=wells.indices("column"),
        source=wells.indices("source"),
        amount=wells.optional_numbers("amount"),
        final_concentration=wells.optional_numbers("final_concentration"),
        final_ul=wells.optional_numbers("final_ul"),
        initial_ul=wells.numbers("initial_ul"),
        initial_amount=wells.numbers("initial_amount"),
        max_ul=wells.numbers("max_ul"),
        min_ul=wells.numbers("min_ul"),
        dry_down=wells.flags("dry_down"),
    )
    parts = msgspec.structs.asdict(document)
    parts.update(sources=sources, deliveries=deliveries)
    return Order(**parts)


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise _DamageError(otherwise)


def _check_profile(profile: Profile) -> None:
    for instrument in (profile, profile.for_solvent):
        _require(instrument.labware, "the profile has no labware")
        head, worklist, stamps = instrument.head, instrument.worklist, instrument.stamps
        _require(instrument.channels.bands and (not head or head.bands), "a pipette has no bands")
        for layout in (worklist, stamps) if head else (worklist,):
            usable = layout.writer != "csv" or layout.fields >= REQUIRED_FIELDS
            _require(usable, "the profile lacks a column that every table needs")


def _check_contents(order: Order) -> None:
    sources, deliveries = order.sources, order.deliveries
    _check_positions(order, "source", order.racks, sources.rack, sources.row, sources.column)
    _check_positions(
        order, "delivery", order.plates, deliveries.plate, deliveries.row, deliveries.column
    )
    for rack in order.racks:
        _check_wells(order.labware[rack.labware], rack.empty_wells, rack.name)
    _require((deliveries.source < len(sources.rack)).all(), "a delivery has no source")
    # No comparison with NaN can fail, so a gap here would switch a check off.
    known = np.isfinite(sources.amount + sources.volume_ul + sources.max_ul + sources.dead_ul)
    _require((known | np.isnan(sources.target)).all(), "a served source has no start state")


def _check_positions(
    order: Order,
    noun: str,
    holders: tuple[Rack, ...] | tuple[Plate, ...],
    holder: Ints,
    row: Ints,
    column: Ints,
) -> None:
    _require(all(h.labware < len(order.labware) for h in holders), "labware is missing")
    _require((holder < len(holders)).all(), f"a {noun} is in no rack or plate")
    rows = np.array([order.labware[h.labware].rows for h in holders], dtype=np.int64)[holder]
    columns = np.array([order.labware[h.labware].columns for h in holders], dtype=np.int64)[holder]
    _require(((row < rows) & (column < columns)).all(), f"a {noun} lies outside its labware")
    positions = np.sort(holder * _MOST_POSITIONS + column * rows + row)
    _require(np.diff(positions).all(), f"a {noun} shares its position with another")


def _check_wells(labware: Labware, wells: tuple[Well, ...], name: str) -> None:
    inside = all(row < labware.rows and column < labware.columns for row, column in wells)
    _require(inside, f"a listed position lies outside {name}")


def _check_batch(order: Order, batch: Batch) -> None:
    for slot in batch.deck:
        place = f"{slot.label} of {batch.name}"
        _require(slot.labware < len(order.labware), f"{place} has no labware")
        _check_wells(order.labware[slot.labware], slot.lift_out, place)
        if slot.role in ("rack", "plate"):
            holders = order.racks if slot.role == "rack" else order.plates
            _require(0 <= slot.index < len(holders), f"{place} holds no known {slot.role}")
            _require(holders[slot.index].labware == slot.labware, f"{place} has the wrong labware")
    for file in batch.files:
        head = order.instrument(file).head
        _require(head or not file.by_head, f"{file.path!r} is for a head, and there is none")
    for path in [file.path for file in batch.files] + list(batch.side_files):
        parts = path.split("/")
        inside = parts[0] == "worklists" and not {"", ".", ".."} & set(parts)
        _require(inside and not set(path) & set("\\:\0"), f"{path!r} is not in worklists/")
