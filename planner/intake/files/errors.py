"""The errors that refuse a whole file. `read_sheets` adds the file's name."""

from dataclasses import replace

from planner.intake import size_limits
from planner.problems import InputError, Place, error

WHOLE_FILE = Place()
SAVE_AGAIN = "Save the order as an Excel workbook (.xlsx) or as CSV."
SPLIT = "Delete what is not part of the order, or split the order into several files."


def in_file(name: str, refusal: InputError) -> InputError:
    return InputError(*(replace(p, place=replace(p.place, file=name)) for p in refusal.problems))


def damaged(detail: str, place: Place = WHOLE_FILE) -> InputError:
    message = f"The file is cut off or damaged: {detail}."
    remedy = "Copy or download it again, or open it in Excel and save it under a new name."
    return InputError(error("damaged-file", place, message, remedy))


def password_protected() -> InputError:
    message = "The workbook is password-protected or encrypted."
    remedy = "Open it, remove the password or the sensitivity label, and save it again."
    return InputError(error("protected-file", WHOLE_FILE, message, remedy))


def wrong_format(what: str, remedy: str = SAVE_AGAIN) -> InputError:
    message = f"The file is {what}, which cannot be read as an order."
    return InputError(error("wrong-format", WHOLE_FILE, message, remedy))


def over_limit(what: str, place: Place = WHOLE_FILE, remedy: str = SPLIT) -> InputError:
    return InputError(error("over-limit", place, what, remedy))


def too_large(size_bytes: int) -> InputError:
    return over_limit(
        f"The file's size is {megabytes(size_bytes)}; "
        f"the limit is {megabytes(size_limits.MAX_FILE_BYTES)}."
    )


def out_of_memory() -> InputError:
    return over_limit("The file is too large for this computer's free memory.")


def too_many_rows(sheet: str) -> InputError:
    message = f"There are more rows than the limit of {size_limits.MAX_ROWS:,}."
    return over_limit(message, Place(sheet=sheet))


def too_many_columns(sheet: str, row: int) -> InputError:
    message = f"There are more columns than the limit of {size_limits.MAX_COLUMNS:,}."
    return over_limit(message, Place(sheet=sheet, row=row))


def too_many_cells() -> InputError:
    return over_limit(f"There are more cells than the limit of {size_limits.MAX_CELLS:,}.")


def cell_too_long(place: Place = WHOLE_FILE) -> InputError:
    message = f"A cell is longer than the limit of {size_limits.MAX_CELL_CHARACTERS:,} characters."
    return over_limit(message, place, "Shorten it.")


def megabytes(size_bytes: int) -> str:
    return f"{-(-size_bytes // 1_000_000):,} MB"
