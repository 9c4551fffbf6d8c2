"""The review of unread columns: harmless, a contradiction, or an assumption."""

import pytest

from tests.intake.orders import amounts, cell, errors, read, said, the_error, tubes, valid, warnings

DRY = "Well,Compound,Amount (nmol),{}\nA1,ash,3000,{}\nB1,yew,3000,{}"
WET = "Well,Compound,Volume (uL),Conc (mM),{}\nA1,ash,100,10,{}\nB1,yew,100,10,{}"
BARE = "Well,Compound,{}\nA1,ash,{}\nB1,yew,{}"
DEFAULTS = {"source_volume": "100 uL", "source_concentration": "10 mM"}


def options(shape):
    return DEFAULTS if shape is BARE else {}


@pytest.mark.parametrize("shape", [DRY, WET, BARE], ids=["dry", "wet", "bare"])
@pytest.mark.parametrize(
    "column",
    [
        ("IC50 (uM)", "3.5", "12"),
        ("Activity", "5 uM", "20 nM"),
        ("Supplier", "Chemical Solution", "Water Ltd"),
        ("Solubility", "10 mM in DMSO", "H2O : 50 mg/mL"),
        ("DMSO solubility (mg/mL)", "50", "12"),
        ("Water Max Solubility (mM)", "50", "12"),
        ("Recommended solvent", "DMSO", "Water"),
        ("Notes", "soluble in water to 50 mM", "make a fresh solution"),
        ("Comment", "hygroscopic", "Ki 5 nM in buffer"),
        ("Solvent", "DMSO", "100% DMSO"),
        ("Solvent", "-", "dimethyl sulfoxide"),
        ("Appearance", "white solid", "yellow liquid"),
        ("Format", "1.4 mL tube", "96-well"),
        ("Salt form", "HCl", "acetate"),
        ("Form", "free base", "HCl"),
        ("Storage", "-20 C", "in solution: -80 C for 6 months"),
        ("Water content (%)", "0.5", "1"),
        ("Volume to add for 10 mM (uL)", "300", "300"),
        ("Screening conc (uM)", "10", "10"),
        ("Amount ordered (mg)", "5", "5"),
        ("DMSO to make 10 mM (uL)", "300", "300"),
        ("Comment", "precipitate in DMSO", "active at 5 uM in buffer"),
        ("Parent plate", "P1", "P1"),
        ("Concentration tested", "10 uM", "1 uM"),
        ("Notes", "soluble in DMSO (50 mM)", "top conc 30 uM"),
        ("Remarks", "dissolve in DMSO (stock 20 mM)", "inactive; only 5 uM tested"),
        ("Solvent", "DMSO (insoluble in water)", "DMSO 99.9% (<0.1% water)"),
        ("Expiry date", "2030-01-01", "2031-01-01"),
    ],
    ids=lambda column: column[0],
)
def test_harmless(shape, column):
    assert warnings(shape.format(*column), **options(shape)) == []


CONTRADICTED = [
    (DRY, "Normalization", "None", "LabReady (100 uM in IDTE)"),
    (WET, "Solvent", "DMSO", "Water (insoluble in DMSO)"),
    (BARE, "Notes", "", "2mM stock!"),
    (BARE, "Notes", "", "2 mM instead of 10 mM"),
    (BARE, "Supplier concentration", "10 mM", "2 mM"),
    (DRY, "Format", "Powder", "Solution"),
    (DRY, "Physical state", "solid", "DMSO solution"),
    (DRY, "Supplied as", "dry film", "10 mM in DMSO"),
    (DRY, "SampleFormat", "dry", "DMSO stock"),
    (DRY, "Notes", "", "already dissolved"),
    (DRY, "Remarks", "", "in 300 uL DMSO"),
    (DRY, "Dissolved?", "no", "yes"),
    (DRY, "solvent mass (g)", "0", "0.55"),
    (DRY, "DMSO weight [mg]", "", "330"),
    (DRY, "Solvent added (uL)", "", "300"),
    (DRY, "Solvent", "DMSO", "Water"),
    (DRY, "Dissolve in", "DMSO", "EtOH"),
    (DRY, "Vehicle", "DMSO", "PBS pH 7.4"),
    (WET, "Solvent", "DMSO", "H2O"),
    (WET, "Formulation", "10 mM in DMSO", "2 mM in DMSO"),
    (WET, "Formulation", "10 mM in DMSO", "10 mM in water"),
    (WET, "Comment", "", "2mM DMSO stock"),
    (DRY, "Supplier format", "Powder", "Solution"),
    (DRY, "Dry?", "yes", "no"),
    (DRY, "Mass of solvent", "0", "0.55"),
    (DRY, "Solution mass (g)", "", "0.55"),
    (DRY, "Solvent for stock", "DMSO", "Ethanol"),
    (BARE, "Description", "10 mM", "2 mM"),
    (BARE, "Package", "10mM*100uL", "2mM*100uL"),
    (BARE, "Remarks", "", "supplied at 2 mM due to low solubility"),
    (BARE, "Notes", "", "in 2 mM DMSO"),
    (BARE, "Plated conc (mM)", "10", "2"),
    (BARE, "Format", "10 mM in DMSO", "Powder"),
    (BARE, "Format", "100 uL solution", "30 uL solution"),
]


