"""Deals the doses out to vessels, and adds a twin wherever a well would run dry."""

from collections.abc import Sequence
from typing import NamedTuple

from planner.routes.intermediates.model import FUZZ, Dose, Draw, Equipment, Intermediate, Route


class Strength(NamedTuple):
    """One strength of the compound: some stocks, or an intermediate and its twins."""

    concentration: float
    usable_ul: float  # of one vessel; for stocks, of the fullest
    level: int
    parent: int = -1  # index among the solutions
    transfer_ul: float = 0.0
    prefill_ul: float = 0.0


class Wanted(NamedTuple):
    dose: int
    amount: float
    replicates: int
    fewest_steps: int
    most_steps: int
    background: float

    @classmethod
    def of(cls, index: int, dose: Dose, equipment: Equipment) -> "Wanted":
        steps = equipment.steps(dose.least_ul, dose.most_ul)
        return cls(index, dose.amount, dose.replicates, *steps, dose.background)


class Way(NamedTuple):
    """A dose from one solution."""

    error: float
    volume_ul: float
    solution: int


def ways_to(
    dose: Wanted, solutions: Sequence[Strength], equipment: Equipment, tolerance: float
) -> list[Way]:
    """Those within tolerance, the closest first."""
    step_ul, ways = equipment.pipette.step_ul, []
    _, amount, _, fewest, most, background = dose
    for index, solution in enumerate(solutions):
        strength = solution.concentration
        exact = amount / (strength - background) / step_ul if strength > background else most
        steps = min(max(round(exact), fewest), most)
        if steps * step_ul > (most_ul := equipment.most_from(solution.usable_ul)):
            steps = int(most_ul / step_ul + 1e-7)
        if steps >= fewest:
            error = abs(strength / (amount / (steps * step_ul) + background) - 1)
            if error <= tolerance + FUZZ:
                ways.append(Way(error, round(steps * step_ul, 9), index))
    ways.sort()
    return ways


class Bench:
    """The vessels of each solution, and what is left in them."""

    def __init__(
        self,
        solutions: Sequence[Strength],
        stocks: Sequence[list[int]],  # the vessels of the first solutions
        left_ul: Sequence[float],
        equipment: Equipment,
    ) -> None:
        self._solutions, self._equipment = solutions, equipment
        self._vessels = [*stocks, *([] for _ in solutions[len(stocks) :])]
        self.left_ul = list(left_ul)
        self._wells: list[Intermediate] = []
        self.draws: list[Draw] = []

    @property
    def route(self) -> Route:
        return Route(tuple(self._wells), tuple(self.draws))

    def add_well(self, solution: int) -> bool:
        """False where the stocks run out."""
        made = self._solutions[solution]
        if made.parent < 0:
            return False
        drawn_ul = self._equipment.drawn_ul(made.transfer_ul)
        parents = self._vessels[made.parent]
        parent = next((v for v in parents if self.left_ul[v] + FUZZ >= drawn_ul), None)
        if parent is None:
            if not self.add_well(made.parent):
                return False
            parent = parents[-1]
        self.left_ul[parent] -= drawn_ul
        self._vessels[solution].append(len(self.left_ul))
        self.left_ul.append(made.usable_ul)
        transfer_ul = round(made.transfer_ul, 9)
        well = Intermediate(parent, transfer_ul, made.prefill_ul, made.concentration, made.level)
        self._wells.append(well)
        return True

    def pour(self, dose: int, replicates: int, ways: Sequence[Way]) -> int:
        """From the vessels that there are. Gives the replicates that are still to be made."""
        for way in ways:
            for vessel in self._vessels[way.solution]:
                replicates = self._pour_from(vessel, dose, replicates, way)
                if not replicates:
                    return 0
        return replicates

    def pour_with_twins(self, dose: int, replicates: int, ways: Sequence[Way]) -> bool:
        replicates = self.pour(dose, replicates, ways)
        if replicates:
            for way in sorted(ways, key=lambda way: way.volume_ul):
                while replicates and self.add_well(way.solution):
                    replicates = self._pour_from(len(self.left_ul) - 1, dose, replicates, way)
        return not replicates

    def _pour_from(self, vessel: int, dose: int, replicates: int, way: Way) -> int:
        drawn_ul = self._equipment.drawn_ul(way.volume_ul)
        poured = min(replicates, int((self.left_ul[vessel] + FUZZ) / drawn_ul))
        if poured > 0:
            self.left_ul[vessel] -= poured * drawn_ul
            self.draws.append(Draw(dose, vessel, way.volume_ul, poured, way.error))
        return replicates - max(poured, 0)


class Demand(NamedTuple):
    """The doses that need intermediates, and the stocks as the other doses leave them."""

    doses: list[Wanted]
    strengths: list[Strength]
    stocks: list[list[int]]  # the vessels of each strength
    left_ul: list[float]


def fill(
    demand: Demand, solutions: Sequence[Strength], equipment: Equipment, tolerance: float
) -> Route | None:
    """Each dose from its closest solution, or from its strongest where that saves a twin."""
    doses = [(dose, ways_to(dose, solutions, equipment, tolerance)) for dose in demand.doses]
    if not all(ways for _, ways in doses):
        return None
    made = range(len(demand.stocks), len(solutions))
    best = None
    for sparing in (False, True):
        if sparing:
            doses = [(dose, sorted(ways, key=lambda way: way.volume_ul)) for dose, ways in doses]
        doses.sort(key=lambda entry: (len(entry[1]), -entry[1][0].volume_ul))
        bench = Bench(solutions, demand.stocks, demand.left_ul, equipment)
        if all(bench.add_well(solution) for solution in made) and all(
            bench.pour_with_twins(dose.dose, dose.replicates, ways) for dose, ways in doses
        ):
            route = bench.route
            if len(route.intermediates) == len(made):
                return route
            if best is None or len(route.intermediates) < len(best.intermediates):
                best = route
    return best
