import re
import shutil
import subprocess

import pytest

from tests.report.orders import (
    TUBE_HEADERS,
    dry_tubes,
    library,
    order_csv,
    run,
    wells,
    with_a_short_tube,
    with_strays,
)

MARKUP = "<img src=x onerror=alert(1)></td></style><b id=planted>&amp;\"'"
LONG = "N" * 200
PRINTED_WIDTH_PX = 695  # A4, less the margins


def odd_names(amount=600, **settings):
    tubes = [
        [MARKUP, well, LONG + MARKUP, 5000, "", f"{n}{LONG}"] for n, well in enumerate(wells(96))
    ]
    tubes[2][3:5] = [amount, 300]
    plates = [[LONG, "plate-96-v", 100, 100], [f"{MARKUP}\u202e2", "plate-96-v", 100, 100]]
    headers = [*TUBE_HEADERS, "Barcode"]
    settings |= {"Profile": "dummy", "Order_ID": MARKUP, "Solvent": MARKUP}
    return order_csv(tubes, plates, tube_headers=headers, **settings)


def dense(labware, rows, count, least_nmol, target="10 mM"):
    tubes = [
        ["R1", well, "", least_nmol * (1 + n / 1999), ""]
        for n, well in enumerate(wells(count, rows))
    ]
    return order_csv(tubes, Source_labware=labware, Target=target)


ORDERS = {
    "planned": (with_strays(), "Planned"),
    "partial": (with_a_short_tube(If_infeasible="skip"), "Planned in part"),
    "infeasible": (with_a_short_tube(), "Refused: the order cannot be filled"),
    "invalid": (order_csv(dry_tubes(2, amount="?")), "Refused: the order has to be corrected"),
    "summary": (library(13), "Planned"),
    "384 wells": (dense("plate-384", 16, 384, 1000), "Planned"),
    "long figures": (dense("plate-384", 16, 384, 0.004, "0.0001234 mM"), "Planned"),
    "1536 wells": (dense("plate-1536", 32, 1536, 50), "Planned"),
    "odd planned": (odd_names(), "Planned"),
    "odd infeasible": (odd_names(50), "Refused: the order cannot be filled"),
    "odd invalid": (odd_names(MARKUP), "Refused: the order has to be corrected"),
}


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    return {
        kind: run(folder, order, f"{LONG}<b id=planted>.csv" if "odd" in kind else "order.csv")
        for kind, (order, _) in ORDERS.items()
    }


def top_of(browser, selector):
    return browser.evaluate(f"document.querySelector('{selector}').getBoundingClientRect().top")


@pytest.mark.parametrize("kind", ORDERS)
def test_a_page_stands_alone_leads_with_its_verdict_and_fits(browser, reports, kind):
    browser.open(reports[kind], width=PRINTED_WIDTH_PX, media="print")
    assert browser.requests == [reports[kind].as_uri()]
    assert browser.texts("body")[0].startswith(ORDERS[kind][1])
    assert browser.texts("h1") == [ORDERS[kind][1]]
    assert browser.texts("script, img, #planted") == []
    browser.evaluate("document.querySelectorAll('details').forEach(list => list.open = true)")
    assert browser.overflow_px() == 0
    cut_off = (
        "[...document.querySelectorAll('.grid td')].some(c => c.scrollWidth > c.clientWidth + 1)"
    )
    assert not browser.evaluate(cut_off)


@pytest.mark.parametrize("width", [400, 1600])
def test_odd_names_stay_text_and_do_not_widen_the_page(browser, reports, width):
    browser.open(reports["odd planned"], width=width)
    assert browser.texts(".together h3 bdi") == [MARKUP]
    assert "\u202e" not in browser.texts("body")[0]
    assert browser.overflow_px() == 0


def test_a_refusal_shows_its_remedies_on_the_first_screen(browser, reports):
    browser.open(reports["infeasible"], height=600)
    assert top_of(browser, ".problem") < top_of(browser, ".remedies") < 400
    assert top_of(browser, ".remedies") < top_of(browser, "svg")


def test_a_step_is_ticked_by_clicking_its_words(browser, reports):
    browser.open(reports["planned"])
    browser.evaluate("document.querySelectorAll('.steps .title')[1].click()")
    assert browser.texts(":checked + .title") == browser.texts(".steps .title")[1:2]


@pytest.mark.parametrize("kind", ["planned", "partial", "infeasible", "1536 wells"])
def test_no_words_of_a_chart_overlap_or_are_cut_off(browser, reports, kind):
    browser.open(reports[kind])
    frame, *boxes = browser.evaluate(
        "[...document.querySelectorAll('svg, svg text')].map(e => e.getBoundingClientRect())"
        ".map(r => [r.left + 1, r.top + 2, r.right - 1, r.bottom - 2])"
    )
    assert len(boxes) > 5
    for index, (left, top, right, bottom) in enumerate(boxes):
        assert frame[0] <= left < right <= frame[2]
        assert frame[1] <= top < bottom <= frame[3]
        assert not any(
            left < other[2] and other[0] < right and top < other[3] and other[1] < bottom
            for other in boxes[:index]
        )


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not on PATH")
@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_on_paper_the_steps_are_on_the_first_page(browser, reports, paper):
    printed = browser.open(reports["planned"]).pdf(paper)
    text = subprocess.run(["pdftotext", "-", "-"], input=printed, capture_output=True, check=True)
    pages = text.stdout.decode().split("\f")[:-1]
    assert len(pages) <= 4
    assert re.search("Planned.*Set up the deck.*Clear the deck", pages[0], re.DOTALL)
    assert all("NOT FOR AN INSTRUMENT" in page for page in pages)
