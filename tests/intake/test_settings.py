import pytest

from planner.intake.inputs import BadCell, InputFile, ShownNumber
from planner.intake.read import read_order
from planner.order import Settings
from tests.intake.orders import LABWARE, cell, file, sheet, the_error, valid

SOURCES = "[Sources]\nWell,nmol\nA1,500\n"
PLATE = "[Destinations]\nPlate,Labware,Amount (nmol)\n{},plate-96-v,10\n"


def with_settings(*rows):
    return [sheet("Settings", *rows), sheet("Sources", ["Well", "nmol"], ["A1", 5])]


def test_the_defaults():
    order = valid(SOURCES)
    assert (order.settings, order.profile.name) == (Settings(), "dummy")
    assert (len(order.deliveries), len(order.requests), order.plates) == (0, 0, ())


def test_every_setting():
    order = valid(
        with_settings(
            ["Settings for the May screen"],
            ["Setting", "Value", "Notes"],
            ["STRATEGY:", "Fixed dilution", "a remark"],
            ["Target", 2500, "uM"],
            ["Preferred concentration (mM)", "7,5"],
            ["Tolerance", ShownNumber(0.02, "2%")],
            ["if_infeasible", "Skip"],
            ["Unlisted positions", "empty"],
            ["Correct for purity", False],
            ["Solvent = water"],
            ["Order ID", ShownNumber(7, "007")],
            ["Profile", None, "left blank"],
        )
    )
    assert order.settings == Settings("fixed-dilution", 2.5, 7.5, 0.02, True, False, "water", "007")
    assert order.racks[0].rest_is_empty


def test_the_command_line_beats_the_order_and_the_order_the_recipe():
    recipe = "[Settings]\nSolvent,a\nOrder ID,a\nStrategy,shared\n" + PLATE.format("recipe")
    order = "[Settings]\nSolvent,b\nOrder ID,b\nStrategy,\n" + SOURCES
    read = valid(order, recipe=recipe, solvent="c")
    assert (read.settings.solvent, read.settings.order_id) == ("c", "b")
    assert (read.settings.strategy, read.plates[0].name) == ("shared", "recipe")
    assert read.sheets[read.requests.sheet[0]].file == "recipe.csv"
    assert [p.name for p in valid(order + PLATE.format("own"), recipe=recipe).plates] == ["own"]


@pytest.mark.parametrize(
    "recipe", [SOURCES, "hello", "Profile,dummy", "Plate,Labware,Copies\nP,x,2"]
)
def test_a_recipe_is_settings_and_destinations_under_their_markers(recipe):
    assert the_error(SOURCES, recipe=recipe).place.file == "recipe.csv"


@pytest.mark.parametrize(
    ("row", "at", "said"),
    [
        (["Stratgy", "auto"], "A1", 'Did you mean "Strategy"'),
        (["Source labwre", "x"], "A1", 'Did you mean "Source labware"'),
        (["Strategy", "shard"], "B1", 'Did you mean "shared"'),
        (["Strategy shared"], "A1", "one cell"),
        (["Target", 10], "B1", "no unit"),
        (["Target", "0 mM"], "B1", "more than 0"),
        (["Tolerance", 0.01], "B1", "no unit"),
        (["Tolerance", "80%"], "B1", "at most"),
        (["Source dead volume", 20], "B1", "no unit"),
        (["Solvent", BadCell("the error #REF!")], "B1", "#REF!"),
        (["Profile", "tecan-eva"], "B1", "tecan-evo"),
    ],
)
def test_a_bad_setting_is_never_ignored(row, at, said):
    problem = the_error(with_settings(row))
    assert (problem.place.sheet, cell(problem)) == ("Settings", at)
    assert said in problem.message


def test_a_setting_given_twice_must_agree():
    assert the_error(with_settings(["Solvent", "a"], ["solvent", "b"])).place.row == 2


def test_an_unquoted_comma_in_a_setting_is_joined_again():
    order = valid(
        '[Settings]\nTolerance,0,5%\nColumn Mass,Netto, mg\n[Sources]\nWell,"Netto, mg"\nA1,2'
    )
    assert (order.settings.tolerance, order.sources.amount[0]) == (0.005, 2e6)


def test_a_profile_path_starts_beside_the_file_that_names_it(tmp_path):
    (tmp_path / "bay.toml").write_text('format = 1\nname = "bay"\nextends = "dummy"\n')
    text = f"[Settings]\nProfile,bay.toml\nSource labware,{LABWARE}"
    recipe = InputFile("recipe.csv", text.encode(), tmp_path)
    reading = read_order(file(SOURCES), recipe=recipe)
    assert reading.order.profile.name == "bay"
    assert [path.name for path in reading.profile_files] == ["bay.toml"]
    chosen = read_order(file(SOURCES), recipe=recipe, profile="tecan-evo")
    assert chosen.order.profile.name == "tecan-evo"


def test_the_settings_on_how_liquid_is_handled():
    settings = valid(
        SOURCES,
        dilute_sources="If needed",
        if_infeasible="nearest",
        solvent_first="yes",
        split_transfers="TRUE",
        intermediate_labware="Plate 96 V",
        serial_dilution="y",
        tips="reuse",
    ).settings
    assert (settings.dilute_sources, settings.skip_infeasible) == ("if needed", False)
    assert settings.intermediate_labware.name == "plate-96-v"
    assert settings.nearest and settings.solvent_first and settings.split_transfers
    assert settings.serial_dilution and settings.reuse_tips


def test_intermediate_labware_is_from_the_catalogue_or_none():
    assert valid(SOURCES, intermediate_labware="none").settings == Settings()
    assert the_error(SOURCES, intermediate_labware="plate-97").code == "unknown-labware"
