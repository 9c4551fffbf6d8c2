"""Problems as the run sheet lists them."""

from dataclasses import dataclass

from planner.problems import Problem

MOST_PLACES = 20


@dataclass(frozen=True)
class ProblemCard:
    severity: str
    code: str
    where: str
    headline: str
    details: list[str]
    remedies: list[str]
    also_at: str


def problem_card(problem: Problem) -> ProblemCard:
    headline, *details = problem.message.split("\n")
    places = [str(place) for place in problem.also_at[:MOST_PLACES]]
    if (more := len(problem.also_at) - MOST_PLACES) > 0:
        places.append(f"and {more:,} more")
    return ProblemCard(
        problem.severity,
        problem.code,
        problem.where,
        headline,
        details,
        [remedy.text for remedy in problem.remedies],
        "; ".join(places),
    )
