"""One try at a whole order: every volume, or what is in the way. Remedies are checked with it.

stocks ─▶ hop ─▶ the solver ─▶ nearest ─▶ topoffs ─▶ solvent_wells
"""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Bools, Floats, Ints, any_by, first_by, sum_by, where_true
from planner.order import Deliveries, Order, WellRole
from planner.plan import DeliveryPlans, Transfers, WellPlans
from planner.routes.deliveries import delivered, missed_wells
from planner.routes.faults import WellFault
from planner.routes.hop import is_plain
from planner.routes.nearest import give_nearest
from planner.routes.solvent_wells import supply_solvent
from planner.routes.stocks import Chosen, choose_tubes
from planner.routes.topoffs import find_topoffs
from planner.routes.volumes import Solved, solve_hop
from planner.schedule.trips import added_by_head
from planner.solver.strategies import unserved_tubes
from planner.wording import counted


@dataclass(frozen=True)
class Attempt:
    asked: Order  # with the tube that each delivery takes, or its first
    order: Order  # the same, with any plates that were added
    solved: Solved
    nearest: Bools  # the tubes that give only the closest that they can
    transfers: Transfers
    wells: WellPlans
    deliveries: DeliveryPlans
    faults: list[WellFault]

    @property
    def works(self) -> bool:
        return not self.faults and not self.solved.solution.unserved.any()


def attempt(order: Order, left_out: Bools | None = None) -> Attempt:
    """`left_out`: wells that are not to be made."""
    if left_out is None:
        left_out = np.zeros(len(order.wells), dtype=bool)
    # Trials that are bound to fail are carried along as inf and NaN.
    with np.errstate(all="ignore"):
        order, parts, of_part, faults = _with_tubes_chosen(order, left_out)
        solved = solve_hop(parts)
        nearest = np.zeros(len(order.sources), dtype=bool)
        if order.settings.nearest:
            nearest = give_nearest(parts, solved)
        transfers, known_ul = _transfers(order, parts, of_part, solved, nearest)
        served = solved.solution.served[parts.deliveries.source]
        made = any_by(of_part, served, len(order.deliveries))
        found = _with_solvent(order, transfers, made, left_out, known_ul)
        full, transfers, wells, more_faults = found
        deliveries = delivered(full, transfers, wells, made, nearest)
        faults += more_faults or missed_wells(full, deliveries)
    return Attempt(order, full, solved, nearest, transfers, wells, deliveries, faults)


def failing_tubes(order: Order) -> Ints:
    """Empty only if the whole order works. A well that fails is stood for by its tubes, or any."""
    if is_plain(order):
        return where_true(unserved_tubes(order))
    tried = attempt(replace(order, settings=replace(order.settings, nearest=False)))
    failing, asked = tried.solved.solution.unserved, tried.order.deliveries
    for fault in tried.faults:
        failing[asked.source[np.isin(asked.well, fault.wells)]] = True
    failing[0] |= bool(tried.faults) and not failing.any()
    return where_true(failing)


def _with_tubes_chosen(order: Order, left_out: Bools) -> tuple[Order, Order, Ints, list[WellFault]]:
    """The order, the same with a delivery for each part that is to be made, and each part's own."""
    asked = order.deliveries
    wanted = where_true(~left_out[asked.well])
    if len(wanted) == len(asked) and not order.stocks:
        return order, order, wanted, []
    chosen = choose_tubes(replace(order, deliveries=asked.take(wanted)))
    of_part, source = wanted[chosen.delivery], np.array(asked.source)
    source[wanted] = chosen.source[first_by(chosen.delivery, of_part >= 0, len(wanted))]
    order = replace(order, deliveries=replace(asked, source=source))
    short = chosen.short & (not order.settings.nearest)
    keep = ~short[chosen.delivery]
    parts = replace(order, deliveries=_parts(order, chosen, of_part).take(keep))
    return order, parts, of_part[keep], _shortages(order, wanted[short])


