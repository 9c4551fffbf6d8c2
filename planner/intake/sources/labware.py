"""Labware for racks that differ, from one setting, and the labware that would fit a rack."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase

import numpy as np

from device_profiles.schema import Labware
from planner.arrays import Ints
from planner.intake.cells.text import quoted
from planner.intake.columns.names import find_labware
from planner.intake.row_problems import Findings
from planner.intake.sources.rows import ListedTubes, SourceRows
from planner.intake.tables.table import distinct_texts

_RULE = re.compile(r"(?:(.*)[:=])?(.*)", re.DOTALL)
_MOST_NAMED = 4


def share_out_labware(
    source_rows: SourceRows, catalogue: Mapping[str, Labware], findings: Findings
) -> None:
    """Gives each rack its own from a setting such as "LIB-*: plate-384; tubes-96-1400"."""
    entry = source_rows.readers[0].defaults.get("Labware")
    if not entry or find_labware(entry.text, catalogue) or not re.search("[;,:=]", entry.text):
        return
    parts = [_RULE.findall(part)[0] for part in re.split("[;,]", entry.text) if part.strip()]
    rules = [(racks.strip().casefold(), name.strip()) for racks, name in parts]
    tubes = source_rows.tubes
    labware, is_guessed = tubes.labware.copy(), np.zeros(len(tubes), dtype=bool)
    names, rack = distinct_texts(tubes.rack)
    by_rack = np.split(np.argsort(rack, kind="stable"), np.cumsum(np.bincount(rack))[:-1])
    for name, rows in zip(names, by_rack, strict=True):
        choices = [own for racks, own in rules if racks and _matches(name, racks)][:1]
        choices = choices or [own for racks, own in rules if not racks]
        if len(choices) > 1:
            kinds = {own: find_labware(own, catalogue) for own in choices}
            unknown = [own for own, kind in kinds.items() if not kind]
            fitting = [own for own, kind in kinds.items() if kind and _fits(kind, tubes, rows)]
            choices = unknown or fitting or choices
            is_guessed[rows[0]] = (
                not unknown and len(fitting) > 1 and labware[rows[0]] == entry.text
            )
        labware[rows[labware[rows] == entry.text]] = choices[0] if choices else ""
    source_rows.update(labware=labware)
    findings.warnings(
        source_rows.fault(
            "assumed",
            is_guessed,
            "Rack",
            lambda index: (
                f"Rack {quoted(tubes.rack[index])} is taken to be {labware[index]}, the first in "
                "Source labware that has its wells."
            ),
            'To be sure, name the racks there, as in "R1: plate-384; Box*: tubes-96-1400".',
        )
    )


def _matches(rack: str, pattern: str) -> bool:
    return rack.casefold() == pattern or fnmatchcase(rack.casefold(), pattern)


def _fits(labware: Labware, tubes: ListedTubes, rows: Ints) -> bool:
    rows = rows[tubes.is_tube[rows]]
    is_on = (tubes.row[rows] < labware.rows) & (tubes.column[rows] < labware.columns)
    holds = tubes.volume_ul[rows] <= np.fmax(labware.max_ul, tubes.max_ul[rows])
    return labware.kind != "trough" and bool((is_on & holds).all())


def labware_remedies(
    source_rows: SourceRows, index: int, catalogue: Mapping[str, Labware]
) -> list[str]:
    """For a tube whose well is off its labware."""
    tubes = source_rows.tubes
    rows = np.flatnonzero(tubes.rack == tubes.rack[index])
    fitting = [labware for labware in catalogue.values() if _fits(labware, tubes, rows)]
    if not fitting:
        return []
    fewest = min(labware.rows * labware.columns for labware in fitting)
    names = [own.name for own in fitting if own.rows * own.columns == fewest][:_MOST_NAMED]
    remedies = [f"If the labware is wrong, these have every well of the rack: {', '.join(names)}."]
    is_set = not source_rows.readers[tubes.table[index]].has_own("Labware")[tubes.table_row[index]]
    if is_set and len(rows) < len(tubes):
        value = f"{tubes.rack[index]}: {names[0]}; {tubes.labware[index]}"
        remedies.append(f'For this rack alone, set "Source labware" to "{value}".')
    return remedies
