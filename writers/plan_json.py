"""plan.json: the plan as flat tables, one record a line."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import msgspec

from planner.order import MOLAR
from planner.plan import Headroom
from writers.batch_rows import batch_rows
from writers.plan_rows import (
    RECORDS_PER_CHUNK,
    headroom_rows,
    problem_row,
    rack_rows,
    source_rows,
    transfer_rows,
)
from writers.record import RunRecord
from writers.well_rows import prefill_rows, well_rows

FORMAT = 1
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_encoder = msgspec.json.Encoder()  # writes NaN and infinity as null


def plan_json(record: RunRecord, headroom: Sequence[Headroom] | None = None) -> Iterator[bytes]:
    """The document in pieces. It is ASCII, so no reader can take it for another encoding."""
    tables: dict[str, Iterable[object]] = {
        "racks": rack_rows(record.plan),
        "sources": source_rows(record.plan),
        "transfers": transfer_rows(record.plan),
        "wells": well_rows(record.plan),
        "prefills": prefill_rows(record.plan),
        "batches": batch_rows(record),
        "problems": map(problem_row, record.problems),
        "columns": record.columns,
        "inputs": record.inputs,
    }
    if headroom is not None:
        tables["headroom"] = headroom_rows(record.plan, headroom)
    yield _ascii(_encoder.encode(heading(record)))[:-1]
    for name, rows in tables.items():
        yield f',\n"{name}":['.encode()
        yield from _lines(iter(rows))
        yield b"]"
    yield b"}\n"


def heading(record: RunRecord) -> dict[str, Any]:
    order = record.plan.order if record.plan else None
    units = order.units if order else MOLAR
    return {
        "format": FORMAT,
        "status": record.status,
        "units": {"amount": units.amount, "volume": "uL", "concentration": units.concentration},
        "version": record.version,
        "order_id": order.settings.order_id if order else "",
        "profile": order.profile.name if order else None,
        "dummy": order.profile.dummy if order else False,
    }


def _lines(rows: Iterator[object]) -> Iterator[bytes]:
    separator = b"\n"
    while chunk := list(islice(rows, RECORDS_PER_CHUNK)):
        yield separator
        yield _ascii(_encoder.encode_lines(chunk))[:-1].replace(b"\n", b",\n")
        separator = b",\n"


def _ascii(text: bytes) -> bytes:
    if text.isascii():
        return text
    return _NOT_ASCII.sub(lambda run: json.dumps(run[0])[1:-1], text.decode()).encode()
