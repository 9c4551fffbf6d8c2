"""Workbooks written by hand, for what no spreadsheet program would save."""

import zipfile
from io import BytesIO
from pathlib import Path

import pytest

from planner.intake.files import read_sheets
from planner.intake.inputs import InputFile
from planner.problems import InputError

FIXTURES = Path(__file__).parent / "fixtures"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINK = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"
# The rows after the first are those that the quick reader is offered.
FIRST_ROW = '<row r="1"><c r="A1" t="inlineStr"><is><t>first</t></is></c></row>'


def fixture(name):
    return (FIXTURES / name).read_bytes()


def read(content, name="order"):
    return read_sheets(InputFile(name, content.encode() if isinstance(content, str) else content))


def refusal(content, name="order"):
    with pytest.raises(InputError) as caught:
        read(content, name)
    (problem,) = caught.value.problems
    assert problem.place.file == name
    assert problem.remedies
    return problem


def zipped(parts, *, packed=True):
    content = BytesIO()
    with zipfile.ZipFile(
        content, "w", zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED, compresslevel=1
    ) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def unzipped(content):
    with zipfile.ZipFile(BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def saved(book):
    content = BytesIO()
    book.save(content)
    return content.getvalue()


def xlsx_parts(rows, *, texts="", formats=(), before="", after="", settings=""):
    """Style n has the nth of `formats`, from 1: a code, or the number of a built-in one."""
    codes = "".join(
        f"<numFmt numFmtId='{164 + i}' formatCode='{code}'/>"
        for i, code in enumerate(formats)
        if isinstance(code, str)
    )
    ids = [0, *(164 + i if isinstance(code, str) else code for i, code in enumerate(formats))]
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in ids)
    return {
        "_rels/.rels": _links(officeDocument="xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": _links(
            worksheet="sheet.xml", styles="styles.xml", sharedStrings="/xl/texts.xml"
        ),
        "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{LINK}">{settings}'
        '<sheets><sheet name="Sources" r:id="worksheet"/></sheets></workbook>',
        "xl/styles.xml": f"<styleSheet><numFmts>{codes}</numFmts>"
        f"<cellXfs>{styles}</cellXfs></styleSheet>",
        "xl/texts.xml": f"<sst>{texts}</sst>",
        "xl/sheet.xml": f"<worksheet>{before}<sheetData>{rows}</sheetData>{after}</worksheet>",
    }


def xlsx(rows, **options):
    return zipped(xlsx_parts(rows, **options))


def ods_xml(rows, styles=""):
    return (
        '<?xml version="1.0"?><office:document '
        'office:mimetype="application/vnd.oasis.opendocument.spreadsheet">'
        f"<office:styles>{styles}</office:styles><office:body><office:spreadsheet>"
        f'<table:table table:name="Sources">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document>"
    )


def ods(rows, styles=""):
    return zipped({"content.xml": ods_xml(rows, styles)})


def ods_block(rows, columns, value='office:value-type="float" office:value="1"'):
    return (
        f'<table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" {value}/></table:table-row>'
    )


def _links(**targets):
    links = (f'<Relationship Id="{k}" Type="{LINK}/{k}" Target="{t}"/>' for k, t in targets.items())
    return f'<Relationships xmlns="{PACKAGE}">{"".join(links)}</Relationships>'


XML_2003 = """<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
 xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
<Styles><Style ss:ID="z"><NumberFormat ss:Format="00000"/></Style>
<Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style>
<Style ss:ID="s"><NumberFormat ss:Format="Standard"/></Style></Styles>
<Worksheet ss:Name="Sources"><Table><Column ss:Index="2" ss:StyleID="z"/>
<Row><Cell ss:MergeAcross="1"><Data ss:Type="String">5 <B>µL</B></Data>
<Comment><Data>note</Data></Comment></Cell>
<Cell ss:StyleID="s"><Data ss:Type="Number">3.2</Data></Cell></Row>
<Row ss:Index="4" ss:Hidden="1"><Cell ss:Index="2"><Data ss:Type="Number">12</Data></Cell>
<Cell ss:StyleID="p"><Data ss:Type="Number">0.01</Data></Cell><Cell ss:Formula="=1+1"/>
<Cell><Data ss:Type="Error">#N/A</Data></Cell>
<Cell><Data ss:Type="DateTime">2024-03-01T00:00:00.000</Data></Cell></Row></Table></Worksheet>
<Worksheet ss:Name="Old"><WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions>
</Worksheet></Workbook>"""

HTML = """<html><head><style>td { color: red }</style></head><body><h1>Shipment</h1><table>
<tr><th colspan="2">Tube</th><th>Volume<br>(&micro;L)</th></tr>
<tr><td rowspan=2>R1<td> 0012
<td x:num="3.25">3.3
<tr style="display: none"><td><b>A</b>&amp;B</td><td>&nbsp;</td></tr>
</table><table><tr><td>Total</td></tr></table></body></html>"""
