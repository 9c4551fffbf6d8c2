"""Small orders for the intake tests, and ways to look at what was read."""

from textwrap import dedent

from planner.intake.inputs import InputFile, Sheet
from planner.intake.read import read_order
from planner.wells import well_name

LABWARE = "tubes-96-1400"


def file(text, name="order.csv"):
    return InputFile(name, dedent(text).lstrip("\n").encode())


def sheet(name, *rows, **details):
    """A workbook's sheet. An empty row is a gap, as the readers leave it."""
    kept = [(number, list(row)) for number, row in enumerate(rows, start=1) if row]
    return Sheet("order.xlsx", name, [row for _, row in kept], [n for n, _ in kept], **details)


def read(order, *, recipe=None, scans=(), labware=LABWARE, **settings):
    """Settings are keywords: if_infeasible="skip"."""
    overrides = [(key.replace("_", " "), value) for key, value in settings.items()]
    return read_order(
        file(order) if isinstance(order, str) else order,
        recipe=file(recipe, "recipe.csv") if recipe else None,
        scans=[file(scan, f"scan{n}.csv") for n, scan in enumerate(scans, start=1)],
        overrides=[*([("Source labware", labware)] if labware else []), *overrides],
    )


def valid(order, **options):
    reading = read(order, **options)
    assert reading.order is not None, [(p.where, p.message) for p in reading.problems]
    return reading.order


def errors(order, **options):
    reading = read(order, **options)
    assert reading.order is None
    return [problem for problem in reading.problems if problem.severity == "error"]


def the_error(order, **options):
    found = errors(order, **options)
    assert len(found) == 1, [(p.where, p.message) for p in found]
    return found[0]


def warnings(order, **options):
    reading = read(order, **options)
    assert reading.order is not None, [(p.where, p.message) for p in reading.problems]
    return list(reading.problems)


def cell(problem):
    return well_name(problem.place.column - 1, problem.place.row - 1)


def tubes(order):
    """Rack, well, compound, amount and volume of each source."""
    s = order.sources
    return [
        (order.racks[rack].name, well_name(row, column), compound, round(amount, 6), volume)
        for rack, row, column, compound, amount, volume in zip(
            *(a.tolist() for a in (s.rack, s.row, s.column, s.compound, s.amount, s.volume_ul)),
            strict=True,
        )
    ]


def amounts(order):
    return [tube[3] for tube in tubes(order)]


def routes(order):
    """Such as "R1 A1 > P B2", for each delivery."""
    d, w, listed = order.deliveries, order.delivered_wells(), tubes(order)
    return [
        "{} {} > ".format(*listed[source]) + f"{order.plates[plate].name} {well_name(*well)}"
        for source, plate, *well in zip(d.source, w.plate, w.row, w.column, strict=True)
    ]


def said(problems):
    """All that these problems tell a person."""
    return "\n".join(
        text for p in problems for text in (p.message, *(remedy.text for remedy in p.remedies))
    )
