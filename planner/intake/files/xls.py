"""An Excel 97-2003 workbook, and whatever else comes in a compound file."""

import struct
from collections.abc import Iterator
from io import BytesIO, StringIO

import olefile
import xlrd

from planner.intake import size_limits
from planner.intake.files import errors
from planner.intake.files.number_formats import BUILT_IN, NumberReader, number_reader
from planner.intake.files.sheet_builder import Budget, SheetBuilder
from planner.intake.files.values import UNCALCULATED, error_cell, plain_number
from planner.intake.inputs import Cell, InputFile, Sheet
from planner.problems import InputError

OTHER_STREAMS = {
    "WordDocument": "a Word document",
    "PowerPoint Document": "a PowerPoint presentation",
    "__properties_version1.0": "an Outlook message",
}
FORMULA, END, FILE_PASSWORD, SHEET_ENTRY = 0x06, 0x0A, 0x2F, 0x85
EMPTY_TEXT_RESULT = b"\x03\0\0\0\0\0\xff\xff"
EMPTY_TEXT_TOKEN, SHARED_FORMULA_TOKEN = b"\x17\0", b"\x01"


def read_xls(file: InputFile) -> list[Sheet]:
    try:
        is_compound = file.content.startswith(olefile.MAGIC[:4])
        return _read_stream(
            file.name, _workbook_stream(file.content) if is_compound else file.content
        )
    except InputError:
        raise
    except Exception as fault:  # both libraries raise whatever a broken record happens to cause
        raise errors.damaged("it begins as a workbook does, but is not whole") from fault


def _workbook_stream(content: bytes) -> bytes:
    """olefile takes it out, because xlrd would follow a looped chain of sectors for ever."""
    sector_shift, table_sectors, index_sectors = struct.unpack_from("<30xH12xI24xI", content)
    if sector_shift not in (9, 12) or max(table_sectors, index_sectors) > len(content) // 2**16 + 8:
        raise ValueError("the header claims more than the file holds")
    with olefile.OleFileIO(BytesIO(content)) as compound:
        if compound.exists("EncryptedPackage"):
            raise errors.password_protected()
        for name in ("Workbook", "Book"):
            if compound.exists(name):
                stream: bytes = compound.openstream(name).read()
                if len(stream) != compound.get_size(name):
                    raise ValueError("the stream is cut off")
                return stream
        for name, what in OTHER_STREAMS.items():
            if compound.exists(name):
                raise errors.wrong_format(what)
        if compound.parsing_issues:  # type: ignore[attr-defined]
            raise ValueError("the directory is broken")
    raise errors.wrong_format("an Office file with no workbook in it")


def _read_stream(file: str, stream: bytes) -> list[Sheet]:
    offsets = []
    for kind, data in _records(stream, 0):
        if kind == FILE_PASSWORD:
            raise errors.password_protected()
        if kind == SHEET_ENTRY and data[5] == 0:
            offsets.append(int.from_bytes(data[:4], "little"))
    if len(set(offsets)) < len(offsets):
        raise ValueError("two sheets are one")
    book = xlrd.open_workbook(
        file_contents=stream,
        logfile=StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    readers = [_reader_of_format(book, style.format_key) for style in book.xf_list]
    budget, builders = Budget(file), []
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        budget.spend(0, sheet.nrows)
        builders.append(builder := budget.new_sheet(sheet.name, hidden=bool(sheet.visibility)))
        builder.put_all(_cells(sheet, readers, builder))
        builder.hidden_rows.update(
            row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden
        )
        for column in (column for column, info in sheet.colinfo_map.items() if info.hidden):
            builder.hide_columns(column + 1, column + 1)
        for top, bottom, left, right in sheet.merged_cells:
            builder.merge(top + 1, left + 1, bottom, right)
        book.unload_sheet(index)
    for index, row, column in _uncalculated(stream, offsets):
        builders[index].put(row + 1, column + 1, UNCALCULATED)
    if not builders:
        raise errors.wrong_format("a workbook with no sheet of cells")
    return [builder.sheet() for builder in builders]


def _reader_of_format(book: xlrd.Book, key: int) -> NumberReader:
    code = book.format_map[key].format_str if key in book.format_map else None
    return number_reader(code or BUILT_IN.get(key, ""), bool(book.datemode))


def _cells(
    sheet: xlrd.sheet.Sheet, readers: list[NumberReader], builder: SheetBuilder
) -> Iterator[tuple[int, int, Cell]]:
    for row in range(sheet.nrows):
        cells = zip(sheet.row_types(row), sheet.row_values(row), strict=True)
        for column, (kind, stored) in enumerate(cells):
            value: Cell = stored
            if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                style = sheet.cell_xf_index(row, column)
                value = readers[style](stored) if style < len(readers) else plain_number(stored)
            elif kind == xlrd.XL_CELL_BOOLEAN:
                value = bool(stored)
            elif kind == xlrd.XL_CELL_ERROR:
                value = error_cell(xlrd.error_text_from_code.get(int(stored), ""))
            elif len(str(stored)) > size_limits.MAX_CELL_CHARACTERS:
                raise builder.too_long(row + 1, column + 1)
            yield row + 1, column + 1, value


def _uncalculated(stream: bytes, offsets: list[int]) -> list[tuple[int, int, int]]:
    """The sheet, row and column of each formula that was never worked out.

    The format cannot mark these, so programs store empty text. Empty text is a real result if any
    formula of the workbook has another result, or where the formula itself has "" in it.
    """
    found = []
    for index, offset in enumerate(offsets):
        for kind, data in _records(stream, offset):
            if kind == FORMULA:
                if data[6:14] != EMPTY_TEXT_RESULT:
                    return []
                tokens = data[22:]
                if EMPTY_TEXT_TOKEN not in tokens and not tokens.startswith(SHARED_FORMULA_TOKEN):
                    row, column = struct.unpack_from("<HH", data)
                    found.append((index, row, column))
    return found


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    while True:
        kind, length = struct.unpack_from("<HH", stream, offset)
        if kind == END:
            return
        yield kind, stream[offset + 4 : offset + 4 + length]
        offset += 4 + length
