"""The page of spellings, from intake's own data."""

from planner.intake.cells.spellings import COLUMNS, SPELLINGS
from planner.intake.cells.units import UNITS
from tests.manual.tables import table

WORD_MEANINGS = {
    "dry": "A dry tube, or a dry-down step",
    "contents": "All that can be drawn",
    "empty": "An empty position",
    "not_applicable": "Blank, with a warning, where a tube's contents or MW are given",
    "yes": "As a `Backfill`: up to the largest volume on the plate",
    "no": "As a `Backfill` or a `Pool`: none",
    "half_log": "As a `Fold`: the square root of 10",
    "total": "A row of totals, which is left out",
    "none": "As the value of `Column ...`: the column is not read",
    "no_name": "As a name in a row with no quantities: the row is left out",
    "holder": "In an unknown header, with no `Rack` column: it may name the racks",
    "not_a_holder": "In such a header: it does not",
    "tubes_own": "In such a header, over cells that all differ: it names the tubes",
    "mw": "In an unknown header: an assumption, if no `MW` is read or this one is higher",
    "form": "In an unknown header: its cells describe what the tubes hold",
    "of_the_substance": "In such a header: a solid may be in solution all the same",
    "solvent_header": "In an unknown header: its cells name the solvent, or say how much is there",
    "solution": "In a description: the tube holds a solution",
    "buffer": "In a description: it counts as water, and a concentration before it is its own",
    "additive": "In a description: a concentration before it is its own",
    "phrase": "In a description: they add nothing",
    "advice": "In a description: it is advice or a property, and says nothing of the tube",
    "harmless": "In an unknown header: the column is not about what the tubes hold",
    "mostly_harmless": "The same, unless the header also speaks of a form or a solvent",
    "stated": "In a remark, before a concentration: it is the tube's",
    "sent": "The same, also in a note on solubility, or in a header with a unit",
    "done": "In a remark: it tells what was done to the tube, whatever advice stands beside it",
    "dissolved": "In a remark, or in the header of a date: the tube is not dry",
    "dissolving": "In the header of a date: the tube is not dry",
    "seldom_a_name": "In an unknown header: it names the compounds only as a `name` or `code`",
    "quantity": "In an unknown header with a unit: its figures are held against what was read",
    "strength": "In such a header: a concentration that a setting contradicts is an error",
    "newer": "In such a header: it may be truer than the column that is read",
    "idle": "In the header of a quantity: they add nothing",
    "rack": "Joined in one header, as in `Plate/Box`: it is `Rack`",
    "origin": "Beside such a word: it may be where the tube came from",
    "placeholder": "Like `-` and `0`: the cell gives way to another column with its meaning",
    "compound": "In an unknown header, with no `Compound` column: it names the compounds",
    "identifier": "In such a header: it names them if its cells mostly differ",
    "not_a_name": "In such a header: it does not",
    "ditto": 'As a `Rack`, like `"`: the rack of the row above',
    "solvent": "As the `Compound` of a row with no amount: a control of solvent only",
    "no_tube": "In a scan: no tube",
    "unread": "In a scan: a tube that was not read",
    "position": "In an unknown header over cells that look like wells: it is `Well`",
    "elsewhere": "In such a header: it is some other position, and is not read",
}
HEADER_MEANINGS = {
    "unit_headers": "A unit column, beside its quantity or named after it (`Amount unit`)",
    "note_headers": "Remarks in Destinations, which are not read",
    "decoys": "Never read in Sources, and never taken for a typo",
    "likely_racks": "With no `Rack` column: `Rack`, with a warning, if its names repeat",
    "tares": "Never read. A plain `Mass` that is always heavier is an error",
    "assay_headers": "Marks a fluorometer's export",
    "assay_volumes": "In such an export: what went into the assay, which is not read",
    "other_groups": "In a row above the header: the columns under it are not read",
    "salt_weights": "Never read: usually the counter-ion alone",
    "doubtful_volumes": "In the tube, or still to be added? `Column Volume` must say",
    "scan_code_headers": "In a scan: the tube's barcode",
    "scan_status_headers": "In a scan: whether the tube was read",
    "ignored_sheets": "As a sheet's name: not read",
}
INTRODUCTION = """# Spellings

This page lists every header, unit and word that an [order](../orders.md) may use.
Case, spaces and punctuation do not matter,
and µ, μ and u are one letter. A quantity's header may hold its unit before, within or after
the name: `Amount_mg`, `V,uL`, `mg shipped`, `Conc (mM) in DMSO`.

The lists are in `planner/intake/cells/spellings.toml` and `units.toml`.
"""
QUALIFIERS = {
    "Sources": """These words may stand before or after a spelling: `Net weight`,
`Location in plate`. Where two columns have one meaning, a preferred header wins and a
fallback loses.""",
    "Destinations": "These words may stand before or after a spelling: `Dest well`.",
}
RATIOS = """Any moles or mass over a volume is a concentration (`mmol/L`, `mg/mL`, `ng-uL`,
`ng per µL`), and any mass over moles is a molar mass (`g/mol`, `g mol-1`)."""


def listed(spellings):
    return ", ".join(f"`{spelling}`" for spelling in spellings)


def page():
    parts = [INTRODUCTION]
    for name, columns in COLUMNS.items():
        specs = columns.values()
        spellings = [[f"`{c.name}`", listed(c.spellings), listed(c.with_unit)] for c in specs]
        words = [
            [f"`{c.name}`", *map(listed, (c.qualifiers, c.preferred, c.fallback))] for c in specs
        ]
        parts += [
            f"## {name} headers\n",
            table(["Column", "Also", "Only with a unit"], spellings),
            QUALIFIERS[name] + "\n",
            table(["Column", "Plain", "Preferred", "Fallback"], [w for w in words if any(w[1:])]),
        ]
    others = [[listed(SPELLINGS[key]), meaning] for key, meaning in HEADER_MEANINGS.items()]
    alone = [[listed(units), f"`{column}`"] for column, units in UNITS["alone"].items()]
    markers = [[f"`[{name}]`", listed(also)] for name, also in SPELLINGS["markers"].items()]
    units = [
        [dimension.replace("-", " ").capitalize(), f"`{name}`", listed(unit.get("also", ()))]
        for dimension, named in UNITS["dimensions"].items()
        for name, unit in named.items()
    ]
    words = [[listed(forms), WORD_MEANINGS[word]] for word, forms in SPELLINGS["words"].items()]
    parts += [
        "## Other headers and names\n",
        table(["Header", "Meaning"], others),
        table(["A unit as the whole header", "Is the Sources column"], alone),
        table(["Marker", "Also"], markers),
        "## Units\n",
        table(["Of", "Unit", "Also"], units),
        f"{RATIOS} These words add nothing after a unit: {listed(UNITS['fillers'])}.\n",
        "## Words in cells\n",
        table(["Word", "Meaning"], words),
        table(
            ["Solvent", "Also"], [[f"`{n}`", listed(a)] for n, a in SPELLINGS["solvents"].items()]
        ),
        "## Settings\n",
        "[Columns and settings](columns.md#settings) lists the settings and their words.\n"
        "`Source ...` and `Column ...` take any spelling of a Sources column, and\n"
        "`Destination ...` any of a Destinations column. For `yes` and `no`,\n"
        "`y`, `n`, `true`, `false`, `1` and `0` do as well.\n",
    ]
    return "\n".join(parts)
