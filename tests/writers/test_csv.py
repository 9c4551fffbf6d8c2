import configparser

import pytest

from tests.writers.orders import copy_plate, examples_in, order, written

STAR = 'extends = "hamilton-star"\n'
ONE_ROW_FOR_BOTH, NUMBERED_WELLS = examples_in("instruments/hamilton.md", "toml")


def schema_of(planned):
    parser = configparser.ConfigParser()
    parser.read(planned.batch / "schema.ini")
    return parser


def test_a_decimal_comma_and_lines_above_the_header(run):
    profile = """
        extends = "hamilton-star-96"
        [worklist]
        delimiter = ";"
        decimal_mark = ","
        lines_above = ["Worklist;v2", ""]
        columns = [
            { header = "No", field = "number" },
            { header = "Vol (µL)", field = "volume" },
            { header = "From", field = "source_label" },
            { header = "FromWell", field = "source_well" },
            { header = "To", field = "destination_label" },
            { header = "ToWell", field = "destination_well" },
            { header = "Mix", text = "-1" },
        ]
    """
    planned = run(order([3005, 400]), profile)
    assert planned.lines("1-dilute.csv") == [
        "Worklist;v2",
        "",
        "No;Vol (µL);From;FromWell;To;ToWell;Mix",
        "1;300,50;Trough_01;1;Source_01;A1;-1",
        "2;40,00;Trough_01;2;Source_01;B1;-1",
    ]
    schema = planned.lines("schema.ini")
    section = schema[schema.index("[1-dilute.csv]") :]
    assert section[1:7] == [
        "Format=Delimited(;)",
        "ColNameHeader=False",
        "CharacterSet=ANSI",
        "DecimalSymbol=,",
        "Col1=No Long",
        'Col2="Vol (µL)" Double',
    ]


def test_schema_ini_describes_every_column_of_every_file(run):
    planned = run(order([3000]), "hamilton-star-96")
    schema = schema_of(planned)
    assert sorted(schema.sections()) == sorted(path.name for path in planned.batch.glob("*.csv"))
    for name in schema.sections():
        columns = [text.split()[0] for key, text in schema[name].items() if key[3].isdigit()]
        assert columns == planned.lines(name)[0].split(",")


@pytest.mark.parametrize(
    ("style", "wells"),
    [("A1", "A1 H1 A2"), ("A01", "A01 H01 A02"), ("down", "1 8 9"), ("across", "1 85 2")],
)
def test_position_styles_are_per_labware(run, style, wells):
    planned = run(
        order([3000] * 9, copy_plate(100)), STAR + f'labware.plate-96-v.positions = "{style}"'
    )
    assert [planned.column("2-transfer.csv", "DestWell")[i] for i in (0, 7, 8)] == wells.split()
    assert planned.column("2-transfer.csv", "SourceWell")[8] == "A2"


def test_a_volume_on_the_edge_of_a_band_takes_the_smaller_tip(run):
    text = order([500, "500.10", 3000, "3000.10"])
    assert run(text, "hamilton-star").column("1-dilute.csv", "TipType") == [
        "50",
        "300",
        "300",
        "1000",
    ]
    assert written(text, "hamilton-star").tips == {"50 uL": 1, "300 uL": 2, "1000 uL": 1}


def test_rows_can_be_grouped_by_tip(run):
    planned = run(order([4000, 400, 4000, 400]), STAR + "worklist.group_by_tip = true")
    assert planned.column("1-dilute.csv", "DestWell") == ["B1", "D1", "A1", "C1"]


def test_only_the_band_with_a_free_dispense_keeps_tips(run):
    profile = """
        extends = "hamilton-star"
        channels.count = 2
        channels.bands = [{ up_to_ul = 50, liquid_class = "Surface" }, { liquid_class = "Jet" }]
        solvent.free_dispense = ["Jet"]
    """
    planned = run(order([4000, 400] * 3), profile)
    assert planned.column("1-dilute.csv", "LiquidClass") == ["Surface"] * 3 + ["Jet"] * 3
    assert planned.column("1-dilute.csv", "NewTip") == list("111110")


def test_no_tip_is_kept_where_the_file_cannot_say_so(run, tmp_path):
    profile = """
        extends = "biomek-span8"
        channels.bands = [{ liquid_class = "Jet" }]
        solvent.free_dispense = ["Jet"]
    """
    assert run(order([3000] * 10), profile).status == "planned"
    assert written(order([3000] * 10), tmp_path / "site.toml").tips == {"standard": 10}


