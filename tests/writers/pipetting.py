"""Counts tips and plunges from a worklist's bytes, with none of the product's code."""

import csv
import random
from dataclasses import dataclass

ROWS = "ABCDEFGHIJKLMNOP"


@dataclass(frozen=True)
class Record:
    label: str
    position: int  # from 0, down the columns
    volume_ul: float
    mask: str = ""


def records(lines, letter):
    fields = (line.split(";") for line in lines if line.startswith(f"{letter};"))
    return [Record(f[1], int(f[4]) - 1, float(f[6]), f[9]) for f in fields]


def table_records(lines, side, rows):
    def position(well):
        return int(well) - 1 if well.isdigit() else (int(well[1:]) - 1) * rows + ROWS.index(well[0])

    return [
        Record(row[f"{side}Labware"], position(row[f"{side}Well"]), float(row["Volume_uL"]))
        for row in csv.DictReader(lines)
    ]


def plunges(side, rows):
    """Eight records at a time go to eight tips, which stand at least an eighth of a plate apart."""
    count = 0
    for index, record in enumerate(side):
        last = side[index - 1]
        count += not (
            index % 8
            and (record.label, record.position // rows) == (last.label, last.position // rows)
            and record.position - last.position >= rows // 8
        )
    return count


def wells(rows):
    return [f"{row}{column}" for column in range(1, rows * 3 // 2 + 1) for row in ROWS[:rows]]


def solutions(rows, racks=1, settings=""):
    """The head of an order: whole racks at 10 mM, then the Destinations marker."""
    labware = {8: "tubes-96-1400", 16: "plate-384"}[rows]
    tubes = [f"R{n},{well},C{n}{well},100,10" for n in range(racks) for well in wells(rows)]
    return "\n".join(
        [
            f"[Settings]\nSource labware,{labware}\nTarget,10 mM\n{settings}\n[Sources]",
            "Rack,Well,Compound,Volume (uL),Concentration (mM)",
            *tubes,
            "[Destinations]\n",
        ]
    )


def whole_copy(rows):
    plate = {8: "plate-96-v", 16: "plate-384"}[rows]
    return solutions(rows) + f"Plate,Labware,Amount (nmol)\nP,{plate},100\n"


def cherry_picks(seed, count, source_rows, plate_rows, scattered):
    """From four racks, into wells down the columns or anywhere."""
    draw = random.Random(seed)
    picks = draw.sample([(n, well) for n in range(4) for well in wells(source_rows)], count)
    places = draw.sample(wells(plate_rows), count) if scattered else wells(plate_rows)
    plate = {8: "plate-96-v", 16: "plate-384"}[plate_rows]
    rows = [f"P,{plate},R{n},{w},{to},100" for (n, w), to in zip(picks, places, strict=False)]
    header = "Plate,Labware,Source rack,Source well,Well,Amount (nmol)"
    return solutions(source_rows, 4) + "\n".join([header, *rows, ""])
