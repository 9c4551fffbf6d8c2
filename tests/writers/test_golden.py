"""One small order on every shipped profile, byte for byte.

golden/order.csv, at 10 mM:
    dilute    A1 3,000 nmol: 300 µL.  B1 10,800 nmol: 1,080 µL, in equal trips.
              H12 5,000 nmol in 200 µL: 300 µL.
    transfer  200 nmol are 20 µL, from A1, B1, H12 (positions 1, 2, 96) to quadrant 4 of a 384
              plate: B2, D2, P24 (18, 20, 384). 335 nmol are 33.5 µL, from B1 to C2 (11).
    top off   100 - 20 = 80 µL.
golden/order-echo.csv: 0.25 nmol are 25 nL, and 12.5 nmol are 1,250 nL.
"""

from pathlib import Path

import pytest

from device_profiles import profile_names

GOLDEN = Path(__file__).parent / "golden"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("profile", sorted(p.name for p in GOLDEN.iterdir() if p.is_dir()))
def test_the_bytes_of_a_small_order(run, profile):
    order = GOLDEN / ("order-echo.csv" if profile.startswith("echo") else "order.csv")
    # Opentrons defines no rack of 96 tubes.
    settings = {"Source labware": "plate-96-deep"} if profile.startswith("opentrons") else {}
    assert contents(run(order, profile, settings=settings).batch) == contents(GOLDEN / profile)


def test_every_shipped_profile_has_its_files():
    assert sorted(path.name for path in GOLDEN.iterdir() if path.is_dir()) == profile_names()


@pytest.mark.parametrize("profile", ["tecan-evo", "hamilton-star"])
def test_a_vendors_rack_fits_one_deck(run, reference_data, profile):
    files = reference_data / "real-files"
    planned = run(files / "enamine-dry-rack.xlsx", profile, recipe=files / "recipe.csv")
    assert planned.status == "planned"
    assert list(planned.batch.parent.iterdir()) == [planned.batch]
