"""What the Python API returns. Each table becomes a DataFrame when it is first asked for."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import msgspec

from planner.plan import Headroom
from simulator import LabwareTotal, Replay, WorklistCheck
from writers import batch_rows, plan_json, plan_rows, well_rows
from writers.record import RunRecord

if TYPE_CHECKING:
    from pandas import DataFrame


class _OrderResult:
    """The tables are those of plan.json, column for column."""

    def __init__(self, record: RunRecord) -> None:
        self._record = record

    def __repr__(self) -> str:
        problems = self._record.problems
        errors = sum(problem.severity == "error" for problem in problems)
        counts = f"errors={errors} warnings={len(problems) - errors}"
        return f"<{type(self).__name__} {self._record.title!r}: {self.status}, {counts}>"

    @property
    def status(self) -> Literal["planned", "partial", "infeasible", "invalid"]:
        return self._record.status

    @property
    def ok(self) -> bool:
        """Whether the whole order is planned."""
        return self.status == "planned"

    @property
    def units(self) -> dict[str, str]:
        """The units of "amount", "volume" and "concentration" in every table."""
        return dict(plan_json.heading(self._record)["units"])

    @cached_property
    def racks(self) -> DataFrame:
        return frame_of(plan_rows.RackRow, plan_rows.rack_rows(self._record.plan))

    @cached_property
    def sources(self) -> DataFrame:
        return frame_of(plan_rows.SourceRow, plan_rows.source_rows(self._record.plan))

    @cached_property
    def transfers(self) -> DataFrame:
        return frame_of(plan_rows.TransferRow, plan_rows.transfer_rows(self._record.plan))

    @cached_property
    def wells(self) -> DataFrame:
        return frame_of(well_rows.WellRow, well_rows.well_rows(self._record.plan))

    @cached_property
    def prefills(self) -> DataFrame:
        return frame_of(well_rows.PrefillRow, well_rows.prefill_rows(self._record.plan))

    @cached_property
    def batches(self) -> DataFrame:
        return frame_of(batch_rows.BatchRow, batch_rows.batch_rows(self._record))

    @cached_property
    def problems(self) -> DataFrame:
        return frame_of(plan_rows.ProblemRow, map(plan_rows.problem_row, self._record.problems))


class PlanResult(_OrderResult):
    """A planned order. `folder` is the run folder, or None where the input was invalid."""

    def __init__(self, record: RunRecord, folder: Path | None) -> None:
        super().__init__(record)
        self.folder = folder

    @property
    def worklists(self) -> list[Path]:
        """Every worklist file, in running order."""
        folder, batches = self.folder, self._record.batches
        return [folder / file.path for batch in batches for file in batch.on_disk] if folder else []

    def to_json(self) -> str:
        """The text of plan.json."""
        return b"".join(plan_json.plan_json(self._record)).decode()


class CheckResult(_OrderResult):
    """A checked order. The files that its batches name have not been written."""

    def __init__(self, record: RunRecord, headroom: Sequence[Headroom]) -> None:
        super().__init__(record)
        self._headroom = headroom

    @cached_property
    def headroom(self) -> DataFrame:
        """For each rack and plate, the largest amount and the most copies that still work."""
        rows = plan_rows.headroom_rows(self._record.plan, self._headroom)
        return frame_of(plan_rows.HeadroomRow, rows)

    def to_json(self) -> str:
        """What `rackplan check --json` prints."""
        return b"".join(plan_json.plan_json(self._record, self._headroom)).decode()


class SimulationResult:
    """A replayed run folder, or a checked worklist."""

    def __init__(self, found: Replay | WorklistCheck) -> None:
        self._found = found

    def __repr__(self) -> str:
        return f"<SimulationResult: operations={self.operations} faults={self.fault_count}>"

    @property
    def ok(self) -> bool:
        return self._found.ok

    @property
    def operations(self) -> int:
        """Dispenses by the channels, plus trips of the head."""
        return self._found.operations

    @property
    def fault_count(self) -> int:
        """All the faults; `problems` lists only the first few of each kind."""
        return self._found.fault_count

    @cached_property
    def problems(self) -> DataFrame:
        rows = [
            (severity, fault.code, fault.where, fault.message)
            for severity, faults in (
                ("error", self._found.faults),
                ("warning", self._found.warnings),
            )
            for fault in faults
        ]
        return _frame_of_tuples(["severity", "code", "where", "message"], rows)

    @cached_property
    def inventory(self) -> DataFrame:
        """What every tube and well holds after a run. Empty for a lone worklist."""
        import pandas as pd

        return pd.DataFrame(self._found.inventory if isinstance(self._found, Replay) else {})

    @cached_property
    def totals(self) -> DataFrame:
        """The volume that a lone worklist moves out of and into each labware. Empty for a run."""
        totals = self._found.totals if isinstance(self._found, WorklistCheck) else ()
        return _frame_of_tuples(
            [field.name for field in fields(LabwareTotal)], map(astuple, totals)
        )


def frame_of(row_type: type[msgspec.Struct], rows: Iterable[msgspec.Struct]) -> DataFrame:
    return _frame_of_tuples(list(row_type.__struct_fields__), map(msgspec.structs.astuple, rows))


def _frame_of_tuples(columns: list[str], rows: Iterable[tuple[object, ...]]) -> DataFrame:
    import pandas as pd

    return pd.DataFrame(list(rows), columns=columns)
