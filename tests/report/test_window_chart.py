import math
import re

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.report.document import read
from tests.report.orders import (
    PLATE_HEADERS,
    TUBE_HEADERS,
    dry_tubes,
    order_csv,
    run,
    with_a_short_tube,
    with_strays,
)
from writers.report.racks.outliers import RackTubes
from writers.report.racks.window_chart import BOTTOM, TOP, window_chart


def scale_of(chart):
    """Reads a height off the chart's own labelled ticks, as a person would."""
    ticks = [
        (float(text.attributes["y"]), math.log(float(text.text.replace(",", ""))))
        for text in chart.all(".tick text")
    ]
    (y0, log0), (y1, log1) = ticks[0], ticks[-1]
    return lambda y: math.exp(log0 + (float(y) - y0) * (log1 - log0) / (y1 - y0))


def bars(path):
    return re.findall(r"M([\d.]+) (\d+)V(\d+)", path)


def test_bars_and_lines_stand_at_their_concentrations(tmp_path):
    # A1: 6,000 nmol in 1,200 µL is 5 mM. B1 is a solution at 20 mM. 100 nmol in 2 µL is 50 mM.
    tubes = [["R1", "A1", "dry one", 6000, ""], ["R1", "B1", "wet one", 2400, 120]]
    rack = read(run(tmp_path, order_csv(tubes, [["P1", "plate-96-v", 100, 100]]))).one(".rack")
    at = scale_of(rack)
    ends = [at(y) for _, *ys in bars(rack.one("path.bar").attributes["d"]) for y in ys]
    assert ends == pytest.approx([5, 50, 2, 20], rel=0.03)
    target_y = re.match(r"M\d+ (\d+)", rack.one("path.target").attributes["d"])[1]
    assert at(target_y) == pytest.approx(10, rel=0.03)
    band = re.match(r"M\d+ (\d+)H\d+V(\d+)", rack.one("path.band").attributes["d"]).groups()
    assert list(map(at, band)) == pytest.approx([20, 5], rel=0.03)

    assert rack.facts["Shared window"] == "5 to 20 mM"
    assert re.fullmatch(r"10 mM: .*preferred.*", rack.facts["Target"])
    assert rack.facts["▲ Lower end"].startswith("5 mM, set by A1 (dry one): below it, ")
    assert rack.facts["▼ Upper end"].startswith("20 mM, set by B1 (wet one): above it, ")


@pytest.mark.parametrize("strategy", ["auto", "shared"])
def test_strays_are_flagged_whether_or_not_the_rack_is_planned(tmp_path, strategy):
    rack = read(run(tmp_path, with_strays(Strategy=strategy))).one(".rack")
    assert rack.texts(".flag-name text") == ["C1", "B2"]
    assert len(bars(rack.one("path.bar.stray").attributes["d"])) == 2
    assert rack.facts["◆ Strays"].endswith("C1, B2")
    assert rack.facts["Shared window"] == "none; 94 tubes share 4.167 to 100 mM"


@pytest.mark.parametrize("if_infeasible", ["stop", "skip"])
def test_a_tube_with_no_window_is_crossed_out(tmp_path, if_infeasible):
    rack = read(run(tmp_path, with_a_short_tube(If_infeasible=if_infeasible))).one(".rack")
    assert rack.texts(".flag-name text") == ["B1"]
    assert len(bars(rack.one("path.bar").attributes["d"])) == 7
    assert len(bars(rack.one("path.no-window").attributes["d"])) == 1
    assert rack.facts["× Refused"] == "B1"
    assert rack.facts["▼ Upper end"] == "50 mM, set by A1 (CPD-A1) and 6 other tubes"
    assert rack.wells["B1"] == "×"


def test_a_tube_that_nothing_is_ordered_from_is_no_stray(tmp_path):
    tubes = [*dry_tubes(2), ["R1", "C1", "dilute", 600, 300]]
    tubes[1][3] = 50
    picks = [["P1", "plate-96-v", 100, 100, well] for well in ("A1", "B1")]
    order = order_csv(tubes, picks, plate_headers=[*PLATE_HEADERS, "Source well"])
    facts = read(run(tmp_path, order)).one(".rack").facts
    assert (facts["× Refused"], facts["Left as it is"]) == ("B1", "C1")
    assert "◆ Strays" not in facts


