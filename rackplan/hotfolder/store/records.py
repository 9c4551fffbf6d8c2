"""The hot folder's small JSON records, each with a format version, and an order's receipt."""

import json
import re
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Literal, TypeVar

import msgspec

from rackplan.file_names import readable_name
from rackplan.hotfolder.store.disk import write_durably

RECEIPT = "received.json"
DROPPED_AGAIN = "dropped-again.txt"  # in a rejected order's folder: the run that it has become
Outcome = Literal["planned", "partial", "infeasible", "invalid", "duplicate", "failed", "recorded"]


class Record(msgspec.Struct, frozen=True, kw_only=True):
    format: Literal[1] = 1


class Damaged(OSError):
    """A record that was cut short, edited, or written by a later version."""


R = TypeVar("R", bound=Record)


def store(path: Path, record: Record) -> None:
    # Through json, because msgspec refuses the surrogates of a file name that is not Unicode.
    write_durably(path, json.dumps(msgspec.to_builtins(record), indent=1).encode("ascii"))


def fetch(path: Path, kind: type[R]) -> R:
    content = path.read_bytes()
    try:
        return msgspec.convert(json.loads(content), kind)
    except (ValueError, msgspec.ValidationError) as error:
        raise Damaged(f"{path} is damaged, or from a later version of rackplan") from error


def now() -> datetime:
    return datetime.now().astimezone()


class Receipt(Record, frozen=True, kw_only=True):
    """What became of an order. It lies in the order's folder under runs/ or rejected/."""

    job: str
    order: str  # its path in the inbox
    received: datetime
    outcome: Outcome
    reason: str = ""  # why it was turned away, in a line
    fingerprint: str = ""  # for a run, and for an order that its own run may have made impossible
    same_as: str = ""  # only for a duplicate: the run that it repeats
    marked_copy: str = ""  # the file name of the workbook with its faulty cells marked
    racks: tuple[str, ...] = ()  # the first few of a rejected order, if it could be read
    run_name: str = ""  # of a run that finishes another; any other is named after its order

    @property
    def is_run(self) -> bool:
        return self.outcome in ("planned", "partial")


def order_key(order: str) -> str:
    """What stays of an order's name when it is mended: in its marked copy, as another type of
    file, or for another inbox folder.
    """
    stem = re.sub(r"(-marked(-\d+)?)+$", "", PurePosixPath(order).stem)
    return readable_name(stem, 60).casefold()
