"""The record on disk: a rack's state is the folder with its highest number in stock/racks/.

A state is added by renaming a folder to the next number, so of two PCs only one succeeds, and the
other reads again. Each state lists the events that it takes in, so none is applied twice.
"""

import hashlib
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from rackplan.hotfolder.stock.holdings import Holding, laid_over
from rackplan.hotfolder.store.disk import claim, unique_name, write_durably
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import Damaged, Record
from rackplan.publish import discard

_STATE = "state.json"
_FOLDER = re.compile(r"([0-9a-f]{20})-(\d+)")
_STATES_KEPT = 3
_EVENTS_KEPT = 200
_ATTEMPTS = 20


class Origin(msgspec.Struct, frozen=True):
    event: str  # any text that is the same each time this event is recorded, and no other's
    at: datetime
    run: str  # "" for none
    what: str  # "stage dilute of batch-001"


class Summary(Record, frozen=True, kw_only=True):
    """The start of a state, which is all that the status page reads."""

    name: str
    origin: Origin
    is_plate: bool
    count: int
    volumes_ul: tuple[float, float] | None  # the least and the most


class State(Summary, frozen=True, kw_only=True):
    events: tuple[str, ...]
    holding: Holding


S = TypeVar("S", bound=Summary)


class StockRecord:
    def __init__(self, root: Root) -> None:
        self._root = root
        self._shelves: dict[str, dict[str, list[int]]] = {}

    def latest_folders(self) -> list[str]:
        return [f"{key}-{self._numbers(key)[-1]}" for key in self._keys()]

    def summary(self, folder: str) -> Summary:
        return self._read(folder, Summary)

    def state(self, name: str) -> State | None:
        return self._latest(_key(name))

    def holdings(self, names: Iterable[str] | None = None) -> list[Holding]:
        """Those of `names` that are known, or all."""
        keys = self._keys() if names is None else map(_key, names)
        states = filter(None, map(self._latest, keys))
        return [state.holding for state in states if state.holding.tubes]

    def add(
        self, holding: Holding, origin: Origin, *, whole: bool = False, unless_older: bool = False
    ) -> None:
        """Record what some tubes hold. With `whole`, the rack has no others."""
        since = origin.at.timestamp()
        new = replace(holding, tubes=tuple(replace(t, since=since) for t in holding.tubes))

        def change(old: State | None) -> tuple[Holding, Origin] | None:
            if old is None or not old.holding.tubes:
                return new, origin
            if unless_older and origin.at < old.origin.at and origin.run != old.origin.run:
                return None
            return laid_over(old.holding, new, whole=whole), origin

        self._change(holding.name, origin.event, change)

    def undo(self, name: str, origin: Origin) -> None:
        """Take an event back, unless a later one has followed. It is never recorded afterwards."""

        def change(old: State | None) -> tuple[Holding, Origin]:
            if old and old.origin.event == origin.event:
                *earlier, _ = self._numbers(_key(name))
                old = self._read(f"{_key(name)}-{earlier[-1]}", State) if earlier else None
            return (old.holding, old.origin) if old else (Holding(name, "", ()), origin)

        self._change(name, _undone(origin.event), change)

    def events_done(self) -> set[str]:
        """The loads and withdrawals that every rack of theirs has taken in."""
        return set(_names_in(self._root.stock_events))

    def mark_done(self, event: str) -> None:
        self._make_folders()
        (self._root.stock_events / event).mkdir(exist_ok=True)

    def _change(
        self,
        name: str,
        event: str,
        change: Callable[[State | None], tuple[Holding, Origin] | None],
    ) -> None:
        key = _key(name)
        for _ in range(_ATTEMPTS):
            old = self._latest(key)
            events = old.events if old else ()
            if event in events or _undone(event) in events or not (changed := change(old)):
                return
            numbers = self._numbers(key)
            state = _state(*changed, (*events, event)[-_EVENTS_KEPT:])
            if self._write(f"{key}-{max(numbers, default=0) + 1}", state):
                for number in numbers[: 1 - _STATES_KEPT]:
                    discard(self._path(f"{key}-{number}"))
            # Read again even so: a PC that was held up may have taken a number long cleared away.
            del self._shelves[key[:2]]
        raise OSError(f"the stock record of {name} keeps changing")

    def _write(self, folder: str, state: State) -> bool:
        self._make_folders()
        draft = self._root.loading / unique_name()
        self._path(folder).parent.mkdir(exist_ok=True)
        draft.mkdir()
        try:
            write_durably(draft / _STATE, msgspec.json.encode(state))
            return claim(draft, self._path(folder))
        finally:
            discard(draft)

    def _make_folders(self) -> None:
        root = self._root
        above = (root.state.parent, root.state, root.loading, root.stock_racks.parent)
        for folder in (*above, root.stock_racks, root.stock_events):
            if not folder.is_dir():
                folder.mkdir(exist_ok=True)

    def _path(self, folder: str) -> Path:
        """On one of 256 shelves, so that finding a rack takes a short listing."""
        return self._root.stock_racks / folder[:2] / folder

    def _keys(self) -> list[str]:
        shelves = sorted(name for name in _names_in(self._root.stock_racks) if len(name) == 2)
        return [key for shelf in shelves for key in self._shelf(shelf)]

    def _numbers(self, key: str) -> list[int]:
        return self._shelf(key[:2]).get(key, [])

    def _shelf(self, shelf: str) -> dict[str, list[int]]:
        if shelf not in self._shelves:
            found = filter(None, map(_FOLDER.fullmatch, _names_in(self._root.stock_racks / shelf)))
            self._shelves[shelf] = {}
            for key, number in sorted((match[1], int(match[2])) for match in found):
                self._shelves[shelf].setdefault(key, []).append(number)
        return self._shelves[shelf]

    def _latest(self, key: str) -> State | None:
        for _ in range(2):
            if not (numbers := self._numbers(key)):
                return None
            with suppress(FileNotFoundError):  # cleared away since the listing
                return self._read(f"{key}-{numbers[-1]}", State)
            del self._shelves[key[:2]]
        raise Damaged(f"the latest of {self._path(key)}-* has lost its {_STATE}")

    def _read(self, folder: str, kind: type[S]) -> S:
        path = self._path(folder) / _STATE
        try:
            return msgspec.json.decode(path.read_bytes(), type=kind)
        except (msgspec.DecodeError, UnicodeError) as error:
            raise Damaged(f"{path} is damaged, or from a later version of rackplan") from error


def _state(holding: Holding, origin: Origin, events: tuple[str, ...]) -> State:
    volumes = [tube.volume_ul for tube in holding.present if tube.volume_ul is not None]
    return State(
        name=holding.name,
        origin=origin,
        is_plate=holding.is_plate,
        count=len(holding.present),
        volumes_ul=(min(volumes), max(volumes)) if volumes else None,
        events=events,
        holding=holding,
    )


def _undone(event: str) -> str:
    return f"{event}-undone"


def _key(name: str) -> str:
    """A rack's name may hold what no file's may, and may differ from another only in case."""
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:20]


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208 - many thousands, as plain strings
    except FileNotFoundError:
        return []
