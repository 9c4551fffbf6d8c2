"""How much searching for routes the remedies of one refusal may do."""

from planner.order import Order
from planner.routes.attempt import works
from planner.routes.intermediates.effort import Effort

# In steps of the search, of which about 60,000 take a second. Each figure has a part for each tube.
IN_ALL, IN_ALL_PER_TUBE = 30_000, 1_500
# What a try may take however little is left, so that the last remedies are tried too.
AT_LEAST, AT_LEAST_PER_TUBE = 600, 150
# The share of what is left that one try may take: a hasty one, and one in full.
HASTY_SHARE, FULL_SHARE = 0.1, 0.6


def effort_for(order: Order) -> Effort:
    return Effort(IN_ALL + IN_ALL_PER_TUBE * len(order.sources))


class Allowance:
    def __init__(self, order: Order) -> None:
        self._left = effort_for(order).steps
        self.ran_out = False  # in the latest try

    def works(self, order: Order, hasty: bool = False) -> bool:
        """A hasty yes is only a hint."""
        least = AT_LEAST + AT_LEAST_PER_TUBE * int(order.asked_for().sum())
        steps = max(self._left * (HASTY_SHARE if hasty else FULL_SHARE), least)
        effort = Effort(steps, hasty=hasty)
        found = works(order, effort)
        self._left -= steps - effort.steps
        self.ran_out = effort.steps < 0
        return found
