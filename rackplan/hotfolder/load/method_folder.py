"""The folder that an instrument's method reads its worklists from."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rackplan.hotfolder.load.request import Refusal
from rackplan.hotfolder.store.disk import unique_name, write_durably
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.runs import PLAN
from rackplan.hotfolder.store.wording import cause_of
from rackplan.publish import rename_with_retries

# The names that the profiles give worklists. These are cleared even when no run is found. A looser
# pattern would also delete a site's own files, such as 1-prime.gwl.
WORKLIST_NAME = re.compile(
    r"(1-dilute(-head)?|2-stamp|2-transfer|3-topoff(-head)?)\.(gwl|csv)|protocol\.py", re.IGNORECASE
)
_PROTOCOL, _OUR_FIRST_WORDS = "protocol.py", b"# Written by rackplan."
_SCHEMA = "schema.ini"
_UNFINISHED = ".rackplan-loading-"


class MethodFolder:
    def __init__(self, path: Path, root: Root) -> None:
        self.path = path.absolute()
        self._prepared: dict[Path, tuple[Path, bytes]] = {}  # by final name
        self._other_names: set[str] = set()  # of the run's worklists, in lower case
        real = Path(os.path.realpath(path))
        kept = (root.runs, root.rejected, root.inbox, root.state.parent)
        in_a_run = real.parent.name == "worklists" and os.path.lexists(real.parents[1] / PLAN)
        if in_a_run or any(real.is_relative_to(os.path.realpath(folder)) for folder in kept):
            raise Refusal(
                "wrong-folder",
                f"{path} holds orders or runs, and loading would delete worklists there.",
                "Give --to the folder that the instrument's method reads.",
            )

    def clear(self) -> None:
        """Remove every worklist that can be removed, then refuse if any is left."""
        try:
            ours = [entry for entry in self.path.iterdir() if self._is_ours(entry)]
        except FileNotFoundError:
            return
        except NotADirectoryError:
            raise Refusal("wrong-folder", f"{self.path} is a file, not a folder.") from None
        except OSError as error:
            raise self._unusable(error) from error
        stuck = []
        for file in ours:
            try:
                file.unlink(missing_ok=True)
            except OSError as error:
                stuck.append(f"  {file.name}: {cause_of(error)}")
        if stuck:
            raise Refusal(
                "target-unusable",
                f"Files of an earlier load cannot be removed from {self.path}. DO NOT RUN THEM.",
                *sorted(stuck),
                "End the method or close the program that has them open, then try once more.",
            )

    def clear_also(self, names: Iterable[str]) -> None:
        """Treat the files that a run lists as worklists too, whatever they are called."""
        if others := {name.casefold() for name in names if not self._is_worklist(name)}:
            self._other_names |= others
            self.clear()

    def prepare(self, files: dict[str, bytes]) -> None:
        """Write the files under names that no method reads."""
        self.discard_unfinished()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            for name, content in files.items():
                if os.path.lexists(self.path / name):
                    raise Refusal(
                        "target-unusable",
                        f"{self.path / name} was not put there by this load, and is in the way.",
                        "Move it, or give the worklists a folder of their own.",
                    )
                unfinished = self.path / f"{_UNFINISHED}{unique_name()}"
                self._prepared[self.path / name] = unfinished, content
                write_durably(unfinished, content)
        except OSError as error:
            raise self._unusable(error) from error

    def hand_over(self) -> None:
        try:
            for final, (unfinished, _) in self._prepared.items():
                rename_with_retries(unfinished, final)
            there = {file: file.read_bytes() for file in self.path.iterdir() if self._is_ours(file)}
        except OSError as error:
            raise self._unusable(error) from error
        if there != {final: content for final, (_, content) in self._prepared.items()}:
            raise Refusal(
                "target-unusable", f"Another program changed {self.path} during the load."
            )
        self._prepared = {}

    def discard_unfinished(self) -> None:
        for unfinished, _ in self._prepared.values():
            with suppress(OSError):
                unfinished.unlink(missing_ok=True)
        self._prepared = {}

    def _unusable(self, error: OSError) -> Refusal:
        return Refusal("target-unusable", f"{self.path} cannot be written: {cause_of(error)}.")

    def _is_worklist(self, name: str) -> bool:
        return bool(WORKLIST_NAME.fullmatch(name)) or name.casefold() in self._other_names

    def _is_ours(self, file: Path) -> bool:
        if file.name.casefold() == _PROTOCOL:  # any site may have one of its own
            return file.is_file() and file.read_bytes().startswith(_OUR_FIRST_WORDS)
        if file.name.casefold() != _SCHEMA:
            return self._is_worklist(file.name) or file.name.startswith(_UNFINISHED)
        # A site may keep a schema.ini of its own here. Ours describes worklists and nothing else.
        sections = re.findall(r"(?m)^\s*\[(.*)\]", file.read_text("latin-1"))
        return bool(sections) and all(map(self._is_worklist, sections))
