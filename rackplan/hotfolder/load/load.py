"""`rackplan load`: clear the method's folder, choose, verify, record, then hand over.

The record comes before the files. A load that is killed may therefore need `--again`, but no
worklist reaches an instrument unrecorded.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from rackplan.errors import UsageError
from rackplan.hotfolder.load.method_folder import MethodFolder
from rackplan.hotfolder.load.select_batch import (
    Choice,
    Refusal,
    Wish,
    choose_batch,
    choose_run,
    next_step,
    rivals,
)
from rackplan.hotfolder.store import load_history
from rackplan.hotfolder.store.load_history import Entry, History, Stage
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import cause_of, clock_time, now, printable
from rackplan.hotfolder.store.runs import (
    PLAN,
    Catalogue,
    PlanDocument,
    Run,
    VerifiedFile,
    read_plan,
    read_run,
)

_ATTEMPTS = 20  # each is lost only to another PC's successful load


@dataclass(frozen=True)
class Loaded:
    run: str
    order_sha256: str  # its start is at the foot of the printed run sheet
    batch: str
    stages: tuple[Stage, ...]
    profile: str
    dummy: bool
    racks: tuple[str, ...]
    deck: dict[str, str]
    files: dict[str, int]  # operations by file name, in running order
    next: str  # what the rack still has to come; "" for nothing
    warnings: tuple[str, ...]


def load(wish: Wish, root: Root, target: Path) -> Loaded:
    """Raises Refusal, and then leaves no worklist in `target`."""
    folder = MethodFolder(target, root)
    folder.clear()
    try:
        return _load(wish, root, folder)
    except UsageError as error:
        raise Refusal("wrong-folder", str(error)) from error
    except OSError as error:
        raise Refusal(
            "share-unusable",
            f"{error.filename or root.path} cannot be read or written: {cause_of(error)}.",
            "Check the share and this account's right to write to it, then try once more.",
        ) from error
    finally:
        folder.discard_unfinished()


def _load(wish: Wish, root: Root, folder: MethodFolder) -> Loaded:
    shelf = _Shelf(root, wish)
    first_choice = None
    for _ in range(_ATTEMPTS):
        holding = shelf.runs_holding([wish.rack])
        choice = choose_batch(wish, choose_run(wish, holding))
        run, batch = choice.run, choice.batch
        # Whoever loses a race for a batch must not be handed the rack's next one instead.
        if (first_choice := first_choice or (run.name, batch.name)) != (run.name, batch.name):
            break
        others = [other for other in shelf.runs_holding(batch.racks) if other.name != run.name]
        superseded = rivals(wish, choice, others)
        plan = shelf.plan(run.name)
        planned = next(b for b in plan.batches if b.name == batch.name)
        # The whole batch, so that no rack is dissolved for a transfer that will be refused.
        verified = _verified(root.runs / run.name, [*planned.side_files, *planned.worklists])
        worklists = [file for file in planned.worklists if file.stage in choice.stages]
        folder.prepare({f.name: verified[f.name] for f in (*planned.side_files, *worklists)})
        if not all(_supersede(root, other, choice) for other in superseded):
            continue
        entry = _entry(run.history, batch.racks)
        entry = replace(entry, batch=batch.name, stages=choice.stages, again=choice.again)
        entry = replace(entry, to=printable(str(folder.path)))
        if not load_history.append(root, root.runs / run.name, entry):
            continue
        try:
            folder.hand_over()
        except (Refusal, KeyboardInterrupt):
            folder.clear()
            _withdraw(root, run, entry)
            raise
        after = replace(run, history=History((*run.history.entries, entry)))
        return Loaded(
            run=run.name,
            order_sha256=plan.order_file.sha256,
            batch=batch.name,
            stages=choice.stages,
            profile=run.profile,
            dummy=run.dummy,
            racks=batch.racks,
            deck=planned.deck,
            files={file.name: file.operations for file in worklists},
            next=next_step(after, wish.rack),
            warnings=tuple(_warnings(choice, others, superseded)),
        )
    raise Refusal("already-loaded", f"Another PC has just loaded the batch of rack {wish.rack}.")


class _Shelf:
    """Finds runs through the catalogue, then reads those that matter afresh."""

    def __init__(self, root: Root, wish: Wish) -> None:
        if not root.runs.is_dir():
            raise Refusal(
                "wrong-folder",
                f"There is no folder {root.runs}.",
                "Check that the share is connected, and that --from names the hot folder.",
            )
        root.require_known_version()
        self._root, self._wish = root, wish
        self._plans: dict[str, PlanDocument] = {}
        self._catalogue = Catalogue(root)
        self._catalogue.refresh(histories=False)

    def plan(self, name: str) -> PlanDocument:
        if name not in self._plans:
            self._plans[name] = read_plan(self._root.runs / name)
        return self._plans[name]

    def runs_holding(self, racks: Iterable[str]) -> list[Run]:
        wanted, runs = set(racks), []
        names = [run.name for run in self._catalogue.runs if wanted.intersection(run.racks)]
        names += [name for name in self._catalogue.unreadable if self._may_hold(name, wanted)]
        for name in sorted(names):
            try:
                runs.append(read_run(self._root.runs / name, self.plan(name)))
            except OSError as error:
                if self._wish.allows_run(name):
                    raise Refusal(
                        "files-changed",
                        f"Run {name} may hold this rack, but cannot be read: {cause_of(error)}.",
                        "Mend it or move it out of the runs folder, or name another with --run.",
                    ) from error
        runs = [run for run in runs if wanted.intersection(run.racks)]
        if not runs:
            raise self._unknown_rack()
        return runs

    def _may_hold(self, name: str, racks: set[str]) -> bool:
        try:
            content = (self._root.runs / name / PLAN).read_bytes()
        except OSError:
            return True
        return any(json.dumps(rack).encode() in content for rack in racks)

    def _unknown_rack(self) -> Refusal:
        rack = self._wish.rack
        if not rack:
            return Refusal("unknown-rack", "No barcode was given. Scan the rack once more.")
        known = {name for run in self._catalogue.runs for name in run.racks}
        alike = sorted(n for n in known if n.casefold().lstrip("0") == rack.casefold().lstrip("0"))
        return Refusal(
            "unknown-rack",
            f"No run in {self._root.runs} has worklists for rack {rack}.",
            f"There is a rack {alike[0]}, but a barcode has to match exactly."
            if alike
            else "See on the status page whether its order is waiting or was rejected.",
        )


def _verified(run: Path, files: Iterable[VerifiedFile]) -> dict[str, bytes]:
    """The very bytes that were checked are the ones handed over."""
    contents, faults = {}, []
    for file in files:
        try:
            content = (run / file.path).read_bytes()
        except FileNotFoundError:
            faults.append(f"  {file.path} is missing")
            continue
        if hashlib.sha256(content).hexdigest() != file.sha256:
            faults.append(f"  {file.path} has been changed")
        contents[file.name] = content
    if faults:
        raise Refusal(
            "files-changed",
            f"Run {run.name} is not as it was verified:",
            *faults,
            "Put the original files back, or plan the order again under a new Order ID.",
        )
    return contents


def _entry(history: History, racks: Iterable[str]) -> Entry:
    return Entry(
        number=history.next_number,
        event="loaded",
        at=now(),
        by=load_history.who(),
        racks=tuple(racks),
    )


def _supersede(root: Root, other: Run, choice: Choice) -> bool:
    """Keeps `other` from being taken for the rack's next run once the chosen one is done."""
    racks = sorted(other.racks_to_load().intersection(choice.batch.racks))
    entry = _entry(other.history, racks)
    entry = replace(entry, event="superseded", superseded_by=printable(choice.run.name))
    return load_history.append(root, root.runs / other.name, entry)


