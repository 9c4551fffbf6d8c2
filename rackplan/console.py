"""Text for a terminal or a log, whatever its encoding and whatever a user's cells hold."""

import codecs
import errno
import io
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress

import click

from rackplan.errors import UsageError

_PLAIN_SPELLINGS = {
    "µ": "u",
    "μ": "u",
    "×": "x",
    "–": "-",
    "—": "-",
    "−": "-",
    "≥": ">=",
    "≤": "<=",
    "→": "->",
    "…": "...",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
}
# An escape sequence in a compound's name must not reach the terminal.
_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160)) if code != ord("\n")}


def prepare_streams() -> None:
    """Have characters that the console lacks spelled out, where they would raise."""
    codecs.register_error("rackplan-plain", _spell_plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rackplan-plain")


def say(text: str = "", *, err: bool = False, colour: str | None = None) -> None:
    text = text.translate(_CONTROLS)
    if colour and not os.environ.get("NO_COLOR"):
        text = click.style(text, fg=colour, bold=True)
    try:
        click.echo(text, err=err)
    except OSError:
        _drop_further_output(err=err)


def say_bytes(chunks: Iterable[bytes]) -> None:
    """Print a document. Unlike a summary, one that is cut short by a full disk is an error."""
    try:
        for chunk in chunks:
            click.echo(chunk, nl=False)
    except OSError as error:
        _drop_further_output(err=False)
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is a closed pipe on Windows
            raise UsageError(f"The output cannot be written: {error.strerror}.") from error


def table(rows: Sequence[Sequence[str]], *, indent: str = "  ") -> str:
    """Rows in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _spell_plainly(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    spelled = (_PLAIN_SPELLINGS.get(letter) or ascii(letter)[1:-1] for letter in lacking)
    return "".join(spelled), error.end


def _drop_further_output(*, err: bool) -> None:
    """The reader has gone, as after `| head`. The work, and its exit code, still stand."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), (sys.stderr if err else sys.stdout).fileno())
