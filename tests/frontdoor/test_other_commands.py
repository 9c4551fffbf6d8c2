import tomllib

import openpyxl
import pytest

import rackplan
from device_profiles import profile_names
from tests.frontdoor.support import ONE_SHORT, TWO_TUBES, names_in, plan_in

SITE = 'format = 1\nname = "bay-2"\nextends = "{}"\n'
LONE_GWL = "A;Src;;;1;;{0};;;;\nD;Dst;;;9;;{0};;;;\nW;\n"


def test_version(command):
    assert command("--version").out == f"rackplan {rackplan.__version__}\n"


@pytest.mark.parametrize(
    "arguments", [["plna"], ["plan"], ["plan", "x", "--no-replay"], ["plan", "x", "--profile", ""]]
)
def test_bad_usage(command, arguments):
    outcome = command(*arguments)
    assert outcome.code == 2
    assert "Usage" in outcome.err


def test_simulate_reads_the_files_as_they_are_now(command, write, here):
    command("plan", write(TWO_TUBES), "--profile", "tecan-evo", "--out", "run")
    assert command("simulate", "run").out.startswith("Passed: 6 operations in 1 batch.")
    dilution = here / "run" / plan_in(here / "run")["batches"][0]["files"][0]
    dilution.write_bytes(dilution.read_bytes().replace(b"600.00", b"500.00"))
    outcome = command("simulate", "run")
    assert outcome.code == 1
    assert "P1 B1" in outcome.out


def test_simulate_totals_a_lone_worklist(command, write):
    outcome = command(
        "simulate", write(LONE_GWL.format(12.5) * 2, "w.gwl"), "--profile", "tecan-evo"
    )
    assert outcome.code == 0
    rows = [line.split() for line in outcome.out.splitlines()]
    assert rows[-2:] == [["Src", "25", "0", "1"], ["Dst", "0", "25", "1"]]


def test_simulate_names_the_line_that_is_out_of_range(command, write):
    outcome = command("simulate", write(LONE_GWL.format(5000), "w.gwl"), "--profile", "tecan-evo")
    assert outcome.code == 1
    assert "line 1" in outcome.out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["nowhere"], "cannot be opened"),
        (["x" * 300], "cannot be opened"),
        (["refused"], "not a planned run"),
        (["."], "order.json"),
        (["refused", "--profile", "dummy"], "stored in it"),
        (["refused/order.csv"], "--profile"),
        (["refused/order.csv", "--profile", "tecan-eco"], "tecan-evo"),
    ],
)
def test_simulate_refuses_what_it_cannot_replay(command, write, arguments, said):
    command("plan", write(ONE_SHORT), "--out", "refused")
    outcome = command("simulate", *arguments)
    assert outcome.code == 2
    assert said in outcome.err


def test_new_writes_a_workbook_once(command, here):
    assert command("new", "order.xlsx").code == 0
    sheets = openpyxl.load_workbook(here / "order.xlsx").sheetnames
    assert {"Sources", "Destinations", "Settings"} <= set(sheets)
    for name in ("order.xlsx", "order.csv", "nowhere/order.xlsx"):
        assert command("new", name).code == 2
    assert names_in(here) == ["order.xlsx"]


def test_profiles_are_listed_one_a_line_name_first(command, write, monkeypatch):
    write("not TOML", "site/broken.toml")
    folder = write(SITE.format("dummy"), "site/bay-2.toml").parent
    monkeypatch.setenv("RACKPLAN_PROFILES", str(folder))
    listed = command("profiles", "list").out
    names = [line.split()[0] for line in listed.splitlines()]
    assert {"bay-2", "broken", "dummy", "tecan-evo", "hamilton-star"} <= set(names)
    assert names == profile_names()
    assert command("profiles").out == listed


def test_a_shown_profile_is_ready_to_copy(command, write):
    text = command("profiles", "show", "tecan-evo-mca96").out
    assert tomllib.loads(text)["name"] == "tecan-evo-mca96"
    assert command("profiles", "check", write(text, "copy.toml")).code == 0


@pytest.mark.parametrize("name", profile_names())
def test_every_shipped_profile_passes_its_trial(command, here, name):
    outcome = command("profiles", "check", name)
    assert (outcome.code, names_in(here)) == (0, []), outcome.out
    has_head = name == "dummy" or name.endswith("96") or name.startswith("opentrons")
    assert ("trial of the head" in outcome.out) == has_head


@pytest.mark.parametrize(
    ("base", "changes", "head_transfers"),
    [
        ("dummy", "[head]\npartial_tips = true\nloss_ul = 2", 88),
        ("dummy", "[head]\nrows = 16\ncolumns = 24\nmin_ul = 0.5\nmax_ul = 125", 384),
        ("dummy-narrow", "[channels]\nstep_ul = 2.5\nloss_fraction = 0.1\nloss_ul = 3", 0),
        ("echo-550", '[solvent]\ninstrument = "tecan-evo"', 0),
        ("echo-550", '[deck]\nrack_labware = ["echo-1536ldv"]', 0),
    ],
)
def test_the_trial_is_made_to_fit(command, write, here, base, changes, head_transfers):
    outcome = command(
        "profiles", "check", write(SITE.format(base) + changes, "p.toml"), "--out", "t"
    )
    assert outcome.code == 0, outcome.out + outcome.err
    transfers = [row for run in (here / "t").iterdir() for row in plan_in(run)["transfers"]]
    assert transfers
    assert sum(row["by"] == "head" for row in transfers) == head_transfers


def test_a_misspelt_key_fails_the_check(command, write):
    profile = write(SITE.format("dummy") + "[channels]\nmin_uL = 2\n", "p.toml")
    outcome = command("profiles", "check", profile)
    assert outcome.code == 2
    assert "min_ul" in outcome.err


@pytest.mark.parametrize(("template", "code"), [("C;nothing is moved\n", 1), ("{{ unknown }}", 2)])
def test_a_faulty_template_fails_the_check(command, write, here, template, code):
    write(template, "own.j2")
    profile = write(SITE.format("tecan-evo") + '[worklist]\ntemplate = "own.j2"\n', "p.toml")
    outcome = command("profiles", "check", profile, "--out", "trial")
    assert (outcome.code, names_in(here)) == (code, [])
    assert "Failed" in outcome.out


def test_labware_lists_the_catalogue_and_a_sites_own(command, write):
    rows = [line.split() for line in command("labware").out.splitlines()]
    assert ["echo-384pp", "16", "x", "24", "65", "15", "no"] in [row[:7] for row in rows]
    own = '[labware.jar]\nkind = "tubes"\nrows = 2\ncolumns = 3\nmax_ul = 9000\ndead_ul = 500\n'
    assert (
        "\njar " in command("labware", "--profile", write(SITE.format("dummy") + own, "p.toml")).out
    )
