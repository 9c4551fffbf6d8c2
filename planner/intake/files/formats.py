"""What a file is, judged by its content, and which reader takes it.

Each reader is imported when it is needed, so that an order pays for one only.
"""

import re
from typing import Literal

from planner.intake import size_limits
from planner.intake.files import errors
from planner.intake.files.encoding import decode, wide_encoding
from planner.intake.inputs import InputFile, Sheet
from planner.problems import InputError, Place, error

Container = Literal["zip", "compound", "biff", "xml", "html", "text"]

COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
# The first record of an .xls from before compound files, as instrument software still writes it.
BARE_BIFF = re.compile(rb"\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00..[\x05\x10]\x00", re.DOTALL)
OTHER_FORMATS = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "a picture",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ": "a compressed archive",
    rb"\{\\rtf": "a Rich Text document",
    rb"MIME-Version:": "a single-file web page (MHTML) or an e-mail",
    rb"ID;P[A-Z]+[;\r\n]+[BFOP];": "a SYLK spreadsheet",
    rb"SQLite format 3": "a database",
    rb"L\x00\x00\x00\x01\x14\x02": "a Windows shortcut to another file",
    rb'\s*(?:\[\s*)?\{\s*"': "JSON",
}
SD_FILE = re.compile(
    r"(?:[^\r\n]*(?:\r\n|\r|\n)){2,4}[ \d]{6}[^\r\n]*V[23]000|.*?[\r\n]M  END\s+>", re.S
)
HTML_TAG = re.compile(r"<(?:!doctype\s+html|html|head|body|table|meta|style|div)[\s>]", re.I)
HEAD_BYTES = 4096


def read_sheets(file: InputFile) -> list[Sheet]:
    """Every sheet of a workbook, or the one of a text file. Raises InputError."""
    try:
        return _read(file)
    except InputError as refusal:
        raise errors.in_file(file.name, refusal) from refusal
    except MemoryError:
        pass  # leaving the handler frees what was read
    raise errors.in_file(file.name, errors.out_of_memory())


def container_of(content: bytes) -> Container:
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if content.startswith(COMPOUND_FILE):
        return "compound"
    if BARE_BIFF.match(content):
        return "biff"
    head = _head(content).lstrip("\ufeff \t\r\n")
    if not head.startswith("<"):
        return "text"
    if HTML_TAG.search(head) and "<Workbook" not in head:
        return "html"
    return "xml" if head.startswith("<?xml") or "xmlns" in head else "text"


def _head(content: bytes) -> str:
    return content[:HEAD_BYTES].decode(wide_encoding(content) or "utf-8", "replace")


def _read(file: InputFile) -> list[Sheet]:
    if len(file.content) > size_limits.MAX_FILE_BYTES:
        raise errors.too_large(len(file.content))
    match container_of(file.content):
        case "zip":
            return _read_zip(file)
        case "compound" | "biff":
            from planner.intake.files.xls import read_xls

            return read_xls(file)
        case "xml":
            return _read_xml(file)
        case "html":
            from planner.intake.files.html_tables import read_html

            return [read_html(file.name, decode(file.content))]
        case "text":
            return [_read_text(file)]


def _read_zip(file: InputFile) -> list[Sheet]:
    from planner.intake.files.archive import open_archive

    with open_archive(file.content) as archive:
        if "mimetype" in archive or "content.xml" in archive:
            from planner.intake.files.ods import read_ods

            return read_ods(file.name, archive)
        from planner.intake.files.xlsx import read_xlsx

        return read_xlsx(file.name, archive)


def _read_xml(file: InputFile) -> list[Sheet]:
    content = decode(file.content).lstrip().encode()
    if b"urn:schemas-microsoft-com:office:spreadsheet" in content[:HEAD_BYTES]:
        from planner.intake.files.xml_2003 import read_xml_2003

        return read_xml_2003(file.name, content)
    if b"opendocument.spreadsheet" in content[: 2 * HEAD_BYTES]:
        from planner.intake.files.ods import read_flat_ods

        return read_flat_ods(file.name, content)
    raise errors.wrong_format("XML that is not a spreadsheet")


def _read_text(file: InputFile) -> Sheet:
    from planner.intake.files.text import read_delimited

    for signature, what in OTHER_FORMATS.items():
        if re.match(signature, file.content[:HEAD_BYTES]):
            raise errors.wrong_format(what)
    if file.name.startswith("~$") and len(file.content) in (162, 165):
        raise errors.wrong_format(
            "Excel's marker for an open workbook", "Use the file whose name has no ~$."
        )
    if SD_FILE.match(_head(file.content)):
        from planner.intake.files.sd_file import read_sd_file

        return read_sd_file(file.name, decode(file.content))
    sheet = read_delimited(file.name, decode(file.content))
    if not sheet.rows:
        remedy = "Save or copy the order again."
        raise InputError(error("empty-file", Place(), "The file is empty.", remedy))
    return sheet
