"""Finds the runs that hold a rack."""

import json
from collections.abc import Iterable

from rackplan.hotfolder.load.request import LoadRequest, Refusal
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.run_index import RunIndex
from rackplan.hotfolder.store.runs import PLAN, PlanDocument, Run, read_plan, read_run
from rackplan.hotfolder.store.wording import cause_of


class RunFinder:
    """The index says which runs to look at. Those are read from disk, as it may be old."""

    def __init__(self, root: Root, request: LoadRequest) -> None:
        if not root.runs.is_dir():
            raise Refusal(
                "wrong-folder",
                f"There is no folder {root.runs}.",
                "Check that the share is connected, and that --from names the hot folder.",
            )
        root.require_known_version()
        self._root, self._request = root, request
        self._plans: dict[str, PlanDocument] = {}
        self._index = RunIndex(root)
        self._index.refresh(histories=False)

    def plan(self, name: str) -> PlanDocument:
        if name not in self._plans:
            self._plans[name] = read_plan(self._root.runs / name)
        return self._plans[name]

    def runs_holding(self, racks: Iterable[str]) -> list[Run]:
        wanted, runs = set(racks), []
        names = [run.name for run in self._index.runs if wanted.intersection(run.racks)]
        names += [name for name in self._index.unreadable if self._may_hold(name, wanted)]
        for name in sorted(names):
            try:
                runs.append(read_run(self._root.runs / name, self.plan(name)))
            except OSError as error:
                if self._request.allows_run(name):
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
        rack = self._request.rack
        if not rack:
            return Refusal("unknown-rack", "No barcode was given. Scan the rack once more.")
        known = {name for run in self._index.runs for name in run.racks}
        alike = sorted(n for n in known if n.casefold().lstrip("0") == rack.casefold().lstrip("0"))
        return Refusal(
            "unknown-rack",
            f"No run in {self._root.runs} has worklists for rack {rack}.",
            f"There is a rack {alike[0]}, but a barcode has to match exactly."
            if alike
            else "See on the status page whether its order is waiting or was rejected.",
        )
