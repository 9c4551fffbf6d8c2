"""Users' text made safe for a path, a spreadsheet cell or a worklist field."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

FORMULA_STARTS = ("=", "+", "-", "@")
_WINDOWS_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


def safe_file_name(name: str, *, taken: Iterable[str] = (), max_length: int = 80) -> str:
    """One ASCII path component that Windows accepts, and that differs from `taken` in any case."""
    plain = re.sub(r"[^A-Za-z0-9._-]+", "_", _without_accents(name))
    plain = re.sub(r"\.{2,}", ".", plain).strip("._-") or "unnamed"
    if _WINDOWS_DEVICES.fullmatch(plain):
        plain = f"_{plain}"
    stem, dot, suffix = plain.rpartition(".")
    stem, suffix = (stem, dot + suffix) if dot and len(suffix) <= 5 else (plain, "")
    used = {other.casefold() for other in taken}
    mark, number = "", 1
    while True:
        candidate = stem[: max_length - len(mark + suffix)].rstrip(".") + mark + suffix
        if candidate.casefold() not in used:
            return candidate
        number += 1
        mark = f"-{number}"


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell, with an apostrophe in front of what Excel would run as a formula.

    Text that already starts that way gets one more, so that two texts never become the same.
    """
    looks_like_formula = text.lstrip("' \t\r\n").startswith(FORMULA_STARTS)
    return f"'{text}" if looks_like_formula or text.lstrip("'").startswith(("\t", "\r")) else text


class FieldText:
    """What an unquoted field of one worklist format can hold."""

    def __init__(self, separator: str, max_length: int) -> None:
        self.max_length = max_length
        # Excel splits a line at a comma or a semicolon, by its locale and not by the file's.
        self._hidden_formula = re.compile(r"(?:^|(?<=[,;])) *[=+\-@]")
        self._forbidden = re.compile(rf'[^\x20-\x7e]|["{re.escape(separator)}]')
        plain = "".join(re.escape(chr(c)) for c in range(0x21, 0x7F) if chr(c) not in ',;"|')
        self._plainly_safe = re.compile(rf"(?![=+\-@])[{plain}]{{0,{max_length}}}").fullmatch

    def fault(self, text: str) -> str | None:
        """Why the text cannot be written exactly as it is."""
        if self._plainly_safe(text):
            return None
        if found := self._forbidden.search(text):
            return f"it holds {found[0]!r}"
        if len(text) > self.max_length:
            return f"it has {len(text)} characters, and a field holds {self.max_length}"
        if text != text.strip():
            return "it starts or ends with a space"
        if self._hidden_formula.search(text):
            return "a spreadsheet would take it for a formula"
        return None

    def made_safe(self, texts: Sequence[str]) -> list[str]:
        """Each text as it is, if it can be written. Different texts stay different."""
        distinct = dict.fromkeys(texts)
        odd = [text for text in distinct if not self._plainly_safe(text) and self.fault(text)]
        if not odd:
            return list(texts)
        used = {text.casefold() for text in distinct.keys() - set(odd)}
        numbers: dict[str, int] = {}
        safe = {}
        for text in odd:
            plain = self._forbidden.sub("_", _without_accents(text)).strip()
            plain = self._hidden_formula.sub(r"_\g<0>", plain)[: self.max_length].strip() or "_"
            candidate = plain
            while candidate.casefold() in used:
                numbers[plain] = numbers.get(plain, 1) + 1
                mark = f"~{numbers[plain]}"
                candidate = plain[: self.max_length - len(mark)] + mark
            used.add(candidate.casefold())
            safe[text] = candidate
        return [safe.get(text, text) for text in texts]


def _without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).replace("μ", "u")
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
