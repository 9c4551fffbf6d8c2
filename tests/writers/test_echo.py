from tests.writers.orders import copy_plate, examples_in, order, written

[WITH_A_TECAN] = examples_in("instruments/echo.md", "toml")
[FIRST_RUN] = examples_in("instruments/echo.md", "csv")
DRY = order(
    [400], copy_plate(1, 20, labware="plate-384"), settings={"Source labware": "echo-384pp"}
)


def test_the_first_run_in_the_docs(run):
    planned = run(FIRST_RUN, "echo-525")
    assert planned.column("2-transfer.csv", "Transfer Volume") == ["100.0", "200.0", "400.0"]
    assert written(FIRST_RUN, "echo-525").tips == {}


def test_an_order_that_needs_solvent_is_refused_with_that_reason(run):
    refused = run(DRY, "echo-550")
    assert refused.status == "infeasible"
    assert any("solvent" in problem["message"] for problem in refused.problems)


def test_another_instrument_adds_the_solvent(run, tmp_path):
    planned = run(DRY, WITH_A_TECAN)
    assert planned.lines("1-dilute.gwl")[2] == "D;Source1;;;1;;40.00;DMSO free dispense;;;"
    assert planned.lines("2-transfer.csv")[1] == "Source[1],384PP_DMSO2,A1,Destination[1],A1,100.0"
    assert planned.lines("3-topoff.gwl")[2] == "D;Dest1;;;1;;19.90;DMSO free dispense;;;"
    batch = written(DRY, tmp_path / "site.toml")
    assert [file.stage for file in batch.files] == ["dilute", "transfer", "topoff"]
    assert batch.tips == {"1000 uL (tecan-evo)": 2}


def test_an_echo_cannot_draw_from_tubes(run):
    refused = run(FIRST_RUN.replace("echo-384pp", "tubes-96-500"), "echo-550")
    assert refused.status == "invalid"
    assert "cannot draw from tubes-96-500" in refused.problem("unsupported-labware")["message"]
    assert "Source labware" in refused.problem("unsupported-labware")["remedies"][0]


def test_an_order_that_widens_the_working_range_is_warned_of(run):
    planned = run(FIRST_RUN, "echo-550", settings={"Source dead volume": "5 uL"})
    assert planned.status == "planned"
    assert "15 to 65 µL" in planned.problem("unsupported-labware")["message"]
