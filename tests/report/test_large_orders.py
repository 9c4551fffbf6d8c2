from urllib.parse import unquote

import pytest

from tests.report.document import read
from tests.report.orders import dry_tubes, library, order_csv, run

PLATES = [["{rack}-assay", "plate-96-v", 100, 100]]


def pages_of(report):
    return {path: read(path) for path in sorted(report.parent.rglob("*.html"))}


def with_short_racks(good, short, **settings):
    tubes = [row for n in range(good) for row in dry_tubes(2, f"G{n}")]
    tubes += [row for n in range(short) for row in dry_tubes(2, f"S{n}", amount=50)]
    return order_csv(tubes, PLATES, **settings)


def test_a_dozen_racks_are_one_file(tmp_path):
    report = run(tmp_path, library(12))
    assert list(report.parent.rglob("*.html")) == [report]
    assert len(read(report).all("svg")) == 12


def test_a_larger_order_has_a_page_for_each_batch(tmp_path):
    report = run(tmp_path, library(13))
    summary, *batches = sorted(pages_of(report).items(), key=lambda item: item[0] != report)
    assert not summary[1].all("svg") + summary[1].all(".steps")
    assert summary[1].one(".comparison table").rows[1][:4] == ["{rack}-assay", "26", "100", "100"]
    assert [path.stem for path, _ in batches] == [f"batch-00{n}" for n in (1, 2, 3, 4)]
    for path, page in batches:
        assert f"worklists/{path.stem}/2-transfer.gwl" in page.texts(".steps code")
    plates = [name for _, page in batches for name in page.texts(".plate h3 bdi")]
    assert ", ".join(plates).split(", ") == [f"R{n}-assay" for n in range(1, 14)]


@pytest.mark.parametrize("if_infeasible", ["stop", "skip"])
def test_every_rack_is_shown_once_and_every_link_leads_somewhere(tmp_path, if_infeasible):
    report = run(tmp_path, with_short_racks(9, 14, If_infeasible=if_infeasible))
    pages = pages_of(report)
    shown = [name for page in pages.values() for name in page.texts(".together h3 bdi")]
    assert sorted(shown) == sorted([f"G{n}" for n in range(9)] + [f"S{n}" for n in range(14)])

    reached = set()
    for path, page in pages.items():
        for link in page.all("a"):
            name, _, anchor = link.attributes["href"].partition("#")
            target = (path.parent / unquote(name)).resolve() if name else path
            assert target.is_file()
            reached.add(target)
            if anchor:
                sections = pages[target].all("section")
                (section,) = [s for s in sections if s.attributes.get("id") == anchor]
                assert section.text.startswith(f"{link.text} ")
    assert reached >= pages.keys()
    at_fault = pages[report].all(".summary table")[-2].records
    assert [(row["Rack"], row["Note"]) for row in at_fault] == [
        (f"S{n}", "2 refused") for n in range(14)
    ]


def test_the_report_grows_in_step_with_the_order(tmp_path):
    def size(racks):
        return sum(
            p.stat().st_size for p in run(tmp_path, library(racks, 96)).parent.rglob("*.html")
        )

    small, large = size(16), size(64)
    assert large < 4.1 * small
    assert large < 64 * 40_000
