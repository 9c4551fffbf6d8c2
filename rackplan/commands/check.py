"""`rackplan check`."""

from pathlib import Path

import click

from rackplan.commands.order_options import order_options
from rackplan.console import say_bytes
from rackplan.errors import EXIT_CODE_OF_STATUS
from rackplan.progress import progress_bar


@click.command("check")
@order_options
@click.option("--json", "as_json", is_flag=True, help="Print the plan document, for any status.")
def command(
    order: Path,
    profile: str | None,
    recipe: Path | None,
    destinations: Path | None,
    scans: tuple[Path, ...],
    overrides: tuple[tuple[str, str], ...],
    as_json: bool,
) -> None:
    """Say whether ORDER can be filled, and the most that each rack could give. Writes nothing."""
    from rackplan.runs import Inputs, check_inputs
    from rackplan.summary import show_summary
    from writers.plan_json import plan_json

    with progress_bar() as progress:
        record, headroom = check_inputs(
            Inputs(order, recipe, scans, overrides, profile, destinations), progress
        )
    if as_json:
        say_bytes(plan_json(record, headroom))
    else:
        show_summary(record, headroom=headroom)
    raise SystemExit(EXIT_CODE_OF_STATUS[record.status])
