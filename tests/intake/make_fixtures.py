"""Has LibreOffice calculate and save one untidy order: python -m tests.intake.make_fixtures"""

import subprocess
import tempfile
from pathlib import Path

from openpyxl import Workbook

FIXTURES = Path(__file__).parent / "fixtures"
FORMATS = ("xlsx", "xls", "ods")


def workbook():
    book = Workbook()
    book.active.title = "Read me"
    book.active.append(["Weighed on the bench balance"])

    sources = book.create_sheet("Sources")
    sources.append(["Weighings"])
    sources.append([])
    sources.append(["Box_ID", "Pos", "Tube ID", "Gross", "Tare", "Net weight, mg", "M.Wt", "Vol"])
    sources.append(["R1", "01_A", 12345, 803.2, 800, "=D4-E4", "400,0"])
    sources.append([None, '="B"&1', 12346, 801.5, 800, "=D5-E5", 250, "=2*50"])
    sources.append(["Total", None, None, None, None, "=SUM(F4:F5)"])
    sources.merge_cells("A4:A5")
    sources["C4"].number_format = sources["C5"].number_format = "0000000"
    sources["H5"].number_format = '0" µL"'

    destinations = book.create_sheet("Destinations")
    destinations.append(["Plate", "Labware", "Amount (nmol)", "Final volume (µL)"])
    destinations.append(["{rack}-assay", "plate-96-v", "=2*D2", 100])

    settings = book.create_sheet("Settings")
    settings.append(["Source labware", "tubes-96-1400"])
    settings.append(["Tolerance", "=1/50"])
    settings["B2"].number_format = "0%"
    return book


def main():
    with tempfile.TemporaryDirectory() as folder:
        original = Path(folder) / "untidy.xlsx"
        workbook().save(original)
        profile = f"-env:UserInstallation={Path(folder, 'profile').as_uri()}"
        for extension in FORMATS:
            convert = ["--headless", "--convert-to", extension, "--outdir", FIXTURES, original]
            subprocess.run(["soffice", profile, *convert], check=True)


if __name__ == "__main__":
    main()
