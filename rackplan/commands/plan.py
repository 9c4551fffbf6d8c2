"""`rackplan plan`."""

from pathlib import Path

import click

from rackplan.commands.order_options import ANY_PATH, order_options
from rackplan.errors import EXIT_CODE_OF_STATUS
from rackplan.progress import progress_bar


@click.command("plan")
@order_options
@click.option(
    "--out",
    metavar="DIR",
    type=ANY_PATH,
    help="A new or empty folder. By default a fresh name after the order, in the working folder.",
)
def command(
    order: Path,
    profile: str | None,
    recipe: Path | None,
    destinations: Path | None,
    scans: tuple[Path, ...],
    overrides: tuple[tuple[str, str], ...],
    out: Path | None,
) -> None:
    """Plan ORDER, replay its worklists on a virtual deck, and write the run folder.

    The folder appears whole or not at all, and nothing is ever overwritten.
    """
    from rackplan.runs import Inputs, plan_inputs
    from rackplan.summary import show_summary

    with progress_bar() as progress:
        record, folder = plan_inputs(
            Inputs(order, recipe, scans, overrides, profile, destinations), out, progress
        )
    show_summary(record, folder=folder)
    raise SystemExit(EXIT_CODE_OF_STATUS[record.status])
