"""A user's name for a file as a name that every disk accepts, in the user's own script."""

import re
import unicodedata

from writers.safe_text import safe_file_name

_MOST_BYTES = 180  # of the 255 that Linux allows, leaving room for a suffix


def readable_name(name: str, max_length: int) -> str:
    """ASCII where the name has any Latin letter. Otherwise its own letters stay."""
    name = unicodedata.normalize("NFC", name)
    foreign = [_is_of_another_script(letter) for letter in name if letter.isalpha()]
    if not (foreign and all(foreign)):
        return safe_file_name(name, max_length=max_length)
    text = "".join(c if _is_of_another_script(c) else _in_ascii(c) for c in name)
    text = re.sub(r"\.{2,}", ".", re.sub(" +", "_", text)).strip("._-")
    return text[:max_length].encode()[:_MOST_BYTES].decode(errors="ignore").rstrip(".")


def _is_of_another_script(letter: str) -> bool:
    plain = unicodedata.normalize("NFKD", letter)[0]
    return unicodedata.category(letter)[0] in "LM" and not plain.isascii() and plain != "μ"


def _in_ascii(letter: str) -> str:
    plain = unicodedata.normalize("NFKD", letter).replace("μ", "u")
    return re.sub(r"[^A-Za-z0-9._-]", "", plain) or " "
