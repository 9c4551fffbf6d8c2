"""The page of problem codes, from their catalogue."""

from rackplan.problem_codes import REPORTER_OF_KIND, catalogue

INTRODUCTION = """# Problem codes

Every problem in `plan.json`, every finding of [the simulator](../simulator.md) and every refusal of
[`load`](../loading.md) has one of these codes. Match on the code; the message may be reworded.

Under `If infeasible = skip`, an error on a source that is skipped keeps its code and becomes a
warning.

The codes are defined in `rackplan/problem_codes/`.
"""
SECTIONS = {
    "infeasible": (
        "The order cannot be filled",
        "These are errors in `plan.json`, with exit code 1. See [the model](../model.md).",
    ),
    "invalid": ("The input is bad", "These are errors in `plan.json`, with exit code 2."),
    "warning": ("Warnings", "These are listed in `plan.json`, and do not stop an order."),
    "fault": ("The replay fails", "The simulator reports these faults."),
    "replay-warning": ("Warnings of the replay", "These do not fail a replay."),
    "load-refusal": (
        "`load` refuses",
        "The code is the `outcome` that `--json` prints. "
        "`--detailed-exit-codes` gives the detailed exit code.",
    ),
}


def cells(entry):
    row = {"Code": f"`{entry.code}`"}
    if entry.exit_code:
        row |= {"Exit code": str(entry.exit_code // 10), "Detailed": str(entry.exit_code)}
    return row | {"Meaning": entry.meaning}


def page():
    parts = [INTRODUCTION]
    entries = sorted(catalogue().values(), key=lambda entry: (entry.exit_code, entry.code))
    for kind in REPORTER_OF_KIND:
        title, lead = SECTIONS[kind]
        rows = [cells(entry) for entry in entries if entry.kind == kind]
        lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
        table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        parts.append(f"## {title}\n\n{lead}\n\n{table}")
    return "\n".join(parts)
