"""received.json: what the watcher adds to each folder that it publishes."""

from datetime import datetime
from typing import Literal

from rackplan.hotfolder.storage import Record

RECEIPT = "received.json"
Outcome = Literal["planned", "partial", "infeasible", "invalid", "duplicate", "failed"]


class Receipt(Record, frozen=True, kw_only=True):
    job: str
    order: str  # its path in the inbox
    received: datetime
    outcome: Outcome
    reason: str = ""  # why it was turned away, in a line
    fingerprint: str = ""  # a run's
    same_as: str = ""  # a duplicate's run
    marked_copy: str = ""  # the file name of the workbook with its faulty cells marked

    @property
    def is_run(self) -> bool:
        return self.outcome in ("planned", "partial")
