"""Whether a run folder holds its worklists, all of them and nothing else."""

import hashlib
import os
from pathlib import Path

from simulator.faults import FaultLog, at_line
from simulator.order_file import Batch, File

# What a file manager leaves in any folder that it shows.
_LITTER = {"thumbs.db", "desktop.ini", ".ds_store"}


def read_worklist(folder: Path, file: File, faults: FaultLog, warnings: FaultLog) -> bytes | None:
    content = _read(folder, file.path, faults)
    if content is not None and hashlib.sha256(content).hexdigest() != file.sha256:
        warnings.add("changed-file", file.path, "The file has changed since it was planned.")
        if not content.endswith(b"\n"):
            last_line = content.count(b"\n") + 1
            faults.add(
                "cut-short", at_line(file.path, last_line), "The file stops before the line's end."
            )
    return content


def check_side_files(folder: Path, batch: Batch, faults: FaultLog) -> None:
    for path, sha256 in batch.side_files.items():
        content = _read(folder, path, faults)
        if content is not None and hashlib.sha256(content).hexdigest() != sha256:
            faults.add(
                "changed-file",
                path,
                "The file has changed since it was planned. It governs how the instrument reads "
                "the worklists, so they may not pour as they do here.",
            )


def check_for_extra_files(folder: Path, batches: tuple[Batch, ...], faults: FaultLog) -> None:
    listed = {file.path for batch in batches for file in batch.files}
    listed.update(path for batch in batches for path in batch.side_files)
    for parent, folders, names in os.walk(folder / "worklists"):
        folders.sort()
        within = Path(parent).relative_to(folder).as_posix()
        for name in sorted(names):
            path = f"{within}/{name}"
            if path not in listed and name.lower() not in _LITTER:
                faults.add(
                    "extra-file", path, "It is not part of this run, and a method might pick it up."
                )


def _read(folder: Path, path: str, faults: FaultLog) -> bytes | None:
    try:
        return (folder / path).read_bytes()
    except FileNotFoundError:
        faults.add("missing-file", path, "The file is missing.")
    except OSError as error:
        faults.add("missing-file", path, f"The file cannot be read: {error.strerror}.")
    return None
