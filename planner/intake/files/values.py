"""The cell values that every workbook format shares."""

import math
from datetime import date, datetime, time, timedelta

from planner.intake.inputs import BadCell, Cell

UNCALCULATED = BadCell("a formula with no stored value")
NOT_FINITE = BadCell("a number that is not finite")
UNREADABLE = BadCell("a value that cannot be read")
LARGEST_EXACT = 2.0**53
SECONDS_A_DAY = 86_400


def error_cell(error: str) -> BadCell:
    return BadCell(f"the error {error.strip()[:40]}" if error.strip() else "an error")


def plain_number(stored: str | float) -> Cell:
    """A whole number is an int, so that a barcode never gains a ".0"."""
    try:
        value = float(stored)
    except ValueError:
        return UNREADABLE if str(stored).strip() else None
    if value.is_integer():
        return int(value) if abs(value) <= LARGEST_EXACT else value
    return value if math.isfinite(value) else NOT_FINITE


def date_from_serial(days: float, *, from_1904: bool) -> Cell:
    """A date or a time of day. A number outside the calendar stays a number."""
    if not 0 <= days < 2_957_000:
        return days
    seconds = round(days * SECONDS_A_DAY)
    if seconds < SECONDS_A_DAY:
        return (datetime.min + timedelta(seconds=seconds)).time()
    # Excel counts a 29 February 1900 that never was.
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if days < 60 else 30)
    return _without_midnight(epoch + timedelta(seconds=seconds))


def date_from_iso(text: str) -> Cell:
    for parse in (datetime.fromisoformat, time.fromisoformat):
        try:
            moment = parse(text.strip()).replace(tzinfo=None)
        except ValueError:
            continue
        return _without_midnight(moment) if isinstance(moment, datetime) else moment
    return UNREADABLE if text.strip() else None


def _without_midnight(moment: datetime) -> date:
    return moment.date() if moment.time() == time() else moment
