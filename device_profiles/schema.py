"""What a resolved device profile holds. It is stored whole in each run's order.json."""

from typing import Literal

import msgspec


class Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A TOML table: immutable, and an unknown key is an error."""


class Labware(Table, frozen=True, kw_only=True):
    name: str
    kind: Literal["tubes", "plate", "trough"]
    rows: int
    columns: int
    max_ul: float  # working volume of one well, or of the whole trough
    dead_ul: float
    liftable: bool = False  # single tubes can be taken out by hand
    fits_head: bool = True  # its wells are on the standard 9, 4.5 or 2.25 mm pitch
    figures_from: str = "assumed"


class Pipette(Table, frozen=True, kw_only=True):
    min_ul: float
    max_ul: float
    step_ul: float
    loss_ul: float = 0.0  # lost from the source tube per transfer ...
    loss_fraction: float = 0.0  # ... plus this share of its volume


class Channels(Pipette, frozen=True, kw_only=True):
    count: int = 8


class Head(Pipette, frozen=True, kw_only=True):
    rows: int = 8
    columns: int = 12
    partial_tips: bool = False


class Solvent(Table, frozen=True, kw_only=True):
    """Dilution and top-off. max_ul is at least twice min_ul, so any volume splits into trips."""

    min_ul: float
    max_ul: float
    step_ul: float


class Deck(Table, frozen=True, kw_only=True):
    """The labels that worklists use. The length of each list is the deck's capacity."""

    racks: tuple[str, ...]
    plates: tuple[str, ...]
    troughs: tuple[str, ...] = ()  # solvent for the channels
    trough_labware: str = "trough-100ml"
    reservoirs: tuple[str, ...] = ()  # solvent for the head; with none, the head adds no solvent
    reservoir_labware: str = "reservoir-200ml"


class Profile(Table, frozen=True, kw_only=True):
    format: int
    name: str
    description: str = ""
    dummy: bool = False  # not for an instrument
    channels: Channels
    head: Head | None = None
    solvent: Solvent | None = None  # None: nothing can add solvent
    solvent_instrument: "Profile | None" = None  # runs the dilution and top-off stages instead
    deck: Deck
    labware: dict[str, Labware]  # the catalogue, with the site's own entries

    @property
    def for_solvent(self) -> "Profile":
        """The profile whose pipettes, deck and file formats the solvent stages use."""
        return self.solvent_instrument or self
