"""Files to sheets of cells: one reader a format, chosen by content and never by name."""

from planner.intake.files.disk import load
from planner.intake.files.formats import read_sheets

__all__ = ["load", "read_sheets"]
