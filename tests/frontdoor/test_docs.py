"""The manual's examples are run."""

import os
import re
import shlex
import shutil

import pytest

from tests.frontdoor.support import EXAMPLES, ROOT


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.fixture
def checkout(here):
    shutil.copytree(EXAMPLES, here / "examples")


@pytest.mark.parametrize(
    ("name", "table"), [("python-api.md", "inventory"), ("reference/plan-json.md", "transfers")]
)
def test_the_python_example_runs(command, name, table):
    command("plan", EXAMPLES / "dry-rack.xlsx")
    (example,) = blocks(name, "python")
    variables = {}
    exec(example, variables)
    assert len(variables[table]) > 0


@pytest.mark.parametrize(
    "block",
    blocks("how-to/dissolve-a-rack.md", "console") + blocks("how-to/refused-order.md", "console"),
    ids=["plan", "check", "refusal"],
)
def test_the_terminal_output_is_as_shown(command, checkout, block):
    line, _, shown = block.partition("\n")
    printed = command(*line.split()[2:]).out.replace(os.sep, "/")
    start, cut, _ = shown.partition("...\n")
    assert (printed[: len(start)] if cut else printed) == start


@pytest.mark.parametrize(
    "name",
    ["how-to/vendor-file.md", "how-to/refused-order.md", "how-to/stopped-run.md", "simulator.md"],
)
def test_the_commands_of_a_page_succeed(command, checkout, name):
    command("plan", "examples/dry-rack.xlsx")
    lines = re.findall(r"^    rackplan (.*)", page(name), re.MULTILINE)
    assert {command(*shlex.split(line)).code for line in lines} == {0}


@pytest.mark.parametrize(
    ("name", "examples"),
    [
        ("../README.md", ["dose-response.csv"]),
        ("how-to/dissolve-a-rack.md", ["dry-rack.csv"]),
        ("how-to/vendor-file.md", ["vendor/shipment.csv", "vendor/recipe.csv"]),
    ],
)
def test_an_order_that_is_shown_is_the_start_of_its_example(name, examples):
    for shown, example in zip(blocks(name, "csv"), examples, strict=True):
        assert (EXAMPLES / example).read_text(encoding="utf-8").startswith(shown)
