"""The blank order workbook. Its headers, notes and choices are those that intake reads."""

from collections.abc import Mapping, Sequence
from io import BytesIO

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from device_profiles import ProfileError, catalogue, profile_names
from planner.intake.cells.spellings import DESTINATION_COLUMNS, SETTINGS, SOURCE_COLUMNS, ColumnSpec
from planner.intake.size_limits import MAX_ROWS

TEXT = "@"
LEFT_OUT = ("Row", "Column")
# These stand first and dark. The others are for special cases.
USUAL_SOURCES = (
    *("Rack", "Well", "Compound", "Barcode", "Labware"),
    *("Mass", "MW", "Volume", "Concentration", "Amount"),
)
USUAL_DESTINATIONS = ("Plate", "Labware", "Copies", "Amount", "Final volume", "Final concentration")
CHOICES = {"Fill": "down,across,random", "Backfill": "no,yes"}
# Intake's own notes on these name a command, which is of no use in a workbook.
SOURCE_LABWARE_NOTE = "Choose from the list, or leave it blank and fill Source labware in Settings."
PLATE_LABWARE_NOTE = "The kind of plate. Choose from the list."
FIRST_SETTINGS = {
    "Profile": "The instrument. Blank: a trial run that is not for any instrument.",
    "Source labware": "The kind of tube or plate, for every source whose Labware is blank.",
}
PRESET = {"If unsure": "stop"}  # whoever types an order can also settle a doubt

INSTRUCTIONS = (
    "Fill Sources, Destinations and Settings like this. This sheet itself is never read.",
    "Point at a header to see its note. Columns with a pale header are seldom needed.",
    "For controls, series and pools, see the pale headers Compound, Well, Points and Pool.",
    "A unit typed in a cell, such as 250 ug, counts instead of the one in the header.",
)
EXAMPLE: dict[str, list[list[str | float | None]]] = {
    "Sources": [
        ["Rack", "Well", "Compound", "Barcode", "Mass", "MW", "Volume", "Concentration"],
        ["R1", "A1", "CPD-0001", "0040000001", 3.2, 354.87, None, None, "Dry: mass and MW"],
        ["R1", "B1", "CPD-0002", "0040000002", 2.5, 298.34, None, None],
        ["R1", "C1", "CPD-0003", "0040000003", None, None, 300, 20, "Already dissolved"],
    ],
    "Destinations": [
        list(USUAL_DESTINATIONS),
        ["{rack}-assay", "plate-96-v", 2, None, 100, 2, None, None, "Two plates, 100 µL at 2 mM"],
        ["{rack}-film", "plate-96-v", 1, 100, None, "dry", None, None, "100 nmol a well, dried"],
    ],
    "Settings": [
        ["Setting", "Value"],
        ["Profile", "tecan-evo"],
        ["Source labware", "tubes-96-1400"],
    ],
}
EXAMPLE_NOTE_COLUMN = 9

HEADER_HEIGHT = 48
NAVY, PALE, GREY = "1F3864", "D9E2F3", "595959"
NOTE_FONT = Font(name="Calibri", size=11, italic=True, color=GREY)
BOLD = Font(name="Calibri", size=11, bold=True)


def blank_order() -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = "rackplan"
    sources, destinations, settings, example, lists = map(
        book.create_sheet, ("Sources", "Destinations", "Settings", "Example", "Lists")
    )
    lists.sheet_state = "hidden"
    labware = [name for name, entry in catalogue().items() if entry.kind != "trough"]
    labware_list = _named_list(book, lists, 1, "LabwareNames", labware)
    profile_list = _named_list(book, lists, 2, "ProfileNames", _profiles())
    _table(sources, SOURCE_COLUMNS, USUAL_SOURCES, labware_list, SOURCE_LABWARE_NOTE)
    _table(destinations, DESTINATION_COLUMNS, USUAL_DESTINATIONS, labware_list, PLATE_LABWARE_NOTE)
    labware_settings = dict.fromkeys(("Source labware", "Intermediate labware"), labware_list)
    _settings(settings, {"Profile": profile_list, **labware_settings})
    _example(example)
    for sheet in (sources, destinations, settings, example):
        sheet.page_setup.orientation = "landscape"
        sheet.page_setup.fitToHeight = 0
        if properties := sheet.sheet_properties.pageSetUpPr:
            properties.fitToPage = True
    content = BytesIO()
    book.save(content)
    return content.getvalue()


def _profiles() -> list[str]:
    try:
        return profile_names()
    except ProfileError:  # the site's folder is out of reach; a name can still be typed
        return []


def _named_list(book: Workbook, lists: Worksheet, column: int, name: str, items: list[str]) -> str:
    for row, item in enumerate(items, 1):
        lists.cell(row, column, item).data_type = "s"  # a site's file name is never a formula
    letter = get_column_letter(column)
    cells = f"{lists.title}!${letter}$1:${letter}${max(len(items), 1)}"
    book.defined_names[name] = DefinedName(name, attr_text=cells)
    return name


