"""The route for one compound: the fewest wells, then the fewest levels, then the least error."""

from dataclasses import replace
from functools import cached_property

from msgspec import structs

from planner.routes.intermediates.coverage import Coverage
from planner.routes.intermediates.dilutions import Dilutions, Style
from planner.routes.intermediates.effort import Effort
from planner.routes.intermediates.filling import Bench, Demand, Strength, Wanted, ways_to
from planner.routes.intermediates.model import (
    FUZZ,
    MOST_LEVELS,
    Dose,
    Draw,
    Equipment,
    NoRoute,
    Route,
    StockSolution,
)
from planner.routes.intermediates.search import Search, cost

# Steps for one search that samples the mixtures, and for one that tries them all.
SAMPLING_WORK, FULL_WORK = 1_000, 10_000
# Steps spent on saving a well, once sampling has failed: for a compound, and for a whole order.
COMPOUND_WORK, ORDER_WORK = 60_000, 400_000
# Steps after which a compound with no route at all is given up. Remedies try many such.
FRUITLESS_WORK = 12_000
# The error is brought down by trying ever tighter tolerances, each this share of the one before.
TIGHTENING = 0.85
# No pipette is as true as this, so a smaller error is not sought.
SMALL_ERROR = 0.0025
# Tips are least precise at their minimum. Routes keep to this multiple of it where that is free.
COMFORT = 2.5


