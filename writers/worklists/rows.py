"""What a template loops over."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from writers.worklists.fields import Field, FileWork, Values


class Rows:
    """The trips of one file. A sandboxed template sees nothing here but the rows and `pick`."""

    def __init__(self, work: FileWork, fields: Mapping[str, Field]) -> None:
        self._work = work
        self._fields = fields

    def __len__(self) -> int:
        return len(self._work.trips)

    def __iter__(self) -> Iterator["Row"]:
        return iter(self._rows)

    def __getitem__(self, index: int | slice) -> "Row | list[Row]":
        return self._rows[index]

    @cached_property
    def _rows(self) -> list["Row"]:
        names = list(self._fields)
        return [Row(**dict(zip(names, values, strict=True))) for values in self.pick(*names)]

    def __repr__(self) -> str:
        return f"{len(self)} rows"

    def pick(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """The named fields of each row. Several times quicker than whole rows."""
        return zip(*map(self._values, names), strict=True)

    def _values(self, name: str) -> Values:
        if name not in self._fields:
            raise ValueError(f"a row has no field {name!r}")
        return self._fields[name](self._work) if len(self) else []


class Row(SimpleNamespace):
    """One trip, with a name for each field."""
