"""What `rackplan load` is asked for, and the refusal that it may answer with."""

from dataclasses import dataclass

from rackplan.errors import ExitCode
from rackplan.hotfolder.store.load_history import Stage
from rackplan.hotfolder.store.runs import Batch
from rackplan.problem_codes import catalogue


class Refusal(Exception):
    """Nothing is loaded. problem_codes/loading.toml has the codes and their exit codes."""

    def __init__(self, code: str, *lines: str) -> None:
        super().__init__("\n".join(lines))
        self.code, self.detailed_exit_code = code, catalogue()["load", code].exit_code
        self.exit_code = ExitCode(self.detailed_exit_code // 10)


@dataclass(frozen=True)
class LoadRequest:
    rack: str
    stage: Stage | None = None  # None: the whole batch
    again: bool = False
    run: str | None = None
    batch: str | None = None  # its name, or its number
    profiles: tuple[str, ...] = ()  # none: any

    def stages_of(self, batch: Batch) -> tuple[Stage, ...]:
        return (self.stage,) if self.stage else batch.stages

    def allows_run(self, name: str) -> bool:
        return self.run is None or self.run.casefold() == name.casefold()

    def allows_profile(self, name: str) -> bool:
        return not self.profiles or name.casefold() in map(str.casefold, self.profiles)

    def allows_batch(self, name: str) -> bool:
        if self.batch is None or self.batch.casefold() == name.casefold():
            return True
        return self.batch.lstrip("0") == name.rpartition("-")[2].lstrip("0")
