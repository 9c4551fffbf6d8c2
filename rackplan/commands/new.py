"""`rackplan new`."""

from pathlib import Path

import click

from rackplan.commands.order_options import ANY_PATH
from rackplan.console import say
from rackplan.errors import UsageError
from rackplan.publish import write_new_file


@click.command("new")
@click.argument("file", metavar="FILE.xlsx", type=ANY_PATH)
def command(file: Path) -> None:
    """Write a blank order workbook, with drop-downs, notes and a filled example."""
    from writers.blank_order import blank_order

    if file.suffix.casefold() != ".xlsx":
        raise UsageError(f"A blank order is a workbook, so its name must end in .xlsx: {file}")
    write_new_file(file, blank_order())
    say(f"Wrote {file}. Fill it in, then give it to `rackplan plan`.")
