import pytest

from planner.order import BY_MASS, MOLAR
from tests.intake.orders import amounts, cell, errors, read, the_error, tubes, valid, warnings

TWICE = "Well,Amount (umol),Mass (mg),MW\nA1,{},{},400"


def test_dry_and_dissolved_tubes_share_a_rack():
    order = """
        Well,Amount (umol),Mass (mg),MW,Volume (uL),Concentration (mM)
        A1,2,,,,
        B1,,3.2,400,,
        C1,,,,300,20
        D1,,2,400,100,
    """
    assert [t[3:] for t in tubes(valid(order))] == [(2000, 0), (8000, 0), (6000, 300), (5000, 100)]


@pytest.mark.parametrize(
    ("umol", "mg", "nmol", "is_told"),
    [
        (8.1, 3.2, 8100, False),  # 3.2 mg is 7.875 to 8.125 µmol
        (8.04, 3.201, 8002.5, False),  # beyond rounding, within the tolerance
        (10, 4.12, 10300, True),  # a nominal 10 is not 9.5 to 10.5
        (10.5, 4, 10000, True),
    ],
)
def test_an_amount_given_twice(umol, mg, nmol, is_told):
    reading = read(TWICE.format(umol, mg))
    assert amounts(reading.order) == [nmol]
    assert [p.code for p in reading.problems] == ["amounts-disagree"] * is_told


@pytest.mark.parametrize(("umol", "mg"), [(10, 3.2), (1, 0.5), (0.3, 0.1)])
def test_amounts_more_than_a_tenth_apart_are_refused(umol, mg):
    assert the_error(TWICE.format(umol, mg)).code == "amounts-disagree"


def test_a_weight_of_zero_is_not_replaced_by_the_nominal_amount():
    assert cell(the_error(TWICE.format(10, 4) + "\nB1,10,0,400")) == "C3"


def test_concentration_and_volume_are_measured_and_beat_a_nominal_amount():
    order = "Well,nmol,Volume (uL),Conc (mM)\nA1,1050,100,10"
    assert amounts(valid(order)) == [1000]
    assert "1,050 nmol" in warnings(order)[0].message


@pytest.mark.parametrize(
    ("row", "at"),
    [("x,,,", "C2"), ("x,,50,", "E2"), ("x,,,10", "D2"), ("x,5,,10", "D2"), ("x,0,0,0", "C2")],
)
def test_a_tube_whose_contents_are_not_known_is_refused(row, at):
    order = f"Well,Compound,Amount (nmol),Volume (uL),Conc (mM)\nA1,{row}\nB1,y,500,50,10"
    assert cell(the_error(order)) == at


def test_without_mw_the_order_is_by_mass():
    order = valid("Well,Volume (uL),Concentration (ng/uL),Mass (ug)\nA1,50,20,\nB1,,,2")
    assert (order.units, amounts(order)) == (BY_MASS, [1000, 2000])
    assert order.settings.preferred_concentration is None


def test_with_mw_it_is_molar_and_figures_by_mass_convert_for_each_tube():
    order = valid("""
        Well,Volume (uL),Concentration (mg/mL),MW,Final concentration (mg/mL)
        A1,100,4,400,2
        B1,100,4,200,2
        [Destinations]
        Plate,Labware,Amount (ug),Final volume (uL)
        P,plate-96-v,20,50
    """)
    assert (order.units, amounts(order)) == (MOLAR, [1000, 2000])
    assert order.sources.final_concentration.tolist() == [5, 10]
    assert order.deliveries.amount.tolist() == [50, 100]
    assert order.deliveries.final_concentration.tolist() == [1, 2]


ONE_MW_MISSING = "Well,Mass (mg),MW\nA1,2,400\nB1,3,\n"
IN_MOLES = "[Destinations]\nPlate,Labware,Amount (nmol)\nP,plate-96-v,10"


def test_one_missing_mw_does_not_change_the_units_of_the_other_tubes():
    assert cell(the_error(ONE_MW_MISSING)) == "C3"
    assert valid(ONE_MW_MISSING, if_infeasible="skip").units == MOLAR
    assert valid(ONE_MW_MISSING, column_mw="none").units == BY_MASS


