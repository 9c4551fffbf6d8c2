"""An .xlsx or .xlsm workbook: its list of sheets, its number formats and its shared texts.

The libraries each fall short here: calamine gives error cells as blanks, has no number formats and
aborts on a stray far cell, and openpyxl takes several times as long as all of planning.
"""

import posixpath
import re
from urllib.parse import unquote

from planner.intake import size_limits
from planner.intake.files import errors
from planner.intake.files.archive import Archive
from planner.intake.files.number_formats import BUILT_IN
from planner.intake.files.sheet_builder import Budget
from planner.intake.files.xlsx_sheet import CellReaders, read_worksheet, restore_characters
from planner.intake.files.xml_events import Attributes, XmlReader, find_elements, unescape
from planner.intake.inputs import Sheet

OTHER_ARCHIVES = {
    "xl/workbook.bin": "an Excel binary workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "index/document.iwa": "an Apple Numbers, Pages or Keynote document",
}
PLAIN_TEXT = re.compile(
    rf'<si><t(?: xml:space="preserve")?>([^<]{{0,{size_limits.MAX_CELL_CHARACTERS}}}+)</t></si>'
)
TRUE = ("1", "true")


def read_xlsx(file: str, archive: Archive) -> list[Sheet]:
    main = _main_part(archive)
    links = _links(archive, main)
    parts = dict(links.values())
    book = find_elements(
        archive.blocks(main), "sheets/sheet", "workbook/workbookPr", "workbook/calcPr"
    )
    readers = CellReaders(
        texts=_shared_texts(archive, parts.get("sharedStrings", "xl/sharedStrings.xml")),
        formats=_formats(archive, parts.get("styles")),
        from_1904=any(p.get("date1904") in TRUE for p in book["workbook/workbookPr"]),
        never_calculated=any(p.get("fullCalcOnLoad") in TRUE for p in book["workbook/calcPr"]),
    )
    budget, sheets = Budget(file), []
    for entry in book["sheets/sheet"]:
        name, hidden = entry.get("name", ""), entry.get("state", "visible") != "visible"
        builder = budget.new_sheet(restore_characters(name), hidden=hidden)
        kind, part = links.get(entry.get("id", ""), ("", ""))
        if kind == "worksheet":
            read_worksheet(archive.blocks(part), builder, readers)
            sheets.append(builder.sheet())
        elif not kind and not hidden:  # a hidden entry with no part is an old macro module
            raise errors.damaged(f"its sheet {name} is missing")
    if not sheets:
        raise errors.wrong_format("a workbook with no sheet of cells")
    return sheets


def _main_part(archive: Archive) -> str:
    for part, what in OTHER_ARCHIVES.items():
        if part in archive:
            raise errors.wrong_format(what)
    main = dict(_links(archive, "").values()).get("officeDocument", "xl/workbook.xml")
    if main in archive or "[content_types].xml" in archive:
        return main
    raise errors.wrong_format("a zip archive", "Unpack it, and use the order that is inside.")


def _links(archive: Archive, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part that this one refers to, by id."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    if listing not in archive:
        return {}
    (links,) = find_elements(archive.blocks(listing), "Relationships/Relationship").values()
    return {
        link.get("Id", ""): (
            link.get("Type", "").rpartition("/")[2],
            posixpath.normpath(
                posixpath.join(folder, unquote(link.get("Target", "")).replace("\\", "/"))
            ),
        )
        for link in links
    }


def _formats(archive: Archive, part: str | None) -> dict[str, str]:
    """The number format of each style, by the style's number."""
    if part is None:
        return {}
    found = find_elements(archive.blocks(part), "numFmts/numFmt", "cellXfs/xf")
    codes = {str(number): code for number, code in BUILT_IN.items()}
    codes |= {f.get("numFmtId", ""): f.get("formatCode", "") for f in found["numFmts/numFmt"]}
    return {
        str(number): codes.get(style.get("numFmtId", "0"), "")
        for number, style in enumerate(found["cellXfs/xf"])
    }


def _shared_texts(archive: Archive, part: str) -> list[str]:
    reader = _SharedTexts()
    if part in archive:
        reader.read_runs(archive.blocks(part), "si", reader.take_plain)
    return reader.texts


class _SharedTexts(XmlReader):
    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []
        self._item = ""

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "t" and "rPh" not in self.path:  # a pronunciation guide is not the text
            self.begin_text()

    def end(self, name: str) -> None:
        if name == "t":
            self._item += self.take_text()
            if len(self._item) > size_limits.MAX_CELL_CHARACTERS:
                raise self.text_too_long()
        elif name == "si":
            self._extend([restore_characters(self._item)])
            self._item = ""

    def take_plain(self, run: str) -> bool:
        pieces = PLAIN_TEXT.split(run)
        if "".join(pieces[::2]).strip():
            return False
        texts = pieces[1::2]
        if "&" in run or "_x" in run:
            texts = [restore_characters(unescape(t) if "&" in t else t) for t in texts]
        self._extend(texts)
        return True

    def _extend(self, texts: list[str]) -> None:
        self.texts += texts
        if len(self.texts) > size_limits.MAX_CELLS:
            raise errors.too_many_cells()
