import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}

# On `dummy`, 10 mM takes 400 and 600 µL of solvent. Each well gets 20 µL, then 80 µL of solvent.
TWO_TUBES = """\
[Settings]
Source labware,tubes-96-1400
Source max volume,1000 uL
Source dead volume,20 uL
[Destinations]
Plate,Labware,Final volume (uL),Final concentration (mM)
P1,plate-96-v,100,2
[Sources]
Rack,Well,Compound,Amount (nmol)
R1,A1,CPD-1,4000
R1,B1,CPD-2,6000
"""
# 100 nmol cannot give 200.
ONE_SHORT = TWO_TUBES + "R1,C1,CPD-3,100\n"
UNREADABLE = TWO_TUBES + "R1,C1,CPD-3,plenty\nR1,Z99,CPD-4,5000\n"


@dataclass
class Outcome:
    code: int
    out: str
    err: str


def strict_json(text):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def plan_in(folder):
    return strict_json((folder / "plan.json").read_text(encoding="ascii"))


def names_in(folder):
    return sorted(entry.name for entry in folder.iterdir())


def python(*arguments, **variables):
    """A real process, in the working folder."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=ENVIRONMENT | variables, capture_output=True, check=False)
