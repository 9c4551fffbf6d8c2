"""Shipments as they come: several sheets, SD files, mixed labware and impossible figures."""

from pathlib import Path

import pytest

from planner.intake.inputs import InputFile
from tests.intake.orders import (
    amounts,
    errors,
    read,
    said,
    sheet,
    the_error,
    tubes,
    valid,
    warnings,
)

SD_FILE = (Path(__file__).with_name("cases") / "shipment.sdf").read_text(encoding="utf-8")
MIXED = "Rack,Well,nmol\nLIB-1,P24,5\nLIB-2,A1,5\nLIB-2,K3,5\nBox 7,H12,5"


def sd_file(text, encoding="utf-8"):
    return InputFile("a.sdf", text.encode(encoding))


@pytest.mark.parametrize(
    "file",
    [
        sd_file(SD_FILE.replace("\n", "\r\n")),
        sd_file(SD_FILE, "utf-16"),
        sd_file(SD_FILE.replace(">  <", "> 25 <").replace(">\n", "> (1)\n")),
        sd_file(SD_FILE.replace("\n\n>", "\n>").rstrip()),
        sd_file(SD_FILE.replace("V2000", "")),
        sd_file(SD_FILE.replace("<ID>\nPex-1", "<Note>\nin two\nlines").replace("<ID>", "<Note>")),
    ],
)
def test_sd_files(file):
    expected = [("BX-1", "A1", "Pex-1", 10_000, 0), ("BX-1", "B1", "Pex-2", 8000, 0)]
    assert tubes(valid(file)) == expected


def test_an_sd_file_that_is_cut_off():
    assert the_error(sd_file(SD_FILE[:-9])).code == "damaged-file"


def test_the_setting_sheet_picks_the_sources():
    names = ("Old", "Rack 1, new", "Lists")
    book = [sheet(name, ["Rack", "Well", "nmol"], [name, "A1", 5]) for name in names]
    for text, racks in [("rack 1, new", names[1:2]), ("Old; Lists", names[::2])]:
        assert tuple(rack.name for rack in valid(book, Sheet=text).racks) == racks
        assert warnings(book, Sheet=text) == []
    assert '"Old", "Rack 1, new"' in the_error(book, Sheet="New").message
    assert amounts(valid("Well,nmol\nA1,5", Sheet="Old")) == [5]


def test_a_short_list_does_not_displace_the_maps():
    maps = sheet("Map", [None, 1, 2], ["A", "ash", "yew"], ["B", "elm", "oak"])
    hits = sheet("Hits", ["Well", "Compound"], ["A1", "ash"])
    assert len(valid([maps, hits], source_amount="5 nmol").sources) == 4


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        ("LIB-*: plate-384; tubes-96-1400", []),
        ("box 7 = tubes-96-1400, LIB-1 = plate-384, LIB-2 = plate-384", []),
        ("tubes-96-1400; plate-384", ["assumed"]),
    ],
)
def test_racks_of_one_file_with_different_labware(setting, told):
    names = [rack.labware.name for rack in valid(MIXED, labware=setting).racks]
    assert names == ["plate-384", "plate-384", "tubes-96-1400"]
    assert [problem.code for problem in warnings(MIXED, labware=setting)] == told


def test_a_rack_that_the_setting_leaves_out_gets_no_labware():
    assert the_error(MIXED, labware="LIB-*: plate-384").code == "missing-labware"
    assert the_error(MIXED, labware="plate-384; tubs").code == "unknown-labware"


def test_a_well_off_the_labware_names_what_fits_and_where_the_labware_came_from():
    text = said(errors(MIXED))
    assert "comes from: setting Source labware" in text
    assert '"LIB-1: plate-384; tubes-96-1400"' in text