def test_contents_are_a_group_of_their_own_or_are_warned_of(run):
    text = order([2000], copy_plate("contents", name="All"), copy_plate(100))
    planned = run(text, "hamilton-star")
    assert planned.column("2-transfer.csv", "Volume_uL") == ["10.00", "170.00"]
    assert planned.column("2-transfer.csv", "RunGroup") == ["1", "2"]
    assert "row-order" not in [problem["code"] for problem in planned.problems]
    assert run(text, "biomek-span8").problem("row-order")["severity"] == "warning"


def test_the_first_trip_of_a_top_off_shares_its_transfers_row(run, tmp_path):
    deep = copy_plate(200, 1520, name="Deep", labware="plate-96-deep")
    text = order([3000], copy_plate(100, 50), deep, copy_plate(300, name="Neat"))
    planned = run(text, ONE_ROW_FOR_BOTH)
    assert sorted(planned.lines("2-transfer.csv")[1:]) == [
        "R1,A1,,10,P1,A1,V-bottom 96,10,40",
        "R1,A1,,20,Deep,A1,Deep well 2 mL,20,750",
        "R1,A1,,30,Neat,A1,V-bottom 96,30,0",
    ]
    assert planned.lines("3-topoff.csv")[1:] == ["Trough_01,1,,750,Deep,A1,Deep well 2 mL,750,0"]
    # One dilution, three transfers and three trips of top-off.
    assert written(text, tmp_path / "site.toml").tips == {"50 uL": 4, "300 uL": 1, "1000 uL": 2}


def test_diluent_from_a_second_trough_stays_in_the_top_off_file(run):
    small = 'bottle = { kind = "trough", max_ul = 1000, dead_ul = 10 }\n'
    profile = ONE_ROW_FOR_BOTH + small + '[deck]\ntrough_labware = "bottle"'
    planned = run(order([1000] * 4, copy_plate(100, 260)), profile)
    on_rows = [float(volume) for volume in planned.column("2-transfer.csv", "WaterVolume")]
    left = [float(volume) for volume in planned.column("3-topoff.csv", "SourcePlateVolume")]
    assert sum(on_rows) + sum(left) == 4 * 250
    assert set(planned.column("3-topoff.csv", "SourcePlateID")) == {"Trough_02"}


def test_the_shape_of_a_public_cherry_pick(run, reference_data):
    header, row = (reference_data / "worklists/hamilton-cherrypick.csv").read_text().split("\n")[:2]
    theirs = row.split(",")
    profile = ONE_ROW_FOR_BOTH.replace("Deep well 2 mL", theirs[2]).replace(
        "V-bottom 96", theirs[6]
    )
    settings = {"Source labware": "plate-96-deep"}
    text = order([3000], copy_plate(100, name=theirs[4]), rack=theirs[0], settings=settings)
    assert run(text, profile).lines("2-transfer.csv") == [header, row]


def test_the_shape_of_a_public_worklist_with_numbered_wells(run, reference_data):
    lines = (reference_data / "worklists/hamilton-numbered-wells.csv").read_text().split("\n")
    theirs = dict(zip(lines[0].split(","), lines[1].split(","), strict=True))
    fields = {
        "volume_ul": "volume",
        "to_plate": "destination_label",
        "to_well": "destination_well",
        "from_plate": "source_label",
        "from_well": "source_well",
    }
    columns = ", ".join(
        f'{{ header = "{header}", field = "{fields[header]}" }}'
        if header in fields
        else f'{{ header = "{header}", text = "{text}" }}'
        for header, text in theirs.items()
    )
    profile = f"""{STAR}
        worklist = {{ positions = "down", trim_zeros = true, columns = [{columns}] }}
        deck = {{ racks = ["{theirs["from_plate"]}"], plates = ["{theirs["to_plate"]}"] }}
    """
    assert run(order([3000] * 8, copy_plate(50)), profile).lines("2-transfer.csv") == lines[:9]


def test_numbered_wells_as_the_docs_show_them(run):
    planned = run(order([3000] * 9, copy_plate(50)), NUMBERED_WELLS)
    assert planned.lines("2-transfer.csv")[-1].endswith(",0,50,Dest_01,9,Source_01,9")


def test_a_stamp_table_shows_the_tips_left_off(run, tmp_path):
    text = order([3000, 100] + [3000] * 94, copy_plate(200), settings={"If infeasible": "skip"})
    planned = run(text, 'extends = "dummy"\nhead.partial_tips = true')
    assert (planned.batch / "2-stamp.csv").read_text().split()[1:] == [
        "Source1,A1,Dest1,A1,20.00,1,10" + "1" * 94
    ]
    assert written(text, tmp_path / "site.toml").tips["standard (head)"] >= 95