@pytest.mark.parametrize("case", CONTRADICTED, ids=lambda case: " ".join(case[1:]))
def test_a_contradiction_is_refused_at_its_cell(case):
    shape, header, *cells = case
    order = shape.format(header, *cells)
    problem = the_error(order, **options(shape))
    assert (problem.code, problem.place.row, problem.also_at) == ("contradicted", 3, ())
    assert header in problem.message
    assert warnings(order, ignore_columns=header, **options(shape)) == []
    skipped = valid(order, if_infeasible="skip", **options(shape))
    assert (skipped.sources.amount > 0).tolist() == [True, False]


def test_free_text_does_not_unsettle_a_tube_with_figures_of_its_own():
    for shape in (DRY, WET):
        assert (
            warnings(shape.format("Description", "", "potent at 5 nM in DMSO treated cells")) == []
        )


@pytest.mark.parametrize(
    "phrase", ["in 2mM DMSO", "2 mM solution in DMSO", "DMSO (2 mM)", "2000 µM stock", "2mM/DMSO"]
)
def test_a_stated_concentration_beats_the_default(phrase):
    order = BARE.format("Formulation", "DMSO solution", phrase)
    assert (amounts(valid(order, **DEFAULTS)), warnings(order, **DEFAULTS)) == ([1000, 200], [])
    assert amounts(valid(f"Well,uL,Conc\nA1,100,{phrase}")) == [200]


def test_a_phrase_may_give_the_volume_too():
    order = BARE.format("Format", "50 uL of 10 mM in DMSO", "10mMx30uL DMSO")
    assert [tube[3:] for tube in tubes(valid(order))] == [(500, 50), (300, 30)]


def test_a_column_that_is_read_may_name_another_solvent():
    assert cell(the_error("Well,uL,Conc\nA1,100,2 mM in DMSO\nB1,100,2 mM in water")) == "C3"
    assert "Solvent" in said(errors("Well,uL,Conc in water (mM)\nA1,100,2"))


def test_the_orders_own_solvent_agrees_with_its_buffers():
    order = WET.format("Buffer", "10 mM Tris pH 8", "IDTE")
    assert '"Solvent" = Water' in said(errors(order))
    assert warnings(order, solvent="water") == []


ASSUMED = [
    (BARE.format("Notes", "", "only 2mM (poor solubility)"), DEFAULTS, None),
    (BARE.format("Notes", "", "not soluble at 10 mM; made up at 2 mM"), DEFAULTS, None),
    (BARE.format("Notes", "", "diluted to 2 mM on 3 May"), DEFAULTS, None),
    (BARE.format("Notes", "", "conc=2mM"), DEFAULTS, None),
    (BARE.format("Notes", "", "3 mg/mL in DMSO"), DEFAULTS, None),
    (BARE.format("Extra info", "", "2 mM"), DEFAULTS, None),
    (BARE.format("Plated at (mM)", "10", "2"), DEFAULTS, None),
    (BARE.format("Solubility note", "50 mM in DMSO", "low; provided at 2 mM only"), DEFAULTS, None),
    (WET.format("Notes", "", "dissolved in water (not soluble in DMSO)"), {}, None),
    (WET.format("Solvent", "DMSO", "DMSO/water 1:1"), {}, {"ignore_columns": "Solvent"}),
    (WET.format("Solvent", "100% DMSO", "50% DMSO"), {}, None),
    (DRY.format("Notes", "", "added 200 uL DMSO"), {}, None),
    (DRY.format("Notes", "", "solubilised last week"), {}, None),
    (WET.format("Notes", "", "aqueous stock"), {}, None),
    (WET.format("Solvent", "DMSO", "not DMSO - water"), {}, None),
    (DRY.format("Liquid/Solid", "S", "L"), {}, None),
    (DRY.format("Date dissolved", "-", "2024-03-01"), {}, None),
    ("Well,mg,MW,MW (hydrate)\nA1,3,300,390", {}, {"column_MW": "MW"}),
    ("Well,mg,MW_parent\nA1,3,300", {}, {"column_MW": "MW_parent"}),
    ("Well,mg,MW,FW (salt)\nA1,3,300,336", {}, {"column_MW": "FW (salt)"}),
    (BARE.format("Description", "", "Kinase inhibitor (2 mM in DMSO)"), DEFAULTS, None),
    (BARE.format("Notes", "", "only 2 mM"), DEFAULTS, None),
    ("2 mM in DMSO\n\nWell,ID\nA1,ash", DEFAULTS, None),
    ("Rack,Container,Well,nmol\nR,P1,A1,5\nR,P1,A2,5\nR,P2,A3,5", {}, {"column_rack": "Rack"}),
    ("Compound,nmol\nash,5", {}, None),
    ("Well,nmol\n1,5\n2,5", {}, None),
    ("50 uL each\n\nWell,nmol\nA1,5", {}, {"source_volume": "0"}),
    (DRY.format("Tube volume (mL)", 1.4, 1.4), {}, {"ignore_columns": "Tube volume (mL)"}),
    (DRY.format("Corrected amount (nmol)", 3000, 2000), {}, None),
    (DRY.format("Format", "Powder", "Liquid"), {}, None),
    (DRY.format("Solvent", "DMSO", "pyridine"), {}, None),
    (WET.format("Solvent", "DMSO", "DMSO"), {"solvent": "water"}, {"ignore_columns": "Solvent"}),
    ("Well,mM,Vial volume (uL)\nA1,10,50", {}, {"column_volume": "Vial volume (uL)"}),
]


