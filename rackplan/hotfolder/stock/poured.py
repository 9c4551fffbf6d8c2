"""What the simulator finds in a run's labware, stage by stage, as the stock record holds it."""

from collections.abc import Sequence
from math import isnan
from pathlib import Path

from rackplan.hotfolder.stock.holdings import Holding, Tube
from simulator import OrderFileError
from simulator.stages import Held, StageStates


class Poured:
    def __init__(self, folder: Path, batches: set[str]) -> None:
        self.fault = ""  # why it cannot be poured
        try:
            self._states = StageStates(folder, batches)
        except OrderFileError as error:
            if isinstance(error.__context__, OSError) and (folder / "order.json").exists():
                raise error.__context__ from None  # a fault of the share, which may pass
            self.fault = str(error)

    def before(self, batch: str, stages_run: Sequence[str]) -> list[Holding]:
        """What the run takes the batch's source racks to hold."""
        found = self._states.after(batch, stages_run)
        return [holding_of(held, dried=False) for held in found if not held.is_plate]

    def after(
        self, batch: str, stages_run: Sequence[str], is_last: bool
    ) -> list[tuple[Holding, bool]]:
        """Each rack and plate that holds anything, and whether that is all of it."""
        found = self._states.after(batch, stages_run)
        pairs = [
            (holding_of(held, dried=is_last and held.is_finished), held.is_whole) for held in found
        ]
        return [(holding, whole) for holding, whole in pairs if holding.tubes]


def holding_of(held: Held, *, dried: bool, with_empty: bool = False) -> Holding:
    def known(values: list[float]) -> list[float | None]:
        return [None if isnan(value) else float(f"{value:.9g}") for value in values]

    volumes = [
        0.0 if dried and dry else ul for ul, dry in zip(held.volume_ul, held.dry_down, strict=True)
    ]
    rows = zip(
        held.well,
        held.compound,
        held.barcode,
        known(volumes),
        known(held.amount),
        [held.unit] * len(volumes),
        known(held.max_concentration),
        known(held.max_ul),
        known(held.dead_ul),
        strict=True,
    )
    tubes = [Tube(*row) for row in rows]
    if held.is_plate and not with_empty:
        tubes = [well for well in tubes if well.volume_ul or well.amount]
    return Holding(held.name, held.labware, tuple(tubes), held.is_plate)
