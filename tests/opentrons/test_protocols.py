"""What a protocol says. Every run here has passed its replay."""

import ast
import json

import pytest

import rackplan
from simulator import replay_run
from tests.opentrons.random_orders import plan_one
from tests.opentrons.site import PROFILES, definition
from tests.solver.orders import order, plate, tube, wells

ODD_TEXT = "a \"b\" 'c' {0} {{ d }} %s \\n µ 酸\nprotocol.home() # \\"


def solutions(count, **cells):
    return [tube(well, volume=500, concentration=10, **cells) for well in wells()[:count]]


def odd_order():
    tubes = [tube(rack=ODD_TEXT, compound=ODD_TEXT, amount=3000)]
    return order(tubes, [plate(amount=200)], target="10 mM")


def series_order():
    row = plate(points=3, fold=10, final_concentration=0.5, final_volume=60)
    return order(solutions(1), [row], serial_dilution="yes", target="10 mM")


def test_each_volume_takes_its_pipette_mode_and_tip(run):
    amounts = (20, 300, 1500)  # 2, 30 and 150 µL
    rows = [plate(source_well=w, amount=a) for w, a in zip(wells(), amounts, strict=False)]
    planned = run(order(solutions(3), rows, target="10 mM"))
    assert planned.calls("configure_for_volume", "configure_nozzle_layout", "pick_up_tip") == [
        "left.configure_for_volume(2)",
        "left.pick_up_tip(tips_d1)",
        "left.configure_for_volume(30)",
        "left.pick_up_tip(tips_d1)",
        'right.configure_nozzle_layout(protocol_api.SINGLE, start="H1")',
        "right.pick_up_tip(tips_d2)",
    ]


def test_eight_nozzles_serve_each_whole_column_and_one_tip_the_rest(run):
    row = plate(labware="plate-384", well="Q4", amount=200, final_volume=80)
    planned = run(order(solutions(17), [row], target="10 mM"))
    assert planned.calls("aspirate", "dispense")[:6] == [
        'right.aspirate(20, rack_1["A1"])',
        'right.dispense(20, plate_1["B2"])',
        'right.aspirate(20, rack_1["A2"])',
        'right.dispense(20, plate_1["B4"])',
        'left.aspirate(20, rack_1["A3"])',
        'left.dispense(20, plate_1["B6"])',
    ]
    assert planned.text.count('right.aspirate(60, reservoir_1["A1"])') == 2


def test_the_96_nozzles_take_tips_from_an_adapter(run):
    planned = run(order(solutions(96), [plate(amount=200, copies=2)]), "opentrons-flex-96")
    assert '"D3", adapter="opentrons_flex_96_tiprack_adapter")' in planned.text
    assert planned.calls("pick_up_tip", "pause", "reset") == [
        "left.pick_up_tip(tips_d3)",
        'protocol.pause("Put a full rack of 200 µL tips in slot D3.")',
        "tips_d3.reset()",
        "left.pick_up_tip(tips_d3)",
    ]


def test_it_pauses_for_tips_only_when_every_rack_is_empty(run):
    more = """
    head = false
    channels.max_ul = 50
    solvent.max_ul = 50
    opentrons.tips = [{ tip = "50", load_name = "opentrons_flex_96_tiprack_50ul", slots = ["D1", "D2"] }]
    """  # noqa: E501
    planned = run(order(solutions(65), [plate(amount=200, copies=3)], target="10 mM"), more=more)
    calls = planned.calls("pick_up_tip", "pause")
    pause = 'protocol.pause("Put full racks of 50 µL tips in slots D1, D2.")'
    first, second = "left.pick_up_tip(tips_d1)", "left.pick_up_tip(tips_d2)"
    assert calls == [first] * 96 + [second] * 96 + [pause] + [first] * 3


def test_a_later_batch_declares_what_earlier_ones_left(run):
    planned = run(order([tube(amount=3000)], [plate(amount=200, copies=4)], target="10 mM"))
    assert 'rack_1.load_liquid(["A1"], 0, liquid_1)' in planned.text
    later = planned.folder / "worklists" / "batch-002" / "protocol.py"
    assert 'rack_1.load_liquid(["A1"], 240, liquid_1)' in later.read_text("utf-8")  # 300 - 3 × 20


def test_users_text_stays_text(run):
    planned = run(odd_order())
    nodes = list(ast.walk(ast.parse(planned.protocol.read_bytes())))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant)]
    assert ODD_TEXT in texts
    assert any(str(text).startswith(f"Shake {ODD_TEXT} until dissolved.") for text in texts)
    assert "home" not in [node.attr for node in nodes if isinstance(node, ast.Attribute)]


def test_a_dummy_says_so_in_its_name_and_before_it_moves(run):
    planned = run(odd_order(), more="dummy = true")
    assert '"protocolName": "DUMMY PROFILE' in planned.text
    assert "DUMMY PROFILE" in planned.calls("pause", "pick_up_tip")[0]
    assert "DUMMY" not in run(odd_order()).text


