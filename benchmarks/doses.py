"""The dose-response work of the benchmark: 10 points, 1:3, on an Echo, at a tolerance of 5%."""

import random
from pathlib import Path

from benchmarks.bench import OUT, RACKPLAN, Bench, Work, goal


def doses(bench: Bench) -> bool:
    compounds, works = round(1536 * bench.size.racks / 500), []
    for stocks in ("equal", "unequal"):
        write_dose_order(
            order := bench.folder / f"doses-{stocks}.csv", compounds, stocks != "equal"
        )
        title = f"rackplan plan, {compounds:,} series, {stocks} stocks"
        works.append(Work(title, [*RACKPLAN, "plan", order, "--out", OUT]))
    standard, equal, unequal = bench.side_by_side(bench.planning(bench.size.racks), *works)
    met = True
    for name, timing, most in (("equal", equal, 0.75), ("unequal", unequal, 2.25)):
        ratio = timing.seconds / standard.seconds
        met &= goal(f"{name} stocks: {ratio:.2f} times the time", f"at most {most}", ratio <= most)
    return met


def write_dose_order(path: Path, compounds: int, unequal: bool) -> None:
    """Stocks are 10 mM, or `unequal`: each of its own strength from 5 to 15 mM."""
    chance = random.Random(1)
    lines = [
        "[Settings]",
        "Profile,echo-550",
        "Source labware,echo-384ldv",
        "Intermediate labware,echo-384ldv",
        "Tolerance,5%",
        "[Sources]",
        "Rack,Well,Compound,Volume (uL),Concentration (mM)",
    ]
    for number in range(compounds):
        rack, place = divmod(number, 384)
        well = f"{'ABCDEFGHIJKLMNOP'[place % 16]}{place // 16 + 1}"
        strength = chance.uniform(5, 15) if unequal else 10
        lines.append(f"Stock{rack + 1},{well},cpd-{number + 1},10,{strength:.6f}")
    lines += [
        "[Destinations]",
        "Plate,Labware,Well,Final concentration (uM),Points,Fold,Assay volume (uL),Max solvent,"
        "Backfill",
        "Assay{n},plate-384,A1:P20,10,10,3,25,0.5%,yes",
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
