import pytest

from planner.intake.sources.scan_file import looks_like_scan
from tests.intake.orders import errors, file, the_error, tubes, valid, warnings

UNPLACED = "Compound,Barcode,nmol\na,0011111,5\nb,0022222,6"
PLACED = "Rack,Well,Compound,Barcode,nmol\nR7,B1,a,0011111,5\nR7,A2,b,0022222,6"
EMPTY_ROW = ",".join(["No Tube"] * 6)
SCANS = {
    "header": "Position,Tube ID,Status,Rack ID\nA01,,No Tube,R7\n"
    "A02,0022222,OK,R7\nB01,0011111,OK,R7",
    "row and column": "LocationRow\tLocationColumn\tTubeCode\tRackID\n"
    "A\t2\t0022222\tR7\nB\t1\t0011111\tR7",
    "no header": "A01,NO TUBE,R7\nA02,0022222,R7\nB01,0011111,R7",
    "no header, rack first": "R7;0022222;A2;20240105\nR7;0011111;B1;20240105",
    "no header, row and column": "Rack ID: R7\nA,2,0022222\nB,1,0011111",
    "title": "Rack ID = R7\nWell,Code\nA2,0022222\nB1,0011111",
    "grid": "Rack: R7\n,1,2\nA,No Tube,0022222\nB,0011111,No Tube",
    "lost zeros": "Well,Barcode,Rack\nA2,22222,R7\nB1,11111,R7",
}


@pytest.mark.parametrize("order", [UNPLACED, PLACED])
@pytest.mark.parametrize("form", SCANS)
def test_a_scan_places_or_verifies_the_tubes(order, form):
    read = valid(order, scans=[SCANS[form]])
    assert tubes(read) == [("R7", "B1", "a", 5, 0), ("R7", "A2", "b", 6, 0)]
    assert read.sources.barcode.tolist() == ["0011111", "0022222"]
    assert read.racks[0].rest_is_empty
    assert warnings(order, scans=[SCANS[form]]) == []
    assert looks_like_scan(file(SCANS[form]))


def test_a_grid_with_no_labels():
    scan = f"No Tube,0022222{',No Tube' * 4}\n0011111{',No Tube' * 5}\n{EMPTY_ROW}\n{EMPTY_ROW}"
    order = valid(UNPLACED, scans=[scan], labware="vials-24-4000")
    assert [tube[:2] for tube in tubes(order)] == [("Rack1", "B1"), ("Rack1", "A2")]


def test_two_scans_make_two_racks():
    order = valid(UNPLACED, scans=["A1,0011111\nB1,No Tube", "A1,0022222\nB1,No Tube"])
    assert [tube[:2] for tube in tubes(order)] == [("Rack1", "A1"), ("Rack2", "A1")]


def test_an_order_that_lost_its_zeros_gets_them_back():
    order = valid(UNPLACED.replace(",00", ","), scans=[SCANS["header"]])
    assert order.sources.barcode.tolist() == ["0011111", "0022222"]


def test_lost_zeros_that_fit_two_tubes_match_neither():
    found = errors("Barcode,nmol\n11111,5\n22222,5", scans=["A1,011111\nB1,0011111\nC1,22222"])
    assert "missing-tube" in [problem.code for problem in found]


@pytest.mark.parametrize(
    ("lines", "code", "named"),
    [
        ("B1,0011111\nC5,0022222", "moved-tube", ["0022222", "R7 A2", "R7 C5"]),
        ("A2,0011111\nB1,0022222", "moved-tube", ["0011111", "0022222", "R7 A2", "R7 B1"]),
        ("B1,0011111\nA2,No Tube", "missing-tube", ["0022222", "R7 A2"]),
        ("B1,0011111\nA2,NO READ", "unread-tube", ["0022222", "R7 A2"]),
        ("B1,0011111\nA2,0022222\nH3,No Code", "unread-tube", ["R7 H3"]),
        ("B1,0011111\nA2,0022222\nH3,0033333", "unexpected-tube", ["0033333", "R7 H3"]),
        ("B1,0011111\nA2,0022222\nH3,0022222", "duplicate-barcode", ["A2", "H3"]),
    ],
)
def test_a_rack_that_is_not_as_ordered(lines, code, named):
    found = errors(PLACED, scans=[lines], if_infeasible="skip")
    assert found[0].code == code
    assert all(name in found[0].message for name in named)


def test_a_status_column_tells_an_unread_tube_from_no_tube():
    problem = the_error(PLACED, scans=[SCANS["header"] + "\nC01,,No Code,R7"])
    assert (problem.code, problem.place.file, problem.place.row) == ("unread-tube", "scan1.csv", 5)


def test_a_tube_in_the_wrong_rack():
    order = "Rack,Barcode,nmol\nR1,0011111,5\nR2,0022222,5"
    scan = "Rack,Well,Barcode\nR1,A1,0022222\nR2,A1,0011111"
    assert the_error(order, scans=[scan]).code == "moved-tube"


def test_a_rack_that_no_scan_covers_is_told_and_not_vouched_for():
    order = PLACED + "\nR8,A1,c,0033333,7"
    assert [rack.rest_is_empty for rack in valid(order, scans=[SCANS["header"]]).racks] == [
        True,
        False,
    ]
    assert "R8" in warnings(order, scans=[SCANS["header"]])[0].message


def test_an_order_with_no_barcodes_takes_them_from_the_scan():
    order = "Well,nmol\nB1,5\nA2,6"
    assert valid(order, scans=[SCANS["header"]]).sources.barcode.tolist() == ["0011111", "0022222"]
    assert warnings(order, scans=[SCANS["header"]])[0].code == "not-scanned"


def test_the_scan_of_another_rack_is_refused():
    order = PLACED + "\nR8,A1,c,0033333,7"
    assert the_error(order, scans=["A1,0099999\nB1,0088888"]).code == "unexpected-tube"


def test_a_file_that_is_no_scan():
    assert the_error(PLACED, scans=["hello\nworld"]).code == "bad-scan"


@pytest.mark.parametrize(
    "text",
    [
        PLACED,
        "Well,Compound,Barcode\nA1,a,0011111",
        "[Settings]\nProfile,dummy",
        "A1,3.2\nB1,2.9",
        "",
        "\0",
    ],
)
def test_an_order_does_not_look_like_a_scan(text):
    assert not looks_like_scan(file(text))
