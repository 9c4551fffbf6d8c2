"""The last look at an input's problems: `If unsure`, and remedies that are already in force."""

import re
from dataclasses import replace

from planner.intake.cells.text import key_of
from planner.intake.row_problems import Findings
from planner.intake.tables.settings_rows import GivenSettings
from planner.problems import Remedy

_SETTING_AND_VALUE = re.compile(r'"([A-Z][\w ]+)" (?:=|to) (?:"([^"]*)"|(\w+)\b(?! and))')
_ACCEPT = Remedy('If it is right as it was read, set "If unsure" to warn.')


def apply_settings(findings: Findings, given: GivenSettings, *, stops: bool) -> Findings:
    in_force = {key_of(name): entry.text for name, entry in given.named.items()}
    for kind, group in (("Column", given.columns), ("Source", given.defaults)):
        in_force |= {key_of(f"{kind} {name}"): entry.text for name, entry in group.items()}

    def is_new(remedy: Remedy) -> bool:
        return not any(
            key_of(in_force.get(key_of(name), "\n?")) == key_of(text or word)
            for name, text, word in _SETTING_AND_VALUE.findall(remedy.text)
        )

    settled = Findings()
    for problem in findings.problems:
        problem = replace(problem, remedies=tuple(filter(is_new, problem.remedies)))
        if stops and problem.code == "assumed":
            message = f"{problem.message}\nThat is an assumption, and If unsure is stop."
            remedies = (*problem.remedies, _ACCEPT)
            problem = replace(problem, severity="error", message=message, remedies=remedies)
        settled.add(problem)
    return settled
