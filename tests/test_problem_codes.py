"""The catalogue of problem codes against the source and the manual."""

import ast
import re
from pathlib import Path

import pytest

from rackplan.problem_codes import catalogue, read_catalogue

ROOT = Path(__file__).parent.parent
# The first folder that a file lies in says what reports its codes.
REPORTER_OF_FOLDER = {
    "rackplan/hotfolder/load": "load",
    "simulator": "replay",
    "device_profiles": "plan",
    "planner": "plan",
    "rackplan": "plan",
    "writers": "plan",
}


def texts_of(node):
    """What an expression may be, where it is a literal or a choice between literals."""
    if isinstance(node, ast.IfExp):
        return texts_of(node.body) | texts_of(node.orelse)
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return {node.value} if is_text and re.fullmatch(r"[a-z][\w-]*", node.value) else set()


def name_of(node):
    return getattr(node, "id", getattr(node, "attr", ""))


def takes_a_code_first(node):
    if isinstance(node, ast.FunctionDef):
        return [a.arg for a in node.args.args if a.arg != "self"][:1] == ["code"]
    if isinstance(node, ast.ClassDef):
        fields = [name_of(n.target) for n in node.body if isinstance(n, ast.AnnAssign)]
        inits = [n for n in node.body if getattr(n, "name", "") == "__init__"]
        return fields[:1] == ["code"] or any(map(takes_a_code_first, inits))
    return False


def codes_in(sources, known=frozenset()):
    """The literals given to anything called `code`, or to whatever takes a code first.

    A callable that is given a `known` code anywhere takes one too, which finds aliases.
    """
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    calls = [node for node in nodes if isinstance(node, ast.Call) and len(node.args) > 1]
    takers = {node.name for node in nodes if takes_a_code_first(node)} - {"__init__"}
    hyphenated = {code for code in known if "-" in code}  # a single word may be anything
    takers |= {name_of(call.func) for call in calls if texts_of(call.args[0]) & hyphenated}
    takers.discard("Limit")  # takes its own name, and one is named like a code
    given = [call.args[0] for call in calls if name_of(call.func) in takers]
    for node in nodes:
        if isinstance(node, ast.keyword) and node.arg == "code":
            given.append(node.value)
        elif isinstance(node, ast.Tuple) and [*map(name_of, node.elts[1:2])] == ["place"]:
            given.append(node.elts[0])  # a problem's parts: code, place, message
        elif isinstance(node, ast.Assign):
            sides = (getattr(side, "elts", [side]) for side in (node.targets[0], node.value))
            given += [v for target, v in zip(*sides, strict=False) if name_of(target) == "code"]
    return {text for node in given for text in texts_of(node)}


@pytest.mark.parametrize("reporter", ["plan", "replay", "load"])
def test_the_catalogue_has_the_codes_of_the_source_and_no_others(reporter):
    owners = {}
    for folder, owner in REPORTER_OF_FOLDER.items():
        for path in (ROOT / folder).rglob("*.py"):
            owners.setdefault(path, owner)
    sources = [path.read_text("utf-8") for path, owner in owners.items() if owner == reporter]
    listed = {code for owner, code in catalogue() if owner == reporter}
    raised = codes_in(sources, listed)
    assert sorted(raised - listed) == [], "add these to a file in rackplan/problem_codes/"
    assert sorted(listed - raised) == [], "nothing raises these"


@pytest.mark.parametrize(
    "source",
    [
        "def fault_each(self, code, rows): ...\nlog.fault_each('new', rows)",
        "def add(code, where): ...\nadd('old-one' if x else 'new', where)\nseen.add('word')",
        "class Refusal:\n def __init__(self, code, *lines): ...\nRefusal('new', 'Why.')",
        "class Fault:\n code: str\nFault('new', rows)",
        "tell('old-one', place)\ntell('new', place)\nLimit('a-limit', 1)",
        "code, headline = 'new', 'word'",
        "def explain(): return 'new', place, 'word'",
        "replace(problem, code='new')",
    ],
)
def test_each_way_of_raising_a_code_is_seen(source):
    assert codes_in([source], {"old-one"}) - {"old-one"} == {"new"}


@pytest.mark.parametrize(
    ("second", "message"),
    [("[warning]\nx = 'Two'", "x is already in a.toml"), ("[error]\ny = 'Two'", "is not one of")],
)
def test_a_repeated_code_or_an_unknown_kind_is_refused(tmp_path, second, message):
    (tmp_path / "a.toml").write_text("[invalid]\nx = 'One'", "utf-8")
    (tmp_path / "b.toml").write_text(second, "utf-8")
    with pytest.raises(ValueError, match=message):
        read_catalogue(tmp_path)