def _parts(order: Order, chosen: Chosen, of_part: Ints) -> Deliveries:
    whole = order.deliveries.take(of_part)
    return replace(
        whole,
        source=chosen.source,
        amount=whole.amount * chosen.share,
        volume_ul=whole.volume_ul * chosen.share,
        final_concentration=whole.final_concentration * chosen.share,
    )


def _shortages(order: Order, short: Ints) -> list[WellFault]:
    if not len(short):
        return []
    asked = order.deliveries
    short = short[np.argsort(asked.well[short], kind="stable")]
    stock = asked.stock[short[0]]
    ordered, missing = (asked.stock == stock).sum(), (asked.stock[short] == stock).sum()
    message = (
        f"The {counted(len(order.stocks[stock]), 'tube')} of "
        f"{order.sources.compound[asked.source[short[0]]]} have enough for only "
        f"{ordered - missing:,} of its {counted(ordered, 'well')}, as their dead volume must stay."
    )
    return [WellFault("not-enough-compound", np.unique(asked.well[short]), message)]


def _transfers(
    order: Order, parts: Order, of_part: Ints, solved: Solved, nearest: Bools
) -> tuple[Transfers, Floats]:
    """Also each well's top-off where the solver has found it, and NaN elsewhere."""
    solution, asked, sources = solved.solution, parts.deliveries, order.sources
    volumes, volume_ul = solution.volumes, solved.volume_ul
    strength = np.where(
        solved.hop.sources.amount_unknown,
        np.where(sources.amount_unknown, np.nan, sources.amount / sources.volume_ul),
        volumes.tube.concentration,
    )
    transfers = Transfers.of(
        from_vessel=asked.source,
        well=asked.well,
        source=asked.source,
        delivery=of_part,
        volume_ul=volume_ul,
        amount=volume_ul * strength[asked.source],
        by_head=solved.per_delivery(volumes.draw.by_head),
    )
    topoff_ul = solved.per_delivery(volumes.draw.topoff_ul)
    is_known = (topoff_ul > 0) | ~np.isnan(solved.hop.wells.final_ul[: len(asked)])
    is_known &= ~nearest[asked.source] & solution.served[asked.source]
    known_ul = np.full(len(order.wells), np.nan)
    known_ul[asked.well[is_known]] = topoff_ul[is_known]
    return transfers if volume_ul.all() else transfers.take(volume_ul > 0), known_ul


def _with_solvent(
    order: Order, transfers: Transfers, served: Bools, left_out: Bools, known_ul: Floats
) -> tuple[Order, Transfers, WellPlans, list[WellFault]]:
    """`served` has an entry for each delivery."""
    made = any_by(order.deliveries.well, served, len(order.wells))
    made |= (order.wells.role == WellRole.SOLVENT.value) & ~left_out
    transferred_ul = sum_by(transfers.well, transfers.volume_ul, len(made))
    topoffs = find_topoffs(order, made, transferred_ul, known_ul)
    topoff_ul, wells = np.where(topoffs.from_sources, 0.0, topoffs.volume_ul), order.wells
    labware = [plate.labware for plate in order.plates]
    plans = WellPlans.of(
        made=made,
        volume_ul=wells.initial_ul + transferred_ul + topoffs.volume_ul,
        topoff_ul=topoff_ul,
        topoff_by_head=added_by_head(
            order.profile, labware, wells.plate, wells.row, wells.column, topoff_ul
        ),
        solvent_first=order.settings.solvent_first,
    )
    if not topoffs.from_sources.any():
        return order, transfers, plans, topoffs.faults
    supply = supply_solvent(order, topoffs.volume_ul - topoff_ul)
    drawn, channels, prefill_ul = supply.transfers, order.profile.channels, supply.prefill_ul
    taken_ul = drawn.volume_ul * (1 + channels.loss_fraction) + channels.loss_ul
    taken_ul = sum_by(drawn.from_vessel, taken_ul, len(supply.order.vessels))[len(order.vessels) :]
    added = WellPlans.of(
        made=prefill_ul > 0, volume_ul=prefill_ul - taken_ul, topoff_ul=0.0, prefill_ul=prefill_ul
    )
    return supply.order, transfers.then(drawn), plans.then(added), topoffs.faults + supply.faults
