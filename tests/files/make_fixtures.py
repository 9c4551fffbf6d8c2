"""Makes the files in fixtures/ again: python -m tests.files.make_fixtures (needs LibreOffice)."""

import shutil
import subprocess
import tempfile
from datetime import date, datetime, time
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment

FIXTURES = Path(__file__).parent / "fixtures"

# A label, what is typed, and its number format.
CELLS = [
    ("text", " 5 µL  <&> ", "General"),
    ("digits as text", "0012345", "@"),
    ("two lines", "Mass\n(mg)", "General"),
    ("two fonts", CellRichText("H", TextBlock(InlineFont(b=True), "2"), "O"), "General"),
    ("whole", 4051125822, "General"),
    ("rounded", 354.874, "#,##0.0"),
    ("true", True, "General"),
    ("formula", "=1.5*3", "General"),
    ("formula of 0", "=1-1", "General"),
    ("formula of text", '="R"&1', "General"),
    ("formula of nothing", '=IF(1>0,"",1)', "General"),
    ("not available", "=NA()", "General"),
    ("division by 0", "=1/0", "0.00"),
    ("leading zeros", 12345, "0000000"),
    ("prefix", 12, '"CPD-"0000'),
    ("dashes", 50782, '00"-"00"-"0'),
    ("percent", 0.0125, "0%"),
    ("unit", 1.286, '0.0" mg"'),
    ("general unit", 10, 'General" mM"'),
    ("small of two units", 250, '[<1000]0" µL";0.0," mL"'),
    ("large of two units", 1500, '[<1000]0" µL";0.0," mL"'),
    ("exponent", 100000, "0.00E+00"),
    ("date", date(2024, 3, 1), "d-mmm"),
    ("moment", datetime(2024, 3, 1, 9, 30), "yyyy-mm-dd hh:mm"),
    ("time", time(9, 30), "hh:mm"),
]


def workbook():
    book = Workbook()
    cells = book.active
    cells.title = "Cells"
    for row, (label, value, number_format) in enumerate(CELLS, 1):
        cells.cell(row, 1, label)
        cells.cell(row, 2, value).number_format = number_format
    cells["B1"].comment = Comment("A note is not a value", "rackplan")

    shape = book.create_sheet("Shape")
    for row, values in enumerate([("R1", "A1"), (None, "B1"), (None, "C1"), ("R2", "A1")], 3):
        for column, value in enumerate(values, 2):
            shape.cell(row, column, value)
    shape.merge_cells("B3:B5")
    shape.row_dimensions[4].hidden = True
    for row in (9, 10):
        for column in (1, 2, 3):
            shape.cell(row, column, 7)

    hidden = book.create_sheet("Old")
    hidden["A1"] = "superseded"
    hidden.sheet_state = "hidden"
    book.properties.creator = "rackplan"
    return book


def main():
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "cells.xlsx"
        workbook().save(source)
        saved = Path(folder) / "saved"
        profile = f"-env:UserInstallation={(Path(folder) / 'profile').as_uri()}"
        for kind in ("xlsx", "xls", "ods"):
            command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", saved]
            subprocess.run([*command, source], check=True)
        shutil.copytree(saved, FIXTURES, dirs_exist_ok=True)


if __name__ == "__main__":
    main()
