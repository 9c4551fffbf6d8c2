"""Reads order.json, and refuses one that is damaged. docs/simulator.md describes the format."""

from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from device_profiles.schema import Labware, Profile
from simulator.arrays import Bools, Floats, Ints, Texts
from simulator.order import Batch, Deliveries, Index, Order, Plate, Quantity, Rack, Sources, Units
from simulator.order_checks import DamageError, check_order, require
from simulator.results import OrderFileError

NEWEST_FORMAT = 1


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
        require(version >= 1, f"there is no format {version}")
        order = _with_arrays(msgspec.json.decode(content, type=_Document))
        check_order(order)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError, DamageError) as error:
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
