"""What a reconciliation and a survey tell the stock record."""

from collections import defaultdict
from pathlib import Path

from msgspec.structs import replace

from planner.intake.cells.wells import read_well
from planner.wells import well_name
from planner.wording import counted
from rackplan.hotfolder.stock import loads
from rackplan.hotfolder.stock.poured import holding_of
from rackplan.hotfolder.stock.record import Origin, StockRecord
from rackplan.hotfolder.store.load_history import HistoryEntry
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import now
from rackplan.hotfolder.store.runs import Run
from rackplan.hotfolder.store.wording import printable
from rackplan.logs.record import Log
from rackplan.reconciling.flow import Reconciled
from rackplan.reconciling.request import refusal
from simulator.stages import StageStates


def record_start_of(
    root: Root, stopped: Run, entry: HistoryEntry, new_run: Path, reconciled: Reconciled
) -> None:
    """A load records its whole stage as done. This puts right what the stop left undone."""
    record = StockRecord(root)
    loads.catch_up(root, record, [stopped])
    origin = Origin(loads.event_of(entry), entry.at, printable(stopped.name), "reconciled")
    last_used = max((load.at for load in stopped.history.loads()), default=stopped.created)
    for held in StageStates(new_run, ()).at_start(reconciled.touched):
        state = record.state(held.name)
        if state and state.origin.run not in reconciled.runs and state.origin.at > last_used:
            continue  # something else has happened to it since
        holding = holding_of(held, dried=held.is_finished, with_empty=not held.is_whole)
        if holding.tubes or state:
            record.add(holding, origin, whole=held.is_whole)


def record_survey(root: Root, runs: list[Run], survey: Log, event: str) -> str:
    """Gives what was recorded, as a sentence. Each well keeps its concentration."""
    record = StockRecord(root)
    loads.catch_up(root, record, runs)
    by_plate: dict[str, dict[str, float]] = defaultdict(dict)
    for spot, volume_ul in survey.survey:
        if min(position := read_well(spot.well)) >= 0:
            by_plate[spot.barcode][well_name(*position)] = volume_ul
    known = {holding.name: holding for holding in record.holdings(by_plate)}
    if not by_plate or (unknown := by_plate.keys() - known.keys()):
        what = f"The stock record has no plate {min(unknown)}." if by_plate else "It has no volume."
        remedy = "A survey without a barcode must be named after its plate, and nothing else."
        raise refusal("other-runs-log", survey.name, what, remedy)
    count = 0
    for name, measured in by_plate.items():
        tubes = tuple(
            replace(
                t, volume_ul=ul, amount=t.amount and float(f"{t.amount * ul / t.volume_ul:.9g}")
            )
            for t in known[name].present
            if t.volume_ul and (ul := measured.get(t.well))
        )
        origin = Origin(event, now(), "", f"survey {printable(survey.name)}")
        record.add(replace(known[name], tubes=tubes), origin)
        count += len(tubes)
    return f"The volumes of {counted(count, 'well')} of {', '.join(by_plate)} are recorded."
