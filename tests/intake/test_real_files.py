import json

import pytest

from planner.intake.files import load
from planner.intake.sources.scan_file import looks_like_scan, read_scan
from planner.order import BY_MASS
from tests.intake.orders import errors, tubes, valid


@pytest.fixture(scope="module")
def folder(reference_data):
    return reference_data / "real-files"


def test_vendor_files_read_as_expected(folder):
    expectations = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert len(expectations) == 5
    for name, expected in expectations.items():
        file = load(folder / name)
        read = tubes(valid(file, labware=expected["labware"]))
        assert len(read) == expected["sources"], name
        assert sum(tube[3] for tube in read) == pytest.approx(expected["total_nmol"], abs=1e-3)
        assert sum(tube[4] for tube in read) == expected["total_ul"]
        for tube, end in ((read[0], expected["first"]), (read[-1], expected["last"])):
            assert (tube[1], tube[3]) == (end["well"], pytest.approx(end["nmol"], abs=1e-3))
        assert not looks_like_scan(file)


def test_plate_grids(folder):
    file = load(folder / "plate-grids.xlsx")
    order = valid(file, labware="plate-384")
    assert (len(order.sources), order.units) == (94, BY_MASS)
    assert tubes(order)[0] == ("Rack1", "A1", "conn_a-c", 3930, 50)
    assert not looks_like_scan(file)


def test_the_certificate_is_refused_with_its_causes(folder):
    found = errors(load(folder / "idt-coa.csv"), labware="plate-96-deep")
    assert {problem.code for problem in found} == {"bad-value", "duplicate-well"}


@pytest.mark.parametrize(
    ("name", "first", "read", "unread"),
    [("scan-visionmate.tsv", "0363132553", 96, 0), ("scan-micronic.csv", "4051125822", 6, 24)],
)
def test_scans(folder, name, first, read, unread):
    file = load(folder / name)
    spots = read_scan(file).spots
    assert (len(spots), spots[0].barcode) == (96, first)
    assert sum(bool(spot.barcode) for spot in spots) == read
    assert sum(spot.is_unread for spot in spots) == unread
    assert looks_like_scan(file)
