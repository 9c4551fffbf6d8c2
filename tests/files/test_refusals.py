"""Files that are no order say what they are, and no bytes raise anything but InputError."""

import gzip
import random
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.intake.files import load
from planner.problems import InputError
from tests.files.building import HTML, XML_2003, fixture, read, refusal, unzipped, zipped

CSV = '[Sources]\r\nWell;"Volume\r\n(µL)";Name\r\nA1;1,5;"a ""b"""\r\n'


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_password(suffix):
    problem = refusal(fixture(f"protected.{suffix}"))
    assert problem.code == "protected-file"
    assert "password" in problem.message


@pytest.mark.parametrize("name", ["cells.xlsx", "cells.xls", "cells.ods"])
def test_a_workbook_cut_off_anywhere_says_so(name):
    content = fixture(name)
    for length in range(4, len(content), 97):
        # Windows sets a copy's size first, and fills it afterwards.
        for cut in (content[:length], content[:length].ljust(len(content), b"\0")):
            try:
                assert read(cut) == read(content)  # nothing that is read was lost
            except InputError as refused:
                assert "cut off" in str(refused), length


@pytest.mark.parametrize(
    "content",
    [
        XML_2003[:-30].encode(),
        HTML[:200].encode(),
        CSV.encode("utf-16")[:-1],
        "µL,5 µ".encode()[:-1],
        CSV.encode() + bytes(5000),
        bytes(5000),
    ],
    ids=["xml", "html", "utf-16", "utf-8", "padded", "only padding"],
)
def test_text_cut_off(content):
    assert "cut off" in refusal(content).message


OTHER_FILES = {
    "empty": b"\xef\xbb\xbf\r\n,,\r\n",
    "PDF": b"%PDF-1.7\n",
    "picture": b"\x89PNG\r\n\x1a\n",
    "compressed": gzip.compress(b"Well,Mass"),
    "zip archive": zipped({"order.csv": "Well,Mass"}),
    ".xlsb": zipped({"xl/workbook.bin": ""}),
    "Word": zipped({"word/document.xml": ""}),
    "not a spreadsheet": zipped({"content.xml": "<office:text/>"}),
    "XML": b'<?xml version="1.0"?><order/>',
    "no table": b"<!DOCTYPE html><html><body>Please sign in</body></html>",
    "MHTML": b"MIME-Version: 1.0\r\n",
    "JSON": b'{"format": 1}',
    "SDF": b"name\n  program\n\n  3  2  0  0  0  0  0  0  0  0999 V2000\n",
    "neither a workbook nor text": random.Random(0).randbytes(1000),
}


@pytest.mark.parametrize("what", OTHER_FILES)
def test_other_files_are_named(what):
    assert what in refusal(OTHER_FILES[what], "order.xlsx").message


def test_text_that_only_resembles_another_format():
    assert read("ID;Plate;Well\n1;P;A1")[0].rows[1] == ["1", "P", "A1"]
    assert read("<0.1,PK\n")[0].rows == [["<0.1", "PK"]]


def test_load(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"x")
    file = load(tmp_path / "a.csv")
    assert (file.name, file.content, file.folder) == ("a.csv", b"x", tmp_path)
    with pytest.raises(InputError, match=r"b\.csv: The file does not exist"):
        load(tmp_path / "b.csv")
    with pytest.raises(InputError, match="a folder"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("fault", "words"), [(PermissionError(), "locked"), (OSError(5, "I/O error"), "I/O error")]
)
def test_load_when_the_system_refuses(tmp_path, monkeypatch, fault, words):
    def refuse(_):
        raise fault

    (tmp_path / "a.xlsx").touch()
    monkeypatch.setattr(Path, "read_bytes", refuse)
    with pytest.raises(InputError, match=words):
        load(tmp_path / "a.xlsx")


def assert_read_or_refused(content):
    try:
        sheets = read(content)
    except InputError as refused:
        assert refused.problems[0].place.file == "order"
        return False
    assert sheets
    for sheet in sheets:
        assert len(sheet.rows) == len(sheet.row_numbers)
        assert sheet.row_numbers == sorted(set(sheet.row_numbers))
        assert all(any(cell not in (None, "") for cell in row) for row in sheet.rows)
    return True


STARTS = [b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b"<html>", b"<?xml ", b"sep="]
SPLICES = [
    b"",
    b"0",
    b"-1",
    b"9" * 12,
    b"1e999",
    b'"',
    b"<",
    b"/>",
    b"&",
    b"\xff\xff",
    b"\0",
    b"\n",
]


@given(
    st.sampled_from(STARTS), st.binary(max_size=200) | st.text(',;"\n\r =a1<>![').map(str.encode)
)
def test_arbitrary_bytes(start, rest):
    assert_read_or_refused(start + rest)


def mutated(content, chance, *, keep_length=False):
    content = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 6])):
        at = chance.randrange(len(content) + 1)
        value = content.find(b'="', at) + 2
        if keep_length:
            splice = chance.choice([chance.randbytes(1), b"\xff\xff", b"\0\0", b"\xff\xff\xff\x7f"])
            content[at : at + len(splice)] = splice
        elif value > 1 and chance.random() < 0.6:  # the XML stays well-formed
            content[value : content.find(b'"', value)] = chance.choice(SPLICES[:5])
        else:
            content[at : at + chance.randrange(4)] = chance.choice(SPLICES)
    return bytes(content)


def mutants(kind, chance):
    texts = {"csv": CSV, "html": HTML, "xml": XML_2003}
    suffix, _, inside = kind.partition(" ")
    content = texts[kind].encode() if kind in texts else fixture(f"cells.{suffix}")
    parts = unzipped(content) if inside else {}
    parts = {n: p for n, p in parts.items() if n.endswith((".xml", ".rels")) and "theme" not in n}
    while True:
        if inside:
            (name,) = chance.choices(list(parts), map(len, parts.values()))
            yield zipped(parts | {name: mutated(parts[name], chance)})
        else:
            yield mutated(content, chance, keep_length=kind not in texts)


@pytest.mark.parametrize(
    "kind", ["csv", "html", "xml", "xls", "xlsx", "ods", "xlsx inside", "ods inside"]
)
def test_mutated_files(kind):
    source = mutants(kind, random.Random(kind))
    assert {assert_read_or_refused(next(source)) for _ in range(120)} == {True, False}
