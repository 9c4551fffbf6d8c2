"""The catalogue of problem codes, read from the TOML files in this folder, one for each area.

To add a code, write `code = "what it means"` under its kind in the area's file, or in a new file.
Then run `python -m tests.manual`, which makes docs/reference/problems.md.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

# Each kind of code, and what reports it. Two reporters may each have a code of the same name.
REPORTER_OF_KIND = {
    "infeasible": "plan",  # an error: the order cannot be filled
    "invalid": "plan",  # an error: the input is bad
    "warning": "plan",
    "fault": "replay",
    "replay-warning": "replay",
    "load-refusal": "load",
}


@dataclass(frozen=True)
class ProblemCode:
    code: str
    kind: str
    area: str  # the name of its file
    meaning: str  # Markdown, with links as from docs/reference/
    exit_code: int = 0  # only for a load refusal: its detailed exit code


@cache
def catalogue() -> Mapping[tuple[str, str], ProblemCode]:
    """Every code, by reporter and code."""
    return read_catalogue(files(__name__))


def read_catalogue(folder: Traversable) -> dict[tuple[str, str], ProblemCode]:
    codes: dict[tuple[str, str], ProblemCode] = {}
    for file in sorted(folder.iterdir(), key=lambda file: file.name):
        if not file.name.endswith(".toml"):
            continue
        for kind, entries in tomllib.loads(file.read_text(encoding="utf-8")).items():
            if kind not in REPORTER_OF_KIND:
                raise ValueError(f"{file.name}: [{kind}] is not one of {list(REPORTER_OF_KIND)}.")
            for code, entry in entries.items():
                key = REPORTER_OF_KIND[kind], code
                if key in codes:
                    raise ValueError(f"{file.name}: {code} is already in {codes[key].area}.toml.")
                fields = entry if isinstance(entry, dict) else {"meaning": entry}
                codes[key] = ProblemCode(code, kind, file.name.removesuffix(".toml"), **fields)
    return codes