class Finder:
    """For all the compounds of one order, which share most of the work."""

    def __init__(
        self,
        equipment: Equipment,
        tolerance: float,
        compounds: int = 1,
        effort: Effort | None = None,
    ) -> None:
        """`compounds` is how many different ones will be asked for."""
        self._equipment, self._effort = equipment, effort or Effort()
        self._work = min(COMPOUND_WORK, ORDER_WORK // max(compounds, 1))
        self._dilutions = Dilutions(equipment)
        self._compounds = compounds
        self._tolerances = [tolerance]
        while self._tolerances[-1] * TIGHTENING >= SMALL_ERROR:
            self._tolerances.append(self._tolerances[-1] * TIGHTENING)
        self._coverages: dict[tuple[tuple[Dose, ...], int], Coverage] = {}
        self._found: dict[tuple[tuple[StockSolution, ...], tuple[Dose, ...]], Route | NoRoute] = {}

    def route(self, stocks: tuple[StockSolution, ...], doses: tuple[Dose, ...]) -> Route | NoRoute:
        """A dose that a stock can give comes straight from it. Amounts and strengths exceed 0."""
        key = (stocks, doses)
        if key not in self._found:
            self._found[key] = self._plainly_impossible(stocks, doses) or self._find(stocks, doses)
        return self._found[key]

    def _plainly_impossible(
        self, stocks: tuple[StockSolution, ...], doses: tuple[Dose, ...]
    ) -> NoRoute | None:
        equipment, short = self._equipment, 1 - self._tolerances[0] - FUZZ
        strongest = max(stock.concentration for stock in stocks)
        largest_first = sorted(range(len(doses)), key=lambda dose: -doses[dose].amount)
        for dose in largest_first:
            fewest, most = equipment.steps(doses[dose].least_ul, doses[dose].most_ul)
            if fewest > most:
                return NoRoute("no-room", dose, proven=True)
            if most * equipment.pipette.step_ul * strongest < doses[dose].amount * short:
                return NoRoute("too-strong", dose, proven=True)
        held = sum(stock.concentration * max(stock.usable_ul, 0) for stock in stocks)
        if held < short * sum(dose.amount * dose.replicates for dose in doses):
            return NoRoute("too-little-stock", largest_first[0], proven=True)
        return None

    def _find(self, stocks: tuple[StockSolution, ...], doses: tuple[Dose, ...]) -> Route | NoRoute:
        direct, demand = self._straight_from_stock(stocks, doses)
        if not demand.doses:
            return Route((), direct)
        found = self._fewest_wells(demand, doses)
        if isinstance(found, NoRoute):
            return found
        route = found[0] if self._effort.hasty else self._with_room_to_spare(demand, doses, *found)
        return Route(route.intermediates, direct + route.draws)

    def _straight_from_stock(
        self, stocks: tuple[StockSolution, ...], doses: tuple[Dose, ...]
    ) -> tuple[tuple[Draw, ...], Demand]:
        equipment = self._equipment
        by_strength: dict[float, list[int]] = {}
        for vessel, stock in enumerate(stocks):
            by_strength.setdefault(stock.concentration, []).append(vessel)
        vessels = list(by_strength.values())

        def strengths(left_ul: list[float]) -> list[Strength]:
            return [Strength(c, max(left_ul[v] for v in vs), 0) for c, vs in by_strength.items()]

        left_ul = [stock.usable_ul for stock in stocks]
        full = strengths(left_ul)
        bench, rest = Bench(full, vessels, left_ul, equipment), []
        for index in sorted(range(len(doses)), key=lambda dose: -doses[dose].amount):
            dose = Wanted.of(index, doses[index], equipment)
            ways = ways_to(dose, full, equipment, self._tolerances[0])
            if replicates := bench.pour(index, dose.replicates, ways):
                rest.append(dose._replace(replicates=replicates))
        return tuple(bench.draws), Demand(rest, strengths(bench.left_ul), vessels, bench.left_ul)

    def _fewest_wells(self, demand: Demand, doses: tuple[Dose, ...]) -> tuple[Route, int] | NoRoute:
        """The route, and how many strengths the search that found it could use."""
        coverage, wanted = self._coverage(doses, 0), _set_of(demand)
        best: tuple[Route, int] | None = None
        work, fills = self._work, 0
        for wells in range(1, len(demand.doses) + MOST_LEVELS + 1):
            if not coverage.can_cover(wanted, wells):
                continue
            for levels in range(1, min(wells, MOST_LEVELS) + 1):
                styles: tuple[Style | None, ...] = ("handiest", "fullest", "smallest", None)
                volumes_matter = False
                for style in styles:
                    if best and (work <= 0 or cost(best[0])[:2] <= (wells, levels)):
                        return best
                    if style in ("fullest", "smallest") and not volumes_matter:
                        continue
                    allowed = SAMPLING_WORK if style else min(FULL_WORK, work // 3)
                    if fills and not best:  # the stock is short, which few mixtures can mend
                        allowed = min(allowed, SAMPLING_WORK // 4)
                    search = self._search(demand, doses, 0, levels, wells, allowed, style)
                    done = search.run(wanted, wells)
                    if search.best and (best is None or cost(search.best) < cost(best[0])):
                        best = search.best, wells
                    if best and (done or self._effort.hasty):
                        return best
                    work -= allowed - search.work
                    fills += search.fills
                    volumes_matter |= search.fills > 0
                    if not search.sampled and search.work > 0:
                        break
            if len(best[0].intermediates) <= wells if best else self._work - work > FRUITLESS_WORK:
                break
        return best or self._obstacle(demand, doses, fills > 0)

    @cached_property
    def _comfortable(self) -> list["Finder"]:
        """With larger least transfers, the largest first. One drop is as good as many."""
        equipment, pipette = self._equipment, self._equipment.pipette
        sizes = {pipette.min_ul * COMFORT * (pipette.min_ul > pipette.step_ul)}
        return [
            Finder(
                replace(equipment, pipette=structs.replace(pipette, min_ul=least_ul)),
                self._tolerances[0],
                self._compounds,
                self._effort,
            )
            for least_ul in sorted(sizes | {equipment.class_min_ul}, reverse=True)
            if least_ul > pipette.min_ul
        ]

    def _with_room_to_spare(
        self, demand: Demand, doses: tuple[Dose, ...], route: Route, wells: int
    ) -> Route:
        count = len(route.intermediates)
        for other in self._comfortable:
            fewest = other._equipment.steps(0, 0)[0]
            larger = [d._replace(fewest_steps=max(d.fewest_steps, fewest)) for d in demand.doses]
            easier = demand._replace(doses=larger)
            search = other._search(easier, doses, 0, route.levels, count, SAMPLING_WORK, "handiest")
            wanted = _set_of(demand)
            if search.coverage.can_cover(wanted, wells) and search.run(wanted, wells):
                return other._least_error(easier, doses, search.best or route, wells)
        return self._least_error(demand, doses, route, wells)

    def _least_error(
        self, demand: Demand, doses: tuple[Dose, ...], route: Route, wells: int
    ) -> Route:
        """Bisects the tolerances for the tightest that costs no further well or level."""
        wanted, tolerances = _set_of(demand), self._tolerances
        met, missed = 0, len(tolerances)
        while True:
            error = route.error
            while met + 1 < missed and tolerances[met + 1] >= error:
                met += 1
            if met + 1 >= missed:
                return route
            middle = (met + missed) // 2
            count, allowed = len(route.intermediates), min(SAMPLING_WORK, max(self._work // 4, 60))
            search = self._search(demand, doses, middle, route.levels, count, allowed, "handiest")
            if search.coverage.can_cover(wanted, wells) and search.run(wanted, wells):
                route, met = min(route, search.best or route, key=cost), middle
            else:
                missed = middle

    def _obstacle(self, demand: Demand, doses: tuple[Dose, ...], ran_dry: bool) -> NoRoute:
        coverage, first, last = self._coverage(doses, 0), demand.doses[0], demand.doses[-1]
        equipment, tolerance = self._equipment, self._tolerances[0]
        weakest = min(stock.concentration for stock in demand.strengths)
        if 0 < coverage.highest[last.dose] < weakest * self._dilutions.least_ratio**MOST_LEVELS:
            return NoRoute("too-weak", last.dose, proven=True)
        plenty = [stock._replace(usable_ul=1e9) for stock in demand.strengths]
        if ran_dry or any(ways_to(dose, plenty, equipment, tolerance) for dose in demand.doses):
            return NoRoute("too-little-stock", first.dose, proven=False)
        if max(stock.usable_ul for stock in demand.strengths) < equipment.well_max_ul:
            ample = Demand(demand.doses, plenty, demand.stocks, [1e9] * len(demand.left_ul))
            found = self._fewest_wells(ample, doses)
            if isinstance(found, NoRoute):
                return found
            return NoRoute("too-little-stock", first.dose, proven=False)
        for dose in demand.doses:
            alone = demand._replace(doses=[dose])
            search = self._search(alone, doses, 0, MOST_LEVELS, 10**9, SAMPLING_WORK, "handiest")
            if not search.run(_set_of(alone), MOST_LEVELS):
                return NoRoute("too-coarse", dose.dose, proven=False)
        return NoRoute("too-coarse", first.dose, proven=False)

    def _search(
        self,
        demand: Demand,
        doses: tuple[Dose, ...],
        tightened: int,
        levels: int,
        enough: int,
        work: int,
        style: Style | None,
    ) -> Search:
        coverage, tolerance = self._coverage(doses, tightened), self._tolerances[tightened]
        tools = self._equipment, self._dilutions, coverage
        return Search(demand, *tools, tolerance, levels, enough, work, style, self._effort)

    def _coverage(self, doses: tuple[Dose, ...], tightened: int) -> Coverage:
        key = (doses, tightened)
        if (coverage := self._coverages.get(key)) is None:
            coverage = Coverage(doses, self._equipment, self._tolerances[tightened])
            self._coverages[key] = coverage
        return coverage


def _set_of(demand: Demand) -> int:
    return sum(1 << dose.dose for dose in demand.doses)