def _table(
    sheet: Worksheet,
    columns: Mapping[str, ColumnSpec],
    usual: Sequence[str],
    labware_list: str,
    labware_note: str,
) -> None:
    names = [*usual, *(name for name in columns if name not in (*usual, *LEFT_OUT))]
    for number, name in enumerate(names, 1):
        spec, letter = columns[name], get_column_letter(number)
        note = labware_note if name == "Labware" else spec.note
        _header(sheet, 1, number, spec.header, is_usual=name in usual).comment = _comment(note)
        column = sheet.column_dimensions[letter]
        column.width = 18 if name in ("Plate", "Compound", "Labware") else 15
        if spec.holds in ("text", "well"):  # or Excel drops zeros, and turns 1-3 into a date
            column.number_format = TEXT
        if name in CHOICES:
            cells = f"{letter}2:{letter}{MAX_ROWS}"
            _drop_down(sheet, cells, f'"{CHOICES[name]}"', is_closed=True)
            if name == "Backfill":  # a volume is as good as a word
                sheet.data_validations.dataValidation[-1].showErrorMessage = False
        if name == "Labware":
            _drop_down(sheet, f"{letter}2:{letter}{MAX_ROWS}", labware_list, is_closed=False)
    sheet.row_dimensions[1].height = HEADER_HEIGHT
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"


def _settings(sheet: Worksheet, lists: Mapping[str, str]) -> None:
    """All but PRESET are blank, so that a recipe or a hot folder's profile still applies."""
    headers = {
        "Setting": "Any column can have a default here: Source dead volume, Destination labware.",
        "Value": "Leave it blank for the default. Give a quantity with its unit.",
        "Note": "Not read.",
    }
    for column, (header, note) in enumerate(headers.items(), 1):
        _header(sheet, 1, column, header).comment = _comment(note)
    notes = FIRST_SETTINGS | {n: s.note for n, s in SETTINGS.items() if n not in FIRST_SETTINGS}
    edge = Side(style="thin", color="A6A6A6")
    for row, (name, note) in enumerate(notes.items(), 2):
        choices = SETTINGS[name].choices if name in SETTINGS else []
        sheet.cell(row, 1, name).font = BOLD
        sheet.cell(row, 3, f"{note} Blank: {choices[0]}." if choices else note).font = NOTE_FONT
        value = sheet.cell(row, 2, PRESET.get(name))
        value.number_format = TEXT
        value.border = Border(left=edge, right=edge, top=edge, bottom=edge)
        if name in lists:
            _drop_down(sheet, value.coordinate, lists[name], is_closed=False)
        elif choices:
            _drop_down(sheet, value.coordinate, f'"{",".join(choices)}"', is_closed=True)
            if name == "Target":  # a concentration is as good as a word
                sheet.data_validations.dataValidation[-1].showErrorMessage = False
    for letter, width in zip("ABC", (26, 26, 112), strict=True):
        sheet.column_dimensions[letter].width = width
    sheet.freeze_panes = "A2"


def _example(sheet: Worksheet) -> None:
    sheet.sheet_properties.tabColor = "A6A6A6"
    for row, line in enumerate(INSTRUCTIONS, 1):
        sheet.cell(row, 1, line).font = NOTE_FONT
    specs = {"Sources": SOURCE_COLUMNS, "Destinations": DESTINATION_COLUMNS, "Settings": {}}
    for table, (names, *rows) in EXAMPLE.items():
        top = sheet.max_row + 2
        sheet.cell(top, 1, f"[{table}]").font = BOLD
        for column, name in enumerate(map(str, names), 1):
            _header(sheet, top + 1, column, specs[table][name].header if specs[table] else name)
        if specs[table]:
            sheet.row_dimensions[top + 1].height = HEADER_HEIGHT
            _header(sheet, top + 1, EXAMPLE_NOTE_COLUMN, "Note", is_usual=False)
        for row, values in enumerate(rows, top + 2):
            for column, value in enumerate(values, 1):
                cell = sheet.cell(row, column, value)
                cell.alignment = Alignment(horizontal="left")
                if column == EXAMPLE_NOTE_COLUMN:
                    cell.font = NOTE_FONT
    for column in range(1, EXAMPLE_NOTE_COLUMN + 1):
        width = 30 if column == EXAMPLE_NOTE_COLUMN else 16
        sheet.column_dimensions[get_column_letter(column)].width = width


def _header(sheet: Worksheet, row: int, column: int, text: str, *, is_usual: bool = True) -> Cell:
    cell = sheet.cell(row, column, text)
    cell.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF" if is_usual else NAVY)
    cell.fill = PatternFill("solid", fgColor=NAVY if is_usual else PALE)
    cell.alignment = Alignment(wrap_text=True, vertical="center")
    return cell


def _comment(note: str) -> Comment:
    return Comment(note, "rackplan", height=110, width=280)


def _drop_down(sheet: Worksheet, cells: str, choices: str, *, is_closed: bool) -> None:
    """An open list only asks, since a site has labware and profiles of its own."""
    validation = DataValidation(
        type="list",
        formula1=choices,
        allow_blank=True,
        showErrorMessage=True,
        errorStyle="stop" if is_closed else "warning",
        errorTitle="Not in the list",
        error="Choose from the list." if is_closed else "Keep it only if it is your site's own.",
    )
    validation.add(cells)
    sheet.add_data_validation(validation)
