"""What the watcher asks the worker to plan."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class PlanRequest:
    order: Path
    recipe: Path | None
    scans: tuple[Path, ...]
    profile: str | None
    dropped_in: Path  # where a profile file that the order names is looked for
    root: Path
