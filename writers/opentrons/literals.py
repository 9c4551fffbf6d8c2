"""Texts and numbers as Python source."""


def text(words: str) -> str:
    """A string literal on one line, which reads back as exactly these words."""
    return '"' + remark(words.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def remark(words: str) -> str:
    """For a comment: nothing in it can end the line or change how the line is shown."""
    if words.isprintable():
        return words
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in words)


def volume(volume_ul: float) -> str:
    return f"{volume_ul:.6f}".rstrip("0").removesuffix(".")
