"""The order's own words as one kind of file may write them."""

from functools import cached_property

import numpy as np

from planner.arrays import Texts
from planner.order import Order
from planner.plan import Slot
from writers.safe_text import FieldText


class Names:
    """Made safe over the whole order, so that a name is the same in every batch."""

    def __init__(self, order: Order, field_text: FieldText) -> None:
        self._order = order
        self._field_text = field_text
        self.solvent = field_text.made_safe([order.settings.solvent])[0]
        self.order_id = field_text.made_safe([order.settings.order_id])[0]

    def of_slot(self, slot: Slot) -> str:
        return self._of_labware[slot.name] if slot.holder >= 0 else self.solvent

    @cached_property
    def compounds(self) -> Texts:
        """By source, and a blank for the source -1."""
        compounds = self._order.sources.compound.tolist()
        return np.array([*self._field_text.made_safe(compounds), ""], dtype=object)

    @cached_property
    def _of_labware(self) -> dict[str, str]:
        names = [holder.name for holder in self._order.holders]
        return dict(zip(names, self._field_text.made_safe(names), strict=True))
