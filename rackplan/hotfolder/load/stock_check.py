"""Refuses a load whose run takes its tubes to hold what they no longer do."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rackplan.hotfolder.load.request import Refusal
from rackplan.hotfolder.load.select_batch import SelectedBatch
from rackplan.hotfolder.stock import loads
from rackplan.hotfolder.stock.holdings import contradictions
from rackplan.hotfolder.stock.record import StockRecord
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.runs import PlanDocument, Run
from rackplan.hotfolder.store.wording import clock_time

if TYPE_CHECKING:
    from rackplan.hotfolder.stock.poured import Poured

_MOST_LISTED = 5


def pour_and_check(
    root: Root, selected: SelectedBatch, plan: PlanDocument, others: Sequence[Run]
) -> "Poured | None":
    """Gives what the batch will leave, for the record. None for a dummy run, which leaves none."""
    run, batch, record = selected.run, selected.batch, StockRecord(root)
    if run.dummy:
        return None
    loads.catch_up(root, record, [run, *others])
    poured = loads.pour(root, run, {batch.name})
    if poured.fault:
        return poured
    own = {loads.event_of(entry) for entry in run.history.loads()}
    begun = {rack for entry in run.history.loads() for rack in entry.racks}
    listed, known = [], []
    for holding in poured.before(
        batch.name, batch.stages[: batch.stages.index(selected.stages[0])]
    ):
        state = record.state(holding.name)
        is_replaced = plan.replaces_stock and holding.name not in begun
        if state and state.origin.event not in own and not is_replaced:
            listed.append(holding)
            known.append(state.holding)
    if not any(contradictions(listed, known)):
        return poured
    # A tube may have been used in another rack since, and have come back.
    if not (found := list(contradictions(listed, record.holdings()))):
        return poured
    state = record.state(found[0].known_in)
    assert state
    origin = state.origin
    raise Refusal(
        "stock-differs",
        f"Run {run.name} was planned for tubes as they no longer are. Rack {state.name} was last "
        f"used on {clock_time(origin.at)}" + (f", for run {origin.run}:" if origin.run else ":"),
        *(f"  {each}" for each in found[:_MOST_LISTED]),
        *([f"  and {len(found) - _MOST_LISTED:,} more"] if found[_MOST_LISTED:] else []),
        "Part of its order may have been made, so do not drop that again. Move this run out of the "
        "runs folder, and order only what is missing."
        if begun or run.reconciled
        else "Move this run out of the runs folder, and drop its order again with a new Order ID.",
        'Set "Source state" to stock to start from what the tubes hold now, or to order if they '
        "really are as listed.",
    )
