import subprocess
import sys

import pytest

import rackplan
from tests.writers.orders import ROOT, copy_plate, examples_in, order

[EXAMPLE] = examples_in("templates.md", "jinja")
ORDER = order([3000], copy_plate(100, 50), rack="R;1", settings={"Order ID": "Job 7"})


@pytest.fixture
def run_with(run, tmp_path):
    def run_with(template, parent="tecan-evo", table="worklist", text=ORDER):
        (tmp_path / "own.j2").write_text(template, encoding="utf-8", newline="\r\n")
        return run(text, f'extends = "{parent}"\n{table}.template = "own.j2"')

    return run_with


def test_the_example_in_the_docs(run_with, tmp_path):
    planned = run_with(EXAMPLE)
    assert planned.lines("2-transfer.gwl") == [
        "C;Job 7 batch-001 2-transfer",
        "C;Source1 holds R_1",
        "C;Dest1 holds P1",
        "C;Trough1 holds DMSO",
        "A;Source1;;;1;;10.00;DMSO free dispense;;;",
        "D;Dest1;;;1;;10.00;DMSO free dispense;;;",
        "W;",
    ]
    (tmp_path / "own.j2").unlink()
    (tmp_path / "site.toml").unlink()
    assert rackplan.simulate(planned.folder).ok


@pytest.mark.parametrize(
    ("name", "parent", "table"),
    [
        ("gwl", "tecan-evo", "worklist"),
        ("csv", "hamilton-star", "worklist"),
        ("mca", "tecan-evo-mca96", "stamps"),
        ("csv", "dummy", "stamps"),
    ],
)
def test_a_copy_of_a_shipped_template_writes_the_same_bytes(run, run_with, name, parent, table):
    template = (ROOT / f"templates/worklists/{name}.j2").read_text(encoding="utf-8")
    text = order([3000] * 96, copy_plate(100, 50, labware="plate-384", well="Q2"))
    own, shipped = run_with(template, parent, table, text), run(text, parent)
    for path in shipped.batch.iterdir():
        assert (own.batch / path.name).read_bytes() == path.read_bytes()


def test_a_template_that_drops_the_tip_change_is_not_published(run_with, tmp_path):
    with pytest.raises(rackplan.InternalFault):
        run_with(EXAMPLE.replace("{{ wash }}", ""))
    assert not list(tmp_path.glob("run-*"))


@pytest.mark.parametrize(
    ("template", "line", "reason"),
    [
        ("C;\n{{ titel }}", 2, "'titel' is undefined"),
        ("{% for row in rows %}\n\n{{ row.volum }}{% endfor %}", 3, "a row has no field 'volum'"),
        ("{{ rows.pick('volum') }}", 1, "a row has no field 'volum'"),
        ("C;\n{% for %}", 2, "Expected an expression"),
        ("{{ 1 / 0 }}", 1, "division by zero"),
        ("{{ rows._work.order }}", 1, "unsafe"),
        ("{{ title.__class__.__mro__ }}", 1, "unsafe"),
        ("{{ deck.clear() }}", 1, "unsafe"),
        ("{% include 'site.toml' %}", 1, "is one file"),
        ("{{ deck | random }}", 1, "No filter named 'random'"),
        ("C;→", None, "cannot hold"),
        ("C;{{ '\\r' }}x", None, "control character"),
        ("{% for i in range(99999) %}{{ title }}{% endfor %}", None, "characters a row"),
    ],
)
def test_a_templates_fault_refuses_the_order(run_with, template, line, reason):
    refused = run_with(template)
    problem = refused.problem("template-fault")
    assert refused.status == "invalid"
    assert problem["where"] == (f"own.j2 (line {line})" if line else "own.j2")
    assert reason in problem["message"]
    assert not (refused.folder / "worklists").exists()


def test_the_shipped_templates_are_found_beside_another_templates_package(tmp_path):
    (tmp_path / "templates").mkdir()
    (tmp_path / "templates" / "__init__.py").write_text("")
    program = (
        f"import sys; sys.path[:0] = ['.', {str(ROOT)!r}]; import templates\n"
        "from writers.rendering import shipped_environment\n"
        "print(shipped_environment(False).get_template('worklists/gwl.j2').filename)"
    )
    found = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert found.stdout.strip() == str(ROOT / "templates" / "worklists" / "gwl.j2")


def test_a_template_can_prompt_and_can_index_its_rows(run_with):
    prompt = 'B;UserPrompt("{{ rows[0].volume }} to {{ (rows | last).destination_label }}",1,-1);'
    assert run_with(f"{prompt}\n{EXAMPLE}").lines("3-topoff.gwl")[0] == (
        'B;UserPrompt("40.00 to Dest1",1,-1);'
    )


def test_an_mca_template_can_write_any_selection(run, tmp_path):
    (tmp_path / "own.j2").write_bytes((ROOT / "templates/worklists/mca.j2").read_bytes())
    # Without E1 and F1 the first seven wells are 0b1001111, and 79 + 48 is 0x7F.
    rows = order([3000] * 96, copy_plate(100)).splitlines()
    text = "\n".join(row for row in rows if not row.startswith(("R1,E1,", "R1,F1,")))
    site = 'extends = "tecan-evo-mca96"\nhead.partial_tips = true\nstamps.template = "own.j2"'
    assert '"0C08\x7f\xaf' in run(text, site).lines("2-stamp.gwl")[3]
