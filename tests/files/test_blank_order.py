from io import BytesIO

import openpyxl
import pytest

import rackplan
from device_profiles import FOLDER_VARIABLE, profile_names
from planner.intake.inputs import InputFile
from planner.intake.read import read_order
from tests.files.building import saved
from writers.blank_order import blank_order


@pytest.fixture
def book():
    return openpyxl.load_workbook(BytesIO(blank_order()))


def letters(sheet):
    return {cell.value: cell.column_letter for cell in sheet[1]}


def fill(sheet, row, values):
    for header, value in values.items():
        sheet[f"{letters(sheet)[header]}{row}"] = value


def setting(book, name):
    return next(value for key, value, _ in book["Settings"] if key.value == name)


def choices(book, sheet, cell):
    (rule,) = (r for r in book[sheet].data_validations.dataValidation if cell in r.sqref)
    if rule.formula1 not in book.defined_names:
        return rule.formula1.strip('"').split(",")
    ((title, cells),) = book.defined_names[rule.formula1].destinations
    return [row[0].value for row in book[title][cells]]


def test_filled_in_it_is_an_order_with_no_warning(book):
    dry = {"Rack": "R7", "Well": "A1", "Barcode": "0012", "Mass (mg)": 3, "MW (g/mol)": 300}
    dissolved = {"Rack": "R7", "Well": "B1", "Volume (µL)": 300, "Concentration (mM)": 20}
    fill(book["Sources"], 2, dry)
    fill(book["Sources"], 3, dissolved)
    plate = {"Plate": "P", "Labware": "plate-96-v"}
    fill(book["Destinations"], 2, plate | {"Final volume (µL)": 100, "Final concentration (mM)": 2})
    setting(book, "Source labware").value = "tubes-96-1400"
    setting(book, "Strategy").value = "individual"
    reading = read_order(InputFile("order.xlsx", saved(book)))
    assert reading.problems == ()
    order = reading.order
    assert [rack.name for rack in order.racks] == ["R7"]
    assert list(order.sources.barcode) == ["0012", ""]
    assert list(order.sources.amount) == pytest.approx([10_000, 6_000])
    assert list(order.deliveries.amount) == pytest.approx([200, 200])
    assert order.settings.strategy == "individual"


def test_left_blank_it_is_no_order():
    reading = read_order(InputFile("order.xlsx", blank_order()))
    assert reading.order is None
    assert not any(problem.place.sheet in ("Example", "Lists") for problem in reading.problems)


def test_the_example_can_be_planned(book, tmp_path):
    for name in ("Sources", "Destinations", "Settings"):
        del book[name]
    book["Example"].title = "Order"
    book.save(tmp_path / "order.xlsx")
    result = rackplan.check(tmp_path / "order.xlsx")
    assert (result.status, len(result.sources), len(result.transfers)) == ("planned", 3, 9)


def test_drop_downs(book):
    for sheet in ("Sources", "Destinations"):
        labware = choices(book, sheet, f"{letters(book[sheet])['Labware']}500")
        assert {"tubes-96-1400", "plate-384"} <= set(labware)
        assert not any("trough" in name for name in labware)
    assert choices(book, "Settings", setting(book, "Source labware").coordinate) == labware
    assert choices(book, "Settings", setting(book, "Profile").coordinate) == profile_names()
    strategies = choices(book, "Settings", setting(book, "Strategy").coordinate)
    assert strategies == ["auto", "shared", "fixed-dilution", "individual"]


def test_identifiers_are_text_and_every_header_has_a_note(book):
    sources = book["Sources"]
    formats = {h: sources.column_dimensions[c].number_format for h, c in letters(sources).items()}
    as_text = {header for header, number_format in formats.items() if number_format == "@"}
    assert as_text == {"Rack", "Well", "Compound", "Barcode", "Labware"}
    for name in ("Sources", "Destinations", "Settings"):
        assert all(cell.comment.text and "`" not in cell.comment.text for cell in book[name][1])


def test_it_is_written_while_the_sites_profiles_are_out_of_reach(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path / "gone"))
    assert "Sources" in openpyxl.load_workbook(BytesIO(blank_order()))
