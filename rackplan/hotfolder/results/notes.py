"""The note by which a technician says where a run stopped, or settles what was in doubt."""

import re
from dataclasses import dataclass

from rackplan.logs.record import unreadable

_KEYS = ("run", "stopped after", "ran", "did not run", "lost")
_LINE = re.compile(r'"?([^:,;\t"]+?)"?\s*[:,;\t]\s*"?(.*?)"?[,;\s]*')
_MOST_CHARACTERS = 100_000


@dataclass(frozen=True)
class Note:
    run: str
    stopped_after: str
    ran: tuple[str, ...]
    did_not_run: tuple[str, ...]
    lost: tuple[str, ...]


def is_note(text: str) -> bool:
    """No order has a line of these kinds, and so a mistyped note is still known as one."""
    keys = [key for _, key, _ in _lines(text[:2000])]
    return "stopped after" in keys or (keys[:1] == ["run"] and bool({*keys[1:2]} & {*_KEYS, "?"}))


def read_note(name: str, text: str) -> Note:
    if len(text) > _MOST_CHARACTERS:
        raise unreadable(name, "It is too long for a note. Name a range of lines, or all.")
    said: dict[str, list[str]] = {key: [] for key in _KEYS}
    for line, key, value in _lines(text):
        if key not in said or not value:
            message = "Each line starts with Run, Stopped after, Ran, Did not run or Lost."
            raise unreadable(name, f"{message} A colon and the answer follow.", line)
        said[key].append(value)
    run, stop, ran, did_not_run, lost = map(tuple, said.values())
    if len(run) != 1 or len(stop) > 1:
        raise unreadable(name, "A note has one line for its Run, and one at most for its stop.")
    return Note(run[0], "".join(stop), ran, did_not_run, lost)


def _lines(text: str) -> list[tuple[int, str, str]]:
    found = []
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip(",; \t"):
            match = _LINE.fullmatch(line.strip()[:1000])
            key, value = match.groups() if match else ("", "")
            found.append((number, " ".join(key.casefold().split()), value))
    return found
