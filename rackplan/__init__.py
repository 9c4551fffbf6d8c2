"""Verified liquid-handler worklists from compound orders.

The names in `__all__` are the public API. They load on first use, so that the command line can
answer `--help` without importing numpy.
"""

from typing import TYPE_CHECKING

from rackplan.errors import InternalFault, UsageError

if TYPE_CHECKING:
    from rackplan.api import check, plan, simulate
    from rackplan.reconciling.api import ReconcileResult, reconcile
    from rackplan.results import CheckResult, PlanResult, SimulationResult
    from rackplan.stock_table import stock

__version__ = "0.1.0"
__all__ = [
    "CheckResult",
    "InternalFault",
    "PlanResult",
    "ReconcileResult",
    "SimulationResult",
    "UsageError",
    "check",
    "plan",
    "reconcile",
    "simulate",
    "stock",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'rackplan' has no attribute {name!r}")
        from rackplan.own_packages import import_own_packages

        import_own_packages()
        if name == "stock":
            from rackplan.stock_table import stock

            return stock
        if name in ("reconcile", "ReconcileResult"):
            from rackplan.reconciling import api as reconciling

            return getattr(reconciling, name)
        from rackplan import api, results

        return getattr(api if hasattr(api, name) else results, name)
