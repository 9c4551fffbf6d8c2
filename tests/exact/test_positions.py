"""The writers and the simulator number wells apart. Each is held against a drawing."""

import numpy as np
import pytest

from device_profiles.schema import FileLayout
from simulator.positions import cells_by_position, read_selection, well_name
from writers.worklists.notation import position_texts, volume_texts

DRAWN = {
    "A1": """A1 A2 A3 A4 A5
             B1 B2 B3 B4 B5
             C1 C2 C3 C4 C5""",
    "A01": """A01 A02 A03 A04 A05
              B01 B02 B03 B04 B05
              C01 C02 C03 C04 C05""",
    "down": """1 4 7 10 13
               2 5 8 11 14
               3 6 9 12 15""",
    "across": """ 1  2  3  4  5
                  6  7  8  9 10
                 11 12 13 14 15""",
}


@pytest.mark.parametrize("style", DRAWN)
def test_three_rows_of_five(style):
    rows = [line.split() for line in DRAWN[style].splitlines()]
    down = [text for column in zip(*rows, strict=True) for text in column]
    assert position_texts(3, 5, style).tolist() == down
    assert cells_by_position(3, 5, style) == {text: cell for cell, text in enumerate(down)}


@pytest.mark.parametrize(
    ("style", "text"), [("A1", "AA10"), ("A01", "AA10"), ("down", "315"), ("across", "1258")]
)
def test_the_first_row_past_z_of_a_1536_plate(style, text):
    # Row 27 of column 10 has 9 × 32 + 26 = 314 wells before it down, and 26 × 48 + 9 across.
    assert position_texts(32, 48, style)[314] == text
    assert cells_by_position(32, 48, style)[text] == 314
    assert well_name(26, 9) == "AA10"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Columns and rows in hex, then seven wells to a character, from "0" and the lowest bit.
        ("0C08" + "1" + "0" * 13, (8, 12, [0])),
        ("0C08" + "51" + "0" * 11 + "@", (8, 12, [0, 2, 7, 95])),
        ("1810" + "0" * 54 + "P", (16, 24, [383])),
        ("0701\xaf", (1, 7, [0, 1, 2, 3, 4, 5, 6])),
        ("040201", (2, 4, [7])),  # six spare bits
        ("070110", None),  # a character too many
        ("0701100", None),
        ("04021", None),  # one too few
        ("040212", None),  # a well past the last
        ("040200", None),  # no well
        ("0402 1", None),
    ],
)
def test_an_evo_well_selection(text, expected):
    assert read_selection(text) == expected


@pytest.mark.parametrize(
    ("layout", "steps_ul", "expected"),
    [
        ({}, [0.5], ["20.00", "1.50", "20.00"]),
        ({}, [0.5, 0.001], ["20.000", "1.500", "20.000"]),
        ({"decimals": 0}, [0.1], ["20.0", "1.5", "20.0"]),
        ({"trim_zeros": True}, [0.5], ["20", "1.5", "20"]),
        ({"decimal_mark": ","}, [0.5], ["20,00", "1,50", "20,00"]),
        ({"volume_unit": "nL", "decimals": 0}, [0.0025], ["20000.0", "1500.0", "20000.0"]),
        (
            {"volume_unit": "nL", "decimals": 0, "trim_zeros": True},
            [0.025],
            ["20000", "1500", "20000"],
        ),
    ],
)
def test_volumes_as_written(layout, steps_ul, expected):
    assert volume_texts(np.array([20, 1.5, 20]), steps_ul, FileLayout(**layout)) == expected
