"""Orders with a layout, and what was read from them well by well."""

from planner.order import WellRole
from planner.wells import well_name


def order_of(header, *rows, names="abc"):
    """Each compound has 100 µL at 10 mM, down rack R. The first Destinations row is row 5."""
    tubes = "".join(f"R,{n + 1},{name},100,10\n" for n, name in enumerate(names))
    return (
        "[Settings]\nDestination labware,plate-96-v\n[Destinations]\n"
        + "\n".join([header, *rows])
        + f"\n[Sources]\nRack,Well,Compound,Volume (uL),Concentration (mM)\n{tubes}"
    )


def places(order):
    w = order.wells
    return [
        f"{order.plates[plate].name} {well_name(row, column)}"
        for plate, row, column in zip(w.plate, w.row, w.column, strict=True)
    ]


def layout(order):
    """Such as {"P A1": "a", "P B1": "a+b", "P C1": "solvent"}."""
    held = [[] if r == WellRole.SAMPLE else [WellRole(r).name.lower()] for r in order.wells.role]
    for well, source in zip(order.deliveries.well, order.deliveries.source, strict=True):
        held[well].append(order.sources.compound[source])
    assert len(set(places(order))) == len(held)
    return dict(zip(places(order), map("+".join, held), strict=True))


def wells_of(order, what):
    return [place for place, held in layout(order).items() if held == what]
