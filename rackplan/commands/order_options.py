"""The argument and options that `plan` and `check` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., None])

# Not checked by click: a missing file is reported with the order's other problems.
ANY_PATH = click.Path(path_type=Path, readable=False)


class _Text(click.types.StringParamType):
    """Text that a script really filled in, and that can be written to a file."""

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if not value.strip():
            self.fail("it is empty.", param, ctx)
        if value.encode(errors="replace").decode() != value:
            self.fail("it holds bytes that are not text in this system's encoding.", param, ctx)
        return value


def _key_and_value(
    _context: click.Context, _option: click.Parameter, settings: tuple[str, ...]
) -> tuple[tuple[str, str], ...]:
    pairs = []
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise click.BadParameter(f'write "Key=value", such as "Target=5 mM", not "{setting}".')
        pairs.append((key.strip(), value.strip()))
    return tuple(pairs)


_OPTIONS = (
    click.argument("order", type=ANY_PATH),
    click.option(
        "--profile", metavar="P", type=_Text(), help="A profile's name, or the path of a TOML file."
    ),
    click.option(
        "--recipe",
        metavar="FILE",
        type=ANY_PATH,
        help="Destinations and Settings for an order that has only Sources.",
    ),
    click.option(
        "--destinations",
        metavar="FILE",
        type=ANY_PATH,
        help="A layout, perhaps another tool's, in place of the order's Destinations.",
    ),
    click.option(
        "--scan",
        "scans",
        metavar="FILE",
        type=ANY_PATH,
        multiple=True,
        help="A rack scanner's export. May be repeated.",
    ),
    click.option(
        "--set",
        "overrides",
        metavar='"Key=value"',
        type=_Text(),
        multiple=True,
        callback=_key_and_value,
        help="A setting, which beats the order's own. May be repeated.",
    ),
)


def order_options(command: _Command) -> _Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
