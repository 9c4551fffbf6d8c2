"""Problems as the run sheet lists them."""

import re
from dataclasses import dataclass

from planner.problems import Place, Problem
from planner.wells import row_name

MOST_PLACES = 20
LONGEST_HEADLINE = 200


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
    lead, colon, rest = headline.partition(": ")
    if len(headline) > LONGEST_HEADLINE and colon:  # a list of tubes would bury the point
        headline, details = f"{lead}:", [rest, *details]

    words = set(re.findall(r"\w+", problem.message))
    unsaid = [place for place in problem.also_at if _cell(place) not in words]
    places = [str(place) for place in unsaid[:MOST_PLACES]]
    if (more := len(unsaid) - MOST_PLACES) > 0:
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


def _cell(place: Place) -> str:
    return f"{row_name(place.column - 1)}{place.row}" if place.row and place.column else ""