@pytest.mark.parametrize(("order", "settings", "settled"), ASSUMED)
def test_an_assumption_is_a_warning_that_can_be_made_to_stop(order, settings, settled):
    assert [problem.code for problem in warnings(order, **settings)] == ["assumed"]
    problem = the_error(order, if_unsure="stop", **settings)
    assert (problem.code, "If unsure" in problem.remedies[-1].text) == ("assumed", True)
    if settled:
        assert warnings(order, if_unsure="stop", **settings, **settled) == []


def test_a_remark_does_not_stop_the_order():
    order = "Well,nmol,Volume (uL)\nA1,5,n/a\nStore at -20 in the dark"
    assert {problem.code for problem in warnings(order, if_unsure="stop")} == {"not-read"}


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Volume in plate (uL),Conc (mM)", "50,10", (500, 50)),
        ("Well volume (uL),Concentration in each well (mM)", "50,10", (500, 50)),
        ("Volume on hand (micro litres),Conc (milli-molar)", "50,10", (500, 50)),
        ("VolumeInPlate_uL,mM", "50,10", (500, 50)),
        ("Volume in plate,Unit,mM", "0.05,mL,10", (500, 50)),
        ("Amount in the bottle (milligrammes),MW", "2,400", (5000, 0)),
        ("Vial amount (mg),Vial weight (mg),MW", "2,900,400", (5000, 0)),
        ("Amount,Volume (uL),Conc (mM)", "120.5,50,10", (500, 50)),
        ("Stock amount,Amount,Net weight (mg),MW", "9,7,2,400", (5000, 0)),
        ("Volume (uL),V (uL),mM", "0,50,10", (500, 50)),
        ("Well_Volume_uL,Well_Conc_mM,nmol", "50,10,500", (500, 50)),
        ("Amount (mg),Amount_umol,MW", "TBD,2,400", (2000, 0)),
        ("Volume (uL),Vol (uL),mM", "n/a,50,10", (500, 50)),
    ],
)
def test_quantities_are_understood_by_their_words(headers, cells, expected):
    reading = read(f"Well,{headers}\nA1,{cells}")
    assert (reading.problems, tubes(reading.order)[0][3:]) == ((), expected)


def test_an_amount_with_no_unit_is_refused_where_a_row_needs_it():
    assert "no-unit" in [p.code for p in errors("Well,Amount,uL,mM\nA1,5,50,10\nB1,5,,")]


