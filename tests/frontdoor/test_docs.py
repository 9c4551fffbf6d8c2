"""The manual's examples are run, and its lists are compared with the code."""

import os
import re
import shutil

import pytest

from rackplan.cli import COMMANDS
from tests.frontdoor.support import EXAMPLES, ROOT, strict_json


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.mark.parametrize("name", ["python-api.md", "run-folder.md"])
def test_the_python_example_runs(command, name):
    command("plan", EXAMPLES / "dry-rack.xlsx")
    (example,) = blocks(name, "python")
    variables = {}
    exec(example, variables)
    assert len(variables["transfers" if name == "run-folder.md" else "inventory"]) > 0


@pytest.mark.parametrize("block", blocks("commands.md", "console"), ids=["plan", "check"])
def test_the_terminal_output_is_as_shown(command, here, block):
    shutil.copytree(EXAMPLES, here / "examples")
    line, _, shown = block.partition("\n")
    assert command(*line.split()[2:]).out.replace(os.sep, "/") == shown


def test_every_command_is_documented():
    assert [name for name in COMMANDS if f"| `{name} " not in page("commands.md")] == []


def test_every_key_of_plan_json_is_documented(command):
    keys = set()
    for order in ("echo.csv", "infeasible.csv"):
        plan = strict_json(command("check", EXAMPLES / order, "--json").out)
        tables = [table for table in plan.values() if isinstance(table, list)]
        keys |= {*plan, *(key for table in tables for row in table for key in row)}
    assert [key for key in keys if f"`{key}`" not in page("run-folder.md")] == []