def test_a_refused_tube_that_has_a_window_keeps_its_bar(tmp_path):
    # B1 works from 9.6 to 9.7 mM, which needs 3.1 to 4.2 µL of solvent: under the 5 µL minimum.
    tubes = [["R1", "A1", "", 1000, "", "", ""], ["R1", "B1", "", 1000, 100, 9.7, 104.2]]
    headers = [*TUBE_HEADERS, "Max concentration (mM)", "Max volume (uL)"]
    order = order_csv(tubes, tube_headers=headers, Profile="dummy-narrow")
    rack = read(run(tmp_path, order)).one(".rack")
    assert rack.facts["× Refused"] == "B1"
    assert len(bars(rack.one("path.bar.refused").attributes["d"])) == 1


def test_a_window_with_no_top_is_drawn_open(tmp_path):
    rack = read(run(tmp_path, order_csv(dry_tubes(2), Source_dead_volume="0 uL"))).one(".rack")
    assert rack.facts["Shared window"] == "4.167 mM or more"
    assert rack.one("path.open-end").attributes["d"].count("M") == 2


def test_the_rest_of_a_rack_may_have_no_top_beside_a_refused_tube(tmp_path):
    tubes = [["R1", "A1", "", "?", ""], ["R1", "B1", "", 5000, ""]]
    order = order_csv(tubes, Source_dead_volume="0 uL", If_infeasible="skip")
    facts = read(run(tmp_path, order)).one(".rack").facts
    assert facts["▼ Upper end"].startswith("none")
    assert facts["× Refused"] == "A1"


def test_a_rack_with_no_window_at_all_has_a_map_and_no_chart(tmp_path):
    order = order_csv(dry_tubes(2, amount=50), [["P1", "plate-96-v", 100, 100]])
    rack = read(run(tmp_path, order)).one(".rack")
    assert rack.wells == {"A1": "×", "B1": "×"}
    assert not rack.all("svg")


windows = st.one_of(
    st.just((math.nan, math.nan)),
    st.tuples(st.floats(1e-9, 1e9), st.sampled_from([1, 1.001, 3, 1e6, math.inf])).map(
        lambda pair: (pair[0], pair[0] * pair[1])
    ),
)


@given(st.lists(windows, min_size=1, max_size=30).filter(lambda ws: not math.isnan(ws[0][0])))
@example([(3_981_072.0, 3_981_072.0)])
@example([(1.3, 1.3)])
def test_every_window_gets_a_visible_bar_on_a_labelled_axis(drawn):
    low, high = np.array(drawn).T
    tubes, none = np.arange(len(low)), np.zeros(len(low), dtype=bool)
    rack_tubes = RackTubes(tubes, low, high, low * np.nan, np.isnan(low), none, none, None, None)
    chart = window_chart(rack_tubes, (tubes % 8, tubes // 8), None, (), (None, None), "mM")
    shown = bars(chart.paths["bar"])
    assert len(shown) == np.count_nonzero(~np.isnan(low))
    assert all(TOP <= int(top) < int(bottom) <= BOTTOM for _, bottom, top in shown)
    assert 2 <= chart.axis.split('class="well"')[0].count("<text") <= 12


def test_a_card_says_no_dilution_only_where_no_tube_gets_solvent(tmp_path):
    # 100 nmol in at least 2 µL need 50 mM or less, so C1, at 100 mM, has to be diluted.
    tubes = [["R1", "A1", "", 2000, 200], ["R1", "B1", "", 2000, 200], ["R1", "C1", "", 2000, 20]]
    plates = [["P1", "plate-96-v", 100, 100]]
    facts = read(run(tmp_path, order_csv(tubes, plates, Strategy="individual"))).one(".rack").facts
    assert "no dilution" not in " ".join(facts.values())
    assert facts["Diluted"] == "C1, with 180 µL; the others are used as they are"

    undiluted = order_csv(tubes[:2], plates, Strategy="individual")
    assert "Diluted" not in read(run(tmp_path, undiluted)).one(".rack").facts