PLATE_AND_BOX = [
    "Plate_ID/Box_ID,Well,nmol\nP1,A3,1\nP1,B3,1\nBox Q,A1,1",
    "Rack or plate,Well,nmol\nP1,A3,1\nP1,B3,1\nBox Q,A1,1",
    "PlateID / BoxID / Tray,Well,nmol\nP1,A3,1\nP1,B3,1\nBox Q,A1,1",
    "Plate_ID,Box_ID,Well,nmol\nP1,,A3,1\nP1,,B3,1\n,Box Q,A1,1",
    "Plate_ID,Box_ID,Well,nmol\nP1,-,A3,1\nP1,-,B3,1\nN/A,Box Q,A1,1",
    "Plate_ID,Box_ID,Well,nmol\n-,P1,A3,1\n-,P1,B3,1\n-,Box Q,A1,1",
    "Plate_ID,Box_ID,Well,nmol\nP1,no box,A3,1\nP1,no box,B3,1\nno plate,Box Q,A1,1",
    "Plate_ID,Box_ID,Well,nmol\n0,P1,A3,1\n0,P1,B3,1\n0,Box Q,A1,1",
    "Plate,Well,Position,nmol\nP1,n/a,A3,1\nP1,n/a,B3,1\nBox Q,n/a,A1,1",
    "Plate,Plate well,Box,Box position,nmol\nP1,A3,,,1\nP1,B3,,,1\n,,Box Q,A1,1",
    "Plate,Well,Box,Box well,nmol\nP1,A3,,,1\nP1,B3,,,1\n,,Box Q,A1,1",
    "Plate_ID,Well,Box_ID,Position,nmol\nP1,A3,,,1\nP1,B3,,,1\n,,Box Q,A1,1",
    "Box,Box well,Plate,Plate position,nmol\nF,C1,P1,A3,1\nF,C1,P1,B3,1\nBox Q,A1,,,1",
    "Plate,Well,Box,Slot in box,nmol\nP1,A3,-,-,1\nP1,B3,-,-,1\n-,-,Box Q,A1,1",
]


@pytest.mark.parametrize("order", PLATE_AND_BOX, ids=lambda order: order.partition(",nmol")[0])
def test_plates_and_boxes(order):
    assert [tube[:2] for tube in tubes(valid(order))] == [
        ("P1", "A3"),
        ("P1", "B3"),
        ("Box Q", "A1"),
    ]
    assert warnings(order) == []


def test_tubes_with_a_place_in_a_plate_and_in_a_box():
    (told,) = warnings("Plate,Well,Box,Box position,nmol\nP,A1,B,C1,1\nP,B1,B,C2,1")
    assert (told.code, "Box position" in told.message) == ("assumed", True)


@pytest.mark.parametrize(
    ("order", "header"),
    [
        ("Plate,Box,Well,nmol\nP,B1,A1,1\nP,B2,A2,1", "Box"),
        ("Shipping box,Well,nmol\nRed,A1,1\nRed,A2,1\nBlue,A3,1", "Shipping box"),
    ],
)
def test_tubes_of_one_rack_in_different_containers(order, header):
    problem = the_error(order)
    assert (problem.code, header in problem.message) == ("contradicted", True)
    assert len(valid(order, column_rack=header).racks) == 2


def test_the_container_in_which_wells_do_not_repeat_is_the_rack():
    order = "Rack,Plate,Well,nmol\nF1,P1,A1,1\nF1,P2,A1,1"
    assert [rack.name for rack in valid(order).racks] == ["P1", "P2"]
    assert [problem.code for problem in warnings(order)] == ["assumed"]


@pytest.mark.parametrize(
    "header",
    [
        "External Identifier",
        "Reg. No.",
        "CompoundCode",
        "Drug",
        "Compund",
        "SKU",
        "Test article",
        "Customer code",
        "Bezeichnung",
    ],
)
def test_names_are_never_lost(header):
    order = valid(f"No.,Well,Supplier,{header},nmol\n1,A1,Acme,WUG-1,5\n2,B1,Bolt,WUG-2,5")
    assert [tube[2] for tube in tubes(order)] == ["WUG-1", "WUG-2"]
    assert [
        tube[2] for tube in tubes(valid(f"{header},Amount (nmol)\nWUG-1,5", **named(header)))
    ] == ["WUG-1"]


def named(header):
    """Two columns are too few to be told from notes, unless the header shows that it is a name."""
    return {"column_compound": header} if header in ("Compund", "Bezeichnung") else {}


@pytest.mark.parametrize("first", ["-", "WUG-1"])
def test_a_placeholder_gives_way_to_the_name_beside_it(first):
    order = valid(f"Well,ID,Name,nmol\nA1,{first},WUG-1,5\nB1,n/a,yew,5")
    assert [tube[2] for tube in tubes(order)] == ["WUG-1", "yew"]


@pytest.mark.parametrize("header", ["Notes", "Formula", "Lot number", "Supplier", "Order no"])
def test_these_are_no_names(header):
    order = valid(f"Well,nmol,{header}\nA1,5,WUG-1\nB1,5,WUG-2")
    assert [tube[2] for tube in tubes(order)] == ["", ""]
