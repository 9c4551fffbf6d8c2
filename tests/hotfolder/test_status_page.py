"""status.html and the watcher's own reports, in headless Chromium."""

import re
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest

from rackplan import cli
from tests.hotfolder import interference as do
from tests.hotfolder.lab import Lab, order, until
from tests.hotfolder.test_watching import workbook

MARKUP = "<img src=x onerror=alert(1)>"


def a_busy_day(lab):
    """Leaves a watcher that was killed, so the page still says that it is watching."""

    def load(*arguments):
        assert cli.run(["load", *arguments, "--from", str(lab.root), "--to", str(lab.method)]) == 0

    lab.drop("screen 12.csv", order("R1", "R2", order_id="S-12"))
    lab.drop("hits.csv", order("H1"))
    lab.drop("retest.csv", order("T1"))
    lab.drop("retest-new.csv", order("T1", nmol=6000))
    lab.drop("trial.csv", order("D1", profile="dummy", order_id=MARKUP))
    lab.drop("vendor.xlsx", workbook(order("V1", nmol=MARKUP)))
    lab.once()
    load("H1")
    load("T1", "--run", "retest-new", "--stage", "dilute")
    lab.drop("hits again.csv", order("H1"))
    lab.drop("screen 12.csv", order("R2", nmol=5500))
    lab.drop("~$draft #1.csv", "")
    lab.drop("draft #1.csv", order("X1"))
    lab.plan("by hand #2 50%", order("B1"))
    watcher = lab.watch(before=do.hurry)
    until(lambda: "1 waiting 5 planned 2 rejected 1 loaded" in lab.text_of())
    watcher.kill()


@pytest.fixture(scope="module")
def root(browser, tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("day"))
    try:
        a_busy_day(lab)
    finally:
        lab.close()
    return lab.root


def test_each_order_is_in_its_list(browser, root):
    page = browser.open(root / "status.html")
    assert page.texts("#waiting td")[0] == "draft #1.csv"
    assert "open in Excel" in page.texts("#waiting td")[1]
    planned = ["by hand #2 50%", "retest-new", "screen_12", "screen_12-2", "trial"]
    assert sorted(page.texts("#planned td a")) == planned
    assert page.texts("#rejected td:first-child a") == ["hits_again", "vendor"]
    assert page.texts("#loaded td a") == ["hits"]
    assert page.texts("#superseded td a") == ["retest"]
    assert "next: transfer" in page.texts("#planned td")
    assert page.texts(".tag.trial") == ["NOT FOR AN INSTRUMENT"]
    assert page.texts(".warning .headline") == [
        "Rack R2 is in more than one run that is not yet loaded. "
        "Newest first: screen_12-2, screen_12."
    ]


@pytest.mark.parametrize("name", ["status.html", "rejected/hits_again/report.html"])
def test_the_page_is_self_contained_fits_a_phone_and_every_link_leads_somewhere(
    browser, root, name
):
    page = browser.open(root / name, width=390)
    assert (page.requests, page.errors, page.overflow_px()) == ([(root / name).as_uri()], [], 0)
    links = page.evaluate("[...document.links].map(link => link.href)")
    assert len(links) >= 3
    assert [link for link in links if not Path(url2pathname(urlsplit(link).path)).exists()] == []


def test_users_text_stays_text(browser, root):
    page = browser.open(root / "status.html")
    assert page.evaluate("document.images.length") == 0
    assert MARKUP in page.texts("#planned")[0]
    assert "<img" in page.texts("#rejected")[0]


def test_the_page_refreshes_itself_and_notices_a_silent_watcher(browser, root):
    page = browser.open(root / "status.html")
    assert page.evaluate("document.querySelector('meta[http-equiv=refresh]').content") == "10"
    html = (root / "status.html").read_text(encoding="utf-8")
    for year, heading in [(2999, "Watching for orders"), (2001, "The watcher is not answering")]:
        aged = re.sub(r'datetime="\d{4}', f'datetime="{year}', html)
        (root / "aged.html").write_text(aged, encoding="utf-8")
        page = browser.open(root / "aged.html")
        assert page.texts("h1") == [heading]
        assert page.evaluate("document.getElementById('alarm').hidden") == (year == 2999)


def test_a_time_that_moves_on_is_a_live_watcher_whatever_the_clocks_say(browser, root):
    html = (root / "status.html").read_text(encoding="utf-8")
    html = re.sub(r'datetime="\d{4}', 'datetime="2001', html)
    for year, heading in [(2001, "The watcher is not answering"), (2002, "Watching for orders")]:
        (root / "behind.html").write_text(html.replace('="2001', f'="{year}'), encoding="utf-8")
        assert browser.open(root / "behind.html").texts("h1") == [heading]
