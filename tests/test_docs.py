"""The manual against the product."""

import json
import re
from pathlib import Path

import pytest

import rackplan
from planner.solver.limits import PHYSICAL

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def first_cells(text):
    return set(re.findall(r"^\| `([a-z-]+)` \|", text, re.MULTILINE))


def test_the_worked_example_gives_its_figures(tmp_path):
    text = page("model.md")
    order = tmp_path / "example.csv"
    order.write_text(re.search(r"```csv\n(.*?)```", text, re.DOTALL)[1], encoding="utf-8")
    result = json.loads(rackplan.plan(order, out=tmp_path / "run").to_json())
    rows = [
        line.strip("| ").split("|") for line in re.findall(r"^\| [ABC]1 .*", text, re.MULTILINE)
    ]
    assert len(rows) == 6
    for limits, volumes, source, transfer in zip(
        rows[:3], rows[3:], result["sources"], result["transfers"], strict=True
    ):
        assert source["window"] == [float(cell) for cell in limits[-2:]]
        planned = [source["target"], source["dilution_ul"], transfer["volume_ul"]]
        assert [*planned, transfer["topoff_ul"]] == [float(c.split("=")[-1]) for c in volumes[1:]]
    assert result["racks"][0]["window"] == [12.5, 30]


def test_the_model_lists_every_limit():
    listed = first_cells(page("model.md").split("## The limits")[1].split("## ")[0])
    assert listed == {limit.name for limit in PHYSICAL}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(path):
    broken = []
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", path.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = path.parent / file if file else path
        if not target.exists():
            broken.append(link)
        elif anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            if anchor not in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]:
                broken.append(link)
    assert not broken


def test_every_page_is_in_a_table_of_pages():
    listed = {
        (index.parent / link).resolve()
        for index in (ROOT / "README.md", ROOT / "docs/reference/README.md")
        for link in re.findall(r"\]\(([^)#]+)", index.read_text(encoding="utf-8"))
    }
    assert [path.name for path in PAGES if path.resolve() not in listed] == []


def test_the_architecture_names_every_folder():
    text = page("architecture.md")
    packages = ("planner", "rackplan", "simulator", "writers")
    folders = [path.parent for name in packages for path in (ROOT / name).glob("*/**/__init__.py")]
    assert folders
    assert [folder.name for folder in folders if f"{folder.name}/" not in text] == []
