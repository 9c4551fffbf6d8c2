import pytest

from tests.writers.orders import copy_plate, order

ODD_NAMES = ["a;b", "a,b", 'a"b', "=1+1", "@x", "Müller", "x" * 40, "../../up"]
BY_BARCODE = 'extends = "tecan-evo"\nworklist = { rack_barcodes = true, tube_barcodes = true }'


def csv_with(*fields):
    fields = ("source_well", "destination_well", "volume", *fields)
    columns = ", ".join(f'{{ header = "{field}", field = "{field}" }}' for field in fields)
    return f'extends = "hamilton-star"\nworklist.columns = [{columns}]'


@pytest.mark.parametrize("profile", ["tecan-evo", "hamilton-star"])
def test_names_do_not_reach_a_shipped_worklist(run, profile):
    def worklists(text):
        return {path.name: path.read_bytes() for path in run(text, profile).batch.iterdir()}

    odd = order([3000] * 8, copy_plate(100, name="=p;\nW;"), rack="../r,1", compounds=ODD_NAMES)
    assert worklists(odd) == worklists(order([3000] * 8, copy_plate(100)))


def test_odd_names_are_made_safe_and_stay_apart(run):
    profile = csv_with("source_label", "destination_label", "destination_name", "compound")
    plates = [copy_plate(100, name=name) for name in ("p,1", 'p"1', "p_1")]
    planned = run(order([3000] * 3, *plates, compounds=["=1+1", "1,2-diol", "Müller"]), profile)
    assert set(planned.column("2-transfer.csv", "destination_name")) == {"p_1", "p_1~2", "p_1~3"}
    assert planned.column("1-dilute.csv", "compound") == ["_=1+1", "1_2-diol", "Muller"]


@pytest.mark.parametrize("barcode", ["a;b", "=1+1", "Müller", "x" * 33])
def test_a_barcode_that_cannot_be_written_is_refused(run, barcode):
    for text in (order([3000], rack=barcode), order([3000], barcodes=[barcode])):
        refused = run(text, BY_BARCODE)
        assert refused.status == "invalid"
        assert barcode in refused.problem("unwritable-text")["message"]
        assert "row 6" in refused.problem("unwritable-text")["where"]
        assert not (refused.folder / "worklists").exists()


def test_many_bad_barcodes_are_one_problem(run):
    refused = run(order([3000] * 12, barcodes=[f"a;{n}" for n in range(12)]), BY_BARCODE)
    message = refused.problem("unwritable-text")["message"]
    assert message.startswith("12 tube barcodes")
    assert "And 2 more." in message


def test_barcodes_in_a_csv_are_exact(run):
    profile = csv_with("source_barcode", "destination_barcode", "tube_barcode")
    planned = run(
        order([3000], copy_plate(100, name="1E05"), rack="007 a;b", barcodes=["01"]), profile
    )
    assert planned.lines("2-transfer.csv")[1] == "A1,A1,10.00,007 a;b,1E05,01"
    assert planned.lines("1-dilute.csv")[1] == "1,A1,300.00,Trough_01,007 a;b,01"


@pytest.mark.parametrize("plate", ["a,b", "trough_01"])
def test_a_plate_that_a_csv_would_misname_is_refused(run, plate):
    profile = csv_with("source_barcode", "destination_barcode")
    refused = run(order([3000], copy_plate(100, name=plate)), profile)
    assert "1 plate barcode" in refused.problem("unwritable-text")["message"]


def test_a_solvent_with_no_liquid_class(run):
    text = order([3000], settings={"Solvent": "TE;buffer"})
    blank = run(text, "tecan-evo")
    assert blank.problem("no-liquid-class")["severity"] == "warning"
    assert blank.lines("1-dilute.gwl")[1] == "A;Trough1;;;1;;300.00;;;;"
    strict = 'extends = "tecan-evo"\nchannels.bands = [{ liquid_class = { dmso = "Wet" } }]'
    assert run(text, strict).problem("no-liquid-class")["severity"] == "error"
    assert run(order([3000]), strict).lines("1-dilute.gwl")[1].endswith(";Wet;;;")