@pytest.mark.parametrize(
    ("order", "settings"),
    [
        ("Well,Mass (g),MW\nA1,1.5,300", {}),
        ("Well,mg\nA1,1300", {}),
        ("Well,mg,uL,MW\nA1,200,100,300", {}),
        ("Well,mg/mL,uL\nA1,2000,100", {}),
        ("Well,mmol\nA1,100", {}),
        ("Well,mg,MW\nA1,100,500", {"target": "5 M"}),
    ],
)
def test_what_physics_forbids(order, settings):
    assert the_error(order, **settings).code == "impossible-amount"


@pytest.mark.parametrize("row", ["600,300,,", ",,100,2000", ",92,100,13680"])
def test_what_few_compounds_reach(row):
    order = f"Well,mg,MW,uL,mM\nA1,{row}"
    assert [problem.code for problem in warnings(order)] == ["high-concentration"]
    assert warnings(order, source_max_concentration="20 M") == []


def test_a_fragment_stock_is_ordinary():
    assert warnings("Well,uL,mM,MW\nA1,50,500,200") == []


def test_no_remedy_is_already_in_force_or_leads_in_a_circle():
    order = "Well,MW,Quantity\nA1,400,10mM * 50uL\nB1,,3mg/mL * 50uL"
    for settings in ({}, {"column_MW": "none"}):
        text = said(errors(order, **settings))
        assert ("= none" in text, "skip" in text) == (False, True)
    assert "skip" not in said(errors("Well,Compound,nmol\nA1,x,"))
    twice = "Well,Amount (umol),mg,MW\nA1,10,3,400"
    assert '"Column Amount" = none' in said(errors(twice))
    other = "Well,mM,uL,mg,MW\nA1,10,100,3,400"
    assert '"Column Amount" = none' not in said(errors(other, column_amount="none"))


def test_with_no_header_the_refusal_shows_what_was_seen():
    assert '"Foo", "Bar"' in the_error("Foo,Bar\n1,2").message


@pytest.mark.parametrize(
    "title",
    [
        *("Tips for filling this in", "Sheet 1 of 2", "Tips: fill in every cell", "Sheet: 1"),
        *("Serial dilution of the hits", "Destination plate settings", "If unsure ask the lab"),
    ],
)
def test_a_title_in_settings_may_start_like_a_setting(title):
    assert warnings(f"[Settings]\n{title}\nOrder ID,7\n[Sources]\nWell,nmol\nA1,5") == []


@pytest.mark.parametrize("lone", ["Tips reuse", "Destination final volume 50 uL", "Target 10 mM"])
def test_a_setting_in_one_cell_is_no_title(lone):
    assert the_error(f"[Settings]\n{lone}\n[Sources]\nWell,nmol\nA1,5").code == "bad-setting"


@pytest.mark.parametrize(("mg", "nmol"), [(8.1, 50_000), (8.2, 50_554.87), (8.0, 49_321.82)])
def test_a_pack_size_stands_only_if_it_rounds_to_the_weighing(mg, nmol):
    order = f"Well,MW,mg,umol\nA1,162.2,{mg},50\nB1,186,9.3,50"
    assert amounts(valid(order)) == pytest.approx([nmol, 50_000], abs=0.01)


@pytest.mark.parametrize(
    ("high", "low", "codes"),
    [(2100, "0.84", []), (1637, "0.84", ["assumed"]), (2100, "0.840", ["ambiguous-number"])],
)
def test_a_high_reading_among_text(high, low, codes):
    rows = ["Well", "ng"], ["A1", high], ["B1", "1.52"], ["C1", low]
    assert [problem.code for problem in read([sheet("S", *rows)]).problems] == codes


def test_a_profiles_name_may_be_written_as_words():
    assert valid("Well,nmol\nA1,5", profile="Tecan EVO").profile.name == "tecan-evo"


def test_a_lacking_figure_points_to_the_unread_columns():
    assert 'not read: "Gehalt"' in said(errors("Well,ID,uL,Gehalt\nA1,ash,50,10"))
