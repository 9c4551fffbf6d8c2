from planner.order import Order
from planner.problems import Problem, Severity
from planner.solver.solution import Solution


def refusals(order: Order, solution: Solution, severity: Severity) -> list[Problem]:
    return []
