"""robotools tracks and writes ready-made volumes: VOLUMES.json, then the folder to write in.

It runs in the benchmark's own environment, and writes one worklist for each rack.
"""

import json
import sys
from pathlib import Path

import robotools


def main(volumes: Path, folder: Path) -> None:
    folder.mkdir()
    for rack in json.loads(volumes.read_text(encoding="utf-8")):
        wells = rack["wells"]
        trough = robotools.Trough(
            "Trough1", 8, 1, min_volume=1_000, max_volume=200_000, initial_volumes=200_000
        )
        solvent = robotools.get_trough_wells(len(wells), trough.wells[:, 0])
        tubes = robotools.Labware("Source1", 8, 12, min_volume=20, max_volume=1_200)
        with robotools.EvoWorklist(folder / f"{rack['name']}.gwl") as worklist:
            worklist.transfer(trough, solvent, tubes, wells, rack["dilution_ul"])
            for number, copy in enumerate(rack["plates"].values(), start=1):
                plate = robotools.Labware(f"Dest{number}", 8, 12, min_volume=0, max_volume=350)
                worklist.transfer(tubes, copy["wells"], plate, copy["wells"], copy["volume_ul"])
                worklist.transfer(trough, solvent, plate, copy["wells"], copy["topoff_ul"])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
