"""What is wrong with a profile, all of it at once."""

from collections.abc import Iterable
from difflib import get_close_matches

Fault = tuple[str, str]  # where, message


class ProfileError(Exception):
    """A profile that cannot be found, read or used."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(f"{where}: {message}" for where, message in self.faults)


def nearest_hint(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word or, where none is near, all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Known: {', '.join(by_lower_case.values())}."