def test_an_order_that_asks_for_mass_needs_no_mw():
    order = ONE_MW_MISSING + IN_MOLES.replace("nmol", "ug")
    assert (valid(order).units, valid(order).deliveries.amount.tolist()) == (BY_MASS, [1e4, 1e4])
    assert cell(warnings(order)[0]) == "C3"


def test_a_missing_mw_is_that_tubes_fault_where_moles_are_ordered():
    assert cell(the_error(ONE_MW_MISSING + IN_MOLES)) == "C3"
    order = valid(ONE_MW_MISSING + IN_MOLES, if_infeasible="skip")
    assert (order.units, order.deliveries.source.tolist()) == (MOLAR, [0])


def test_a_mass_cannot_be_ordered_from_a_tube_with_no_mw():
    problem = the_error("Well,nmol\nA1,500\n" + IN_MOLES.replace("nmol", "ng"))
    assert (problem.code, cell(problem)) == ("missing-mw", "C5")


def test_a_target_by_mass_makes_the_order_one_by_mass():
    order = valid("Well,Mass (mg),MW\nA1,2,400", target="5 mg/mL")
    assert (order.units, order.settings.target, amounts(order)) == (BY_MASS, 5000, [2e6])
    assert the_error("Well,nmol\nA1,5", target="5 mg/mL").code == "bad-setting"


def test_a_bad_mw_spoils_only_a_row_that_needs_it():
    assert cell(warnings("Well,nmol,MW\nA1,5,#N/A")[0]) == "C2"
    assert cell(the_error("Well,mg,MW\nA1,5,#N/A")) == "C2"
    assert cell(the_error("Well,mg,MW\nA1,5,1.3")) == "C2"


@pytest.mark.parametrize("purity", ["90", "90%", "0.9"])
def test_purity_is_applied_on_request_only(purity):
    order = f"Well,Mass (mg),MW,Purity\nA1,2,400,{purity}"
    assert amounts(valid(order)) == [5000]
    assert amounts(valid(order, correct_for_purity="yes")) == [4500]


@pytest.mark.parametrize("purity", ["", ">95", "120", "0", "0.9"])
def test_correction_needs_a_purity(purity):
    order = f"Well,Mass (mg),MW,Purity\nA1,2,400,{purity}\nB1,2,400,95"
    assert len(tubes(valid(order))) == 2
    assert cell(the_error(order, correct_for_purity="yes")) == "D2"


def test_a_concentration_that_lost_its_micro_sign_is_refused():
    assert cell(the_error("Well,Volume (uL),Conc (M)\nA1,50,200")) == "C2"


def test_limits_come_from_the_row_then_the_setting_then_the_labware():
    order = valid(
        "Well,nmol,Dead volume (uL),Max concentration (mM),Final concentration (mM)\n"
        "A1,5,0,20,dry\nB1,5,,,2",
        source_dead_volume="33 uL",
    )
    sources = order.sources
    assert sources.dead_ul.tolist() == [0, 33]
    assert sources.max_ul.tolist() == [order.racks[0].labware.max_ul] * 2
    assert sources.max_concentration.tolist() == [20, float("inf")]
    assert (sources.dry_down.tolist(), sources.final_concentration[1]) == ([True, False], 2)


def test_a_dead_volume_that_fills_the_tube_is_refused():
    problem = the_error("Well,nmol\nA1,5\nB1,5", source_dead_volume="5 mL")
    assert "Source dead volume".casefold() in problem.where.casefold()
    assert not problem.also_at


def test_an_unnamed_position_that_holds_0_is_left_out_with_a_warning():
    (problem,) = warnings("Well,Amount (nmol)\nA1,5000\nB1,0\n")
    assert (problem.code, problem.place.row) == ("not-read", 3)


def test_errors_come_in_the_order_of_their_rows():
    found = errors("Well,Amount (nmol)\nA1,lots\nZ99,5\nC1,-1\n")
    assert [problem.place.row for problem in found] == [2, 3, 4]
