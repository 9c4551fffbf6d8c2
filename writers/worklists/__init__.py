"""A plan's batches as the files that instruments read.

Batch ─ trips ─▶ Trips, in file order ─ fields ─▶ Rows of text ─ template ─▶ bytes
"""

from writers.worklists.batches import outline_batches, write_batches
from writers.worklists.checks import check_writable

__all__ = ["check_writable", "outline_batches", "write_batches"]
