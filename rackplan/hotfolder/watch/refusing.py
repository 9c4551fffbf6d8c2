"""Turns away an order that the planner has accepted. It runs in the worker."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planner.problems import Problem
    from writers.record import RunRecord


def refuse(record: "RunRecord", problems: list["Problem"], folder: Path) -> "RunRecord":
    """Leaves only the copies of the inputs in the folder, and a report of the problems."""
    from rackplan import pipeline
    from rackplan.publish import discard

    copies = {copy.path: (folder / copy.path).read_bytes() for copy in record.inputs}
    discard(folder)
    folder.mkdir()  # fails rather than leave a worklist there
    for path, content in copies.items():
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_bytes(content)
    refused = replace(
        pipeline.refusal(record.title, problems, record.inputs), columns=record.columns
    )
    pipeline.write_documents(refused, folder)
    return refused