def _withdraw(root: Root, run: Run, load: Entry) -> None:
    folder = root.runs / run.name
    with suppress(OSError):  # then the load stands, which is the safe side
        for _ in range(_ATTEMPTS):
            entry = _entry(load_history.read_history(folder), ())
            if load_history.append(
                root, folder, replace(entry, event="withdrawn", withdraws=load.number)
            ):
                return


def _warnings(choice: Choice, others: list[Run], superseded: list[Run]) -> Iterable[str]:
    run, racks = choice.run, set(choice.batch.racks)
    if run.dummy:
        yield f"DUMMY RUN: profile {run.profile} is for trials. Do not run these on an instrument."
    if run.status == "partial":
        yield "This order is planned in part. The run sheet lists the tubes that were skipped."
    if choice.again:
        yield "These files have been loaded before."
    loads = [entry for entry in run.history.loads() if racks.intersection(entry.racks)]
    if loads and loads[-1].batch != choice.batch.name:
        yield (
            f"This is {choice.batch.name}, and the last load was {loads[-1].batch}, on "
            f"{clock_time(loads[-1].at)}. Set the deck up for {choice.batch.name} first."
        )
    for other in superseded:
        yield f"Run {other.name} is superseded for this rack, and loads only with --run."
    if not loads:
        earlier = [(e, r) for r in others for e in r.history.loads() if racks.intersection(e.racks)]
        if earlier:
            entry, other = max(earlier, key=lambda pair: pair[0].at)
            yield (
                f"Rack {min(racks.intersection(entry.racks))} was loaded for run {other.name} on "
                f"{clock_time(entry.at)}. Check that its tubes hold what this order says."
            )
