"""`rackplan simulate`."""

from pathlib import Path

import click

from rackplan.commands.order_options import ANY_PATH
from rackplan.console import say, table
from rackplan.errors import ExitCode
from rackplan.progress import progress_bar


@click.command("simulate")
@click.argument("path", metavar="RUN_DIR|FILE", type=ANY_PATH)
@click.option("--profile", metavar="P", help="The profile to check a lone FILE against.")
def command(path: Path, profile: str | None) -> None:
    """Replay the worklists in RUN_DIR as they are now on disk.

    With --profile, check one worklist FILE from any tool: its syntax, its volumes against the
    profile's range, and the totals for each piece of labware.
    """
    from planner.wording import counted
    from rackplan.findings import fault_lines, warning_lines
    from rackplan.replays import simulate_path
    from simulator import Replay

    with progress_bar() as progress:
        found = simulate_path(path, profile, progress)
    operations = counted(found.operations, "operation")
    if not found.ok:
        say(f"Failed: {counted(found.fault_count, 'fault')} in {path}.", colour="red")
    elif isinstance(found, Replay):
        work = f"{operations} in {counted(found.batches, 'batch', 'batches')}"
        but = f", but for the {found.flagged:,} that its report flags" if found.flagged else ""
        verdict = f"Every limit is kept and every well ends as ordered{but}."
        say(f"Passed: {work}. {verdict}", colour="green")
    else:
        say(f"Passed: {operations}, in range. What the wells hold is not known.", colour="green")
    for line in fault_lines(found) + warning_lines(found):
        say(line)
    if not isinstance(found, Replay) and found.totals:
        rows = [
            (
                total.label,
                _volume(total.aspirated_ul),
                _volume(total.dispensed_ul),
                str(total.wells),
            )
            for total in found.totals
        ]
        say("\n" + table([("Labware", "Aspirated (uL)", "Dispensed (uL)", "Wells"), *rows]))
    raise SystemExit(ExitCode.DONE if found.ok else ExitCode.REFUSED)


def _volume(volume_ul: float) -> str:
    return f"{volume_ul:.4f}".rstrip("0").rstrip(".")  # an acoustic drop is 0.0025 µL
