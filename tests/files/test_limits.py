"""Odd but ordinary files are read, and those past a limit are refused, in under 2 GB."""

import re
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import pytest

from planner.intake import size_limits
from planner.intake.files import load
from planner.problems import InputError
from tests.files.building import (
    FIRST_ROW,
    fixture,
    ods,
    ods_block,
    read,
    refusal,
    xlsx,
    xlsx_parts,
    zipped,
)

ROOT = Path(__file__).parents[2]
CAPPED_READER = """
import pathlib, sys
try:
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
except (ImportError, ValueError):
    pass
from planner.intake.files import load
from planner.intake.files import read_sheets
from planner.problems import InputError
try:
    sheet = read_sheets(load(pathlib.Path(sys.argv[1])))[0]
    print("read to row", sheet.row_numbers[-1], "column", len(sheet.rows[-1]))
except InputError as refusal:
    print(refusal)
"""


def bomb(megabytes, declared_bytes=None):
    """A workbook whose sheet really unpacks to that many spaces."""
    packer = zlib.compressobj(wbits=-15)
    block = packer.compress(b" " * 10**6) + packer.flush(zlib.Z_FULL_FLUSH)
    parts = xlsx_parts("") | {"xl/sheet.xml": block * megabytes + packer.flush()}
    content = bytearray(zipped(parts, packed=False))
    entry = content.rindex(b"PK\x01\x02")
    struct.pack_into("<H", content, entry + 10, 8)
    struct.pack_into("<I", content, entry + 24, declared_bytes or megabytes * 10**6)
    return bytes(content)


def cells_at(*references):
    rows = (f'<row r="{row}"><c r="{column}{row}"><v>1</v></c></row>' for column, row in references)
    return xlsx(FIRST_ROW + "".join(rows))


def formatted_columns():
    rows = (f'<row r="{n}"><c r="A{n}" s="1"/><c r="B{n}" s="1"/></row>' for n in range(2, 100_000))
    columns = '<cols><col min="1" max="16384" style="1"/></cols>'
    return xlsx(FIRST_ROW + "".join(rows), before=columns, formats=["0.0"])


def looped_xls():
    content = bytearray(fixture("cells.xls"))
    (table,) = struct.unpack_from("<I", content, 76)
    content[512 * (table + 1) : 512 * (table + 2)] = struct.pack("<128I", *range(128))
    return bytes(content)


CASES = {
    "stray cell": (lambda: cells_at(("CQ", 1048576)), "read to row 1048576 column 95"),
    "last cell": (lambda: cells_at(("XFD", 1048576)), "read to row 1048576 column 16384"),
    "formatted columns": (formatted_columns, "read to row 1 column 1"),
    "bomb": (lambda: bomb(4000), "unpacked size is 4,001 MB; the limit is 800 MB"),
    "small bomb": (lambda: bomb(700), "the limit is 300 times"),
    "bomb that lies": (lambda: bomb(4000, declared_bytes=1000), "cannot be unpacked"),
    "far column": (lambda: cells_at(*(("XFD", n) for n in range(2, 20_000))), "more cells"),
    "wide text": (lambda: b"a," * 2_000_000 + b"\n1,2", "row 1: There are more columns"),
    "long text": (lambda: b"\n" * 5_000_000 + b"a", "more rows"),
    "text with empty rows": (lambda: b"a,b\n" + b",\n" * 2_000_000, "read to row 1 column 2"),
    "ods rows": (lambda: ods(ods_block(10**9, 1)), "more rows"),
    "ods columns": (lambda: ods(ods_block(1, 10**9)), "more columns"),
    "ods cells": (lambda: ods(ods_block(10**6, 10**4)), "more cells"),
    "looped xls": (looped_xls, "damaged"),
}


@pytest.mark.parametrize("case", CASES)
def test_under_a_memory_cap(case, tmp_path, monkeypatch):
    make, expected = CASES[case]
    (tmp_path / "order").write_bytes(make())
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread reserves address space
    command = [sys.executable, "-c", CAPPED_READER, tmp_path / "order"]
    assert expected in subprocess.check_output(command, cwd=ROOT, text=True)


def in_each_format(text):
    inline = f'<row r="2"><c r="A2" t="inlineStr"><is><t>{text}</t></is></c></row>'
    shared = f"<si><t>a</t></si><si><t>{text}</t></si>"
    cell = f"<table:table-cell><text:p>{text}</text:p></table:table-cell>"
    return [
        f"a\n{text}",
        f'a\n"{text}"',
        xlsx(FIRST_ROW + inline),
        xlsx('<row r="2"><c r="A2" t="s"><v>1</v></c></row>', texts=shared),
        ods(f"<table:table-row>{cell}</table:table-row>"),
        f"<table><tr><td>{text}</table>",
    ]


def test_the_longest_cell():
    longest = "x" * size_limits.MAX_CELL_CHARACTERS
    for content in in_each_format(longest):
        assert read(content)[0].rows[-1] == [longest]
    for content in in_each_format(longest + "x") + in_each_format(longest * 5):
        assert "longer than the limit of 32,767" in refusal(content).message


def test_the_last_row_and_column():
    assert read("\n" * (size_limits.MAX_ROWS - 1) + "a")[0].row_numbers == [size_limits.MAX_ROWS]
    assert (
        len(read("a" + ",a" * (size_limits.MAX_COLUMNS - 1))[0].rows[0]) == size_limits.MAX_COLUMNS
    )
    assert "more rows" in refusal("\n" * size_limits.MAX_ROWS + "a").message
    assert "more columns" in refusal("a" + ",a" * size_limits.MAX_COLUMNS).message
    assert "more rows" in refusal(cells_at(("A", size_limits.MAX_ROWS + 1))).message
    assert "more columns" in refusal(cells_at(("XFE", 2))).message


def test_file_size_and_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_SHEETS", 2)
    assert "more sheets" in refusal(fixture("cells.xlsx")).message
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 1_000_000)
    (tmp_path / "a.csv").write_bytes(b"a" * 1_000_001)
    with pytest.raises(InputError, match=r"a\.csv: The file's size is 2 MB; the limit is 1 MB"):
        load(tmp_path / "a.csv")
    assert refusal(b"a" * 1_000_001).code == "over-limit"


def test_running_out_of_memory(monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr("planner.intake.files.text.read_delimited", exhaust)
    assert "memory" in refusal("a,b").message


def test_the_manual_states_every_limit():
    manual = (ROOT / "docs/reference/files.md").read_text(encoding="utf-8")
    stated = re.findall(r"\| ([\d,]+)( MB)?[^|]*\| `([A-Z_]+)` \|", manual)
    assert {
        name: int(figure.replace(",", "")) * (10**6 if megabytes else 1)
        for figure, megabytes, name in stated
    } == {name: value for name, value in vars(size_limits).items() if name.isupper()}