def test_a_tip_is_kept_and_multi_dispenses(run):
    sheets = order(solutions(1), [plate(amount=100, copies=3)], target="10 mM", tips="reuse")
    planned = run(sheets, more="channels = { multi_dispense = true, excess_ul = 2 }")
    assert planned.calls("pick_up_tip", "aspirate", "dispense") == [
        "left.pick_up_tip(tips_d1)",
        'left.aspirate(32, rack_1["A1"])',
        *(f'left.dispense(10, plate_{n}["A1"])' for n in (1, 2, 3)),
    ]


def test_solvent_from_above_keeps_its_tip(run):
    more = """
    solvent.free_dispense = ["from above"]
    channels.bands = [{ up_to_ul = 50, tip = "50" }, { tip = "1000", solvent_class = "from above" }]
    """
    planned = run(order([tube(w, amount=3000) for w in ("A1", "B1")], target="10 mM"), more=more)
    assert planned.calls("pick_up_tip", "dispense") == [
        "right.pick_up_tip(tips_d3)",
        *(f'right.dispense(300, rack_1["{well}"].top())' for well in ("A1", "B1")),
    ]
    planned.protocol.write_text(planned.text.replace(".top()", ""), "utf-8")
    assert "carry-over" in {fault.code for fault in replay_run(planned.folder).faults}


def test_a_series_mixes_each_well_before_it_draws_from_it(run):
    calls = run(series_order()).calls("mix", "aspirate")
    for well in ("A1", "A2"):
        mixed, drawn = (n for n, call in enumerate(calls) if f'plate_1["{well}"]' in call)
        assert ".mix(" in calls[mixed] and ".aspirate(" in calls[drawn]


def test_intermediate_columns_share_a_plate(run):
    row = plate(final_concentration=0.01, final_volume=100)  # 0.1 µL of the stock
    sheets = order(solutions(16), [row], intermediate_labware="plate-96-v", dilute_sources="no")
    plan = run(sheets).record.plan
    assert sum(plate.added for plate in plan.order.plates) == 1


def test_a_scan_vouches_for_the_gaps_of_each_column_apart(tmp_path):
    tubes = [tube(well, barcode=f"T{well}", volume=500, concentration=10) for well in wells()[:15]]
    sheets = order(tubes, [plate(amount=200)], source_labware="plate-96-deep", target="10 mM")
    (tmp_path / "order.csv").write_text(sheets.text(), "utf-8")
    read = "".join(f"{w},{f'T{w}' if w in wells()[:15] else 'No Tube'},R1\n" for w in wells())
    (tmp_path / "scan.csv").write_text(f"Position,Barcode,Rack\n{read}", "utf-8")
    result = rackplan.check(tmp_path / "order.csv", profile=PROFILES[0], scan=tmp_path / "scan.csv")
    assert list(result.transfers["by"]) == ["head"] * 15


def test_the_file_is_listed_once_and_started_once(run):
    planned = run(order([tube(amount=3000)], [plate(amount=200, final_volume=100)]))
    path = "worklists/batch-001/protocol.py"
    [batch] = json.loads((planned.folder / "plan.json").read_bytes())["batches"]
    [listed] = batch["worklists"]
    assert batch["files"] == [path]
    assert (listed["whole_batch"], listed["operations"], listed["tips"]) == (True, 3, 3)
    sheet = (planned.folder / "report.html").read_text("utf-8")
    assert sheet.count("run <code>") == 1 and "nunc_96_wellplate_450ul" in sheet
    assert replay_run(planned.folder).files == 1


@pytest.mark.parametrize("profile", PROFILES)
def test_labware_with_no_load_name_says_which_key_to_set(tmp_path, profile):
    (tmp_path / "order.csv").write_text(order(solutions(2), [plate(amount=200)]).text(), "utf-8")
    result = rackplan.check(tmp_path / "order.csv", profile=profile)
    assert result.status == "invalid"
    assert "opentrons.labware.tubes-96-1400.load_name" in result.to_json()


def test_a_site_names_a_definition_that_its_app_has(run):
    more = 'opentrons.labware.plate-96-v = { load_name = "ours", namespace = "lab", version = 2 }'
    planned = run(order(solutions(1), [plate(amount=200)]), more=more)
    assert 'load_labware("ours", "C3", label="Dest1", namespace="lab", version=2)' in planned.text


def test_a_definition_is_in_the_protocol_whole(run):
    written = ast.parse(run(odd_order()).text).body[-1].value
    assert ast.literal_eval(written) == definition("tubes-96-1400", 8, 12, 1400)


@pytest.mark.parametrize(("amount", "refused"), [(200, False), (1000, True)])
def test_tall_labware_is_refused_only_under_idle_nozzles(run, amount, refused):
    # The second plate stands behind the rack, and 100 µL need one nozzle of eight.
    rows = [plate(amount=amount), plate("Tall", "tubes-24-1500", amount=200)]
    planned = run(order(solutions(1), rows, target="10 mM"))
    assert ("labware-in-the-way" in planned.problems) == refused
    assert planned.record.status == ("invalid" if refused else "planned")


def test_random_orders_pass_their_replay(tmp_path):
    records = [plan_one(seed, tmp_path / str(seed))[0] for seed in range(18)]
    assert sum(record.status == "planned" for record in records) >= 14
