"""The new run's order.json and plan.json, made from those of the run that it finishes."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from planner.plan import Batch as PlannedBatch
from planner.wells import well_names
from rackplan.errors import UsageError
from rackplan.reconciling.batches import NewBatch
from rackplan.reconciling.remainder import Remainder
from rackplan.reconciling.stopped_run import StoppedRun
from simulator.order.model import Batch, Prefill, Worklist
from simulator.order.past import SOLVENT
from writers.batch_rows import batch_row
from writers.record import WrittenBatch
from writers.well_rows import WellRow

Document = dict[str, Any]
ORDER_FORMAT = 3  # an older reader would pour the worklists from the first run's start


def read_plan_document(folder: Path) -> Document:
    try:
        document = msgspec.json.decode((folder / "plan.json").read_bytes(), type=Document)
    except (OSError, msgspec.DecodeError, UnicodeError) as error:
        raise UsageError(f"{folder / 'plan.json'} is missing or damaged: {error}.") from error
    if document.get("format") != 1 or not {"sources", "transfers", "inputs"} <= document.keys():
        raise UsageError(f"{folder / 'plan.json'} is damaged, or from a later version of rackplan.")
    return document


def as_written(new: NewBatch, written: WrittenBatch) -> Batch:
    files = iter(written.files)

    def stored(step: Worklist) -> Worklist:
        file = next(files)
        return msgspec.structs.replace(step, path=file.path, sha256=file.sha256, lines=file.lines)

    steps = tuple(stored(s) if isinstance(s, Worklist) else s for s in new.batch.steps)
    return msgspec.structs.replace(new.batch, steps=steps, side_files=written.side_files)


def order_json(run: StoppedRun, remainder: Remainder, batches: list[Batch]) -> bytes:
    first = msgspec.json.decode(
        (run.folder / "order.json").read_bytes(), type=dict[str, msgspec.Raw]
    )
    past = remainder.order.past
    assert past
    stored = vars(past) | {
        "order_format": run.order.format,
        "moves": {name: column.tolist() for name, column in vars(past.moves).items()},
    }
    document = first | {"format": ORDER_FORMAT, "batches": batches, "past": stored}
    return msgspec.json.encode(document) + b"\n"


def plan_json(document: Document) -> bytes:
    """ASCII, with a line for each record, as every plan.json is."""
    parts = []
    for key, value in msgspec.json.decode(msgspec.json.encode(document)).items():
        text = json.dumps(value)
        if isinstance(value, list) and value:
            text = "[\n" + ",\n".join(map(json.dumps, value)) + "]"
        parts.append(f"{json.dumps(key)}:{text}")
    return ("{" + ",\n".join(parts) + "}\n").encode()


def batch_rows(
    run: StoppedRun, new: list[NewBatch], written: list[tuple[PlannedBatch, WrittenBatch]]
) -> Iterator[object]:
    """A batch of plates alone is loaded by the racks that filled them."""
    racks_of: list[list[str]] = []
    filled_from: dict[int, list[str]] = {}
    for batch in run.batches:
        racks = [run.holder_names[slot.holder] for slot in batch.deck if slot.role == "rack"]
        plates = [slot.holder for slot in batch.deck if slot.role == "plate"]
        inherited = (rack for plate in plates for rack in filled_from.get(plate, ()))
        racks_of.append(racks or list(dict.fromkeys(inherited)))
        filled_from |= dict.fromkeys(plates, racks_of[-1])
    for batch_, pair in zip(new, written, strict=True):
        yield msgspec.structs.replace(batch_row(*pair), racks=racks_of[batch_.was])


def remaining_work(run: StoppedRun, first: Document, new: list[NewBatch]) -> Document:
    """The tables that say what is moved, with only what the new run moves."""
    names = np.array(run.holder_names, dtype=object)[run.holder]
    places = list(zip(names.tolist(), well_names(run.row, run.column).tolist(), strict=True))
    solvent: dict[tuple[str, tuple[str, str]], float] = {}
    moved: dict[tuple[str, ...], float] = {}
    prefills = []
    for batch in new:
        for step in (step for step in batch.batch.steps if isinstance(step, Prefill)):
            for number, ul in zip(step.wells, step.volumes_ul, strict=True):
                plate, name = places[len(run.order.sources.rack) + number]
                prefills.append({"plate": plate, "well": name, "volume_ul": ul})
        for step_, file in zip(batch.batch.files, batch.files, strict=True):
            moves = file.moves.take((file.moves.source >= SOLVENT) & (file.moves.target >= 0))
            columns = (moves.source.tolist(), moves.target.tolist(), moves.open_ul.tolist())
            for source, target, ul in zip(*columns, strict=True):
                if source == SOLVENT:
                    key = step_.stage, places[target]
                    solvent[key] = round(solvent.get(key, 0.0) + ul, 9)
                else:
                    ends = *places[source], *places[target]
                    moved[ends] = round(moved.get(ends, 0.0) + ul, 9)
    sources = [
        row
        | {
            "dilution_ul": solvent.pop(("dilute", (row["rack"], row["well"])), 0.0),
            "topoff_ul": solvent.pop(("topoff", (row["rack"], row["well"])), 0.0),
        }
        for row in first["sources"]
    ]
    transfers = []
    for row in first["transfers"]:
        well = row["plate"], row["plate_well"]
        if volume_ul := moved.pop((row["rack"], row["well"], *well), 0.0):
            amount = row["amount"] and row["amount"] * volume_ul / row["volume_ul"]
            topoff_ul = sum(solvent.pop((stage, well), 0.0) for stage in ("dilute", "topoff"))
            transfers.append(
                row | {"volume_ul": volume_ul, "amount": amount, "topoff_ul": topoff_ul}
            )
    return {"sources": sources, "transfers": transfers, "prefills": prefills}


def well_rows(first: Document, platemap: dict[str, Any]) -> list[Document]:
    """The wells as they will end."""
    keys = WellRow.__struct_fields__
    values = zip(*(platemap[key].tolist() for key in keys), strict=True)
    plates = set(platemap["plate"].tolist())
    added = [row for row in first.get("wells", ()) if row["plate"] not in plates]
    return [dict(zip(keys, row, strict=True)) for row in values] + added
