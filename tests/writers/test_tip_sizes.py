import pytest

from rackplan.cli import run as command
from tests.writers.orders import copy_plate, order, written

DILUTION_OF_300_UL = order([3000], copy_plate(100))


def small_tips(tip, solvent=""):
    return (
        f'extends = "hamilton-star"\n{solvent}\n'
        f'[channels]\nmax_ul = 170\n[[channels.bands]]\ntip = "{tip}"'
    )


@pytest.mark.parametrize("tip", ["200 uL", "DiTi 200µl filter", "200"])
def test_a_solvent_trip_larger_than_its_tip_is_warned_of(run, tip):
    planned = run(DILUTION_OF_300_UL, small_tips(tip))
    assert planned.status == "planned"
    assert "A trip of 300 µL" in planned.problem("small-tip")["message"]
    assert "lower solvent.max_ul" in planned.problem("small-tip")["remedies"][0]


@pytest.mark.parametrize(
    "site",
    [
        small_tips("200 uL", "solvent.max_ul = 170"),
        small_tips("300 uL"),
        small_tips("4"),
        'extends = "dummy"\nchannels.max_ul = 50',
        'extends = "tecan-evo"\nchannels.max_ul = 50',
    ],
)
def test_no_warning_where_the_bands_show_no_small_tip(run, site):
    planned = run(DILUTION_OF_300_UL, site)
    assert planned.status == "planned"
    assert "small-tip" not in [problem["code"] for problem in planned.problems]


@pytest.mark.parametrize(("tip", "listed"), [("300", "300 uL"), ("4", "4")])
def test_a_methods_tip_code_is_not_listed_as_a_size(tmp_path, tip, listed):
    (tmp_path / "site.toml").write_text(small_tips(tip), encoding="utf-8")
    assert written(DILUTION_OF_300_UL, tmp_path / "site.toml").tips == {listed: 2}


def test_checking_the_profile_gives_the_warning(tmp_path, capsys):
    (tmp_path / "site.toml").write_text(small_tips("200 uL"), encoding="utf-8")
    assert command(["profiles", "check", str(tmp_path / "site.toml")]) == 0
    assert "lower solvent.max_ul" in capsys.readouterr().out
