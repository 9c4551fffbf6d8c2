"""A run's batches as records, for plan.json and the Python API's results."""

from collections.abc import Iterator

import msgspec

from planner.plan import Batch
from writers.record import RunRecord, WrittenBatch


class BatchRow(msgspec.Struct):
    name: str
    deck: dict[str, str]
    files: list[str]
    racks: list[str]
    plates: list[str]
    worklists: list[dict[str, object]]
    side_files: list[dict[str, str]]
    tips: dict[str, int]
    plunges: int
    estimated_minutes: float
    timings_assumed: bool


def batch_rows(record: RunRecord) -> Iterator[BatchRow]:
    return map(batch_row, record.plan.batches if record.plan else (), record.batches)


def batch_row(batch: Batch, written: WrittenBatch) -> BatchRow:
    return BatchRow(
        batch.name,
        batch.deck,
        [file.path for file in written.on_disk],
        [slot.name for slot in batch.slots if slot.role == "rack"],
        [slot.name for slot in batch.slots if slot.role == "plate"],
        [
            {
                "path": file.path,
                "stage": file.stage,
                "by": "head" if file.by_head else "channels",
                "operations": file.operations,
                "sha256": file.sha256,
                "tips": file.cost.tips,
                "plunges": file.cost.plunges,
                "estimated_minutes": file.cost.minutes,
                **({"whole_batch": True} if file.section else {}),
            }
            for file in written.on_disk
        ],
        [{"path": path, "sha256": sha256} for path, sha256 in written.side_files.items()],
        written.tips,
        written.cost.plunges,
        written.cost.minutes,
        any(step.instrument.timings.assumed for step in batch.worklists),
    )
