"""Reads the workbook of write_workbook.py to an order, and fails if a trap in it was missed."""

import gc
import sys
from pathlib import Path

import numpy as np

from planner.intake.files import load
from planner.intake.read import read_order


def main(file: Path, sources: int) -> None:
    gc.disable()  # as the pipeline does
    reading = read_order(load(file))
    if reading.order is None:
        raise SystemExit(f"Not read: {reading.problems}")
    tubes = reading.order.sources
    unreadable = (np.flatnonzero(np.isnan(tubes.amount)) + 1).tolist()
    found = (len(tubes), tubes.barcode[0], unreadable)
    if found != (sources, "0000000001", [sources // 2, sources]):
        raise SystemExit(f"Misread: {found}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
