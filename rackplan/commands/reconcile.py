"""`rackplan reconcile`."""

from pathlib import Path

import click

from rackplan.commands.order_options import ANY_PATH
from rackplan.console import say
from rackplan.errors import ExitCode


@click.command("reconcile")
@click.argument("run", metavar="RUN", type=ANY_PATH)
@click.option(
    "--log",
    "logs",
    metavar="FILE",
    multiple=True,
    help="An instrument's log or survey. Give every one. BATCH=FILE says which batch it is of.",
)
@click.option(
    "--stopped-after",
    metavar="WORKLIST:LINE",
    default="",
    help="The files before this one ran whole, and it ran through this line.",
)
@click.option("--ran", metavar="LINES", multiple=True, help="The liquid of these lines arrived.")
@click.option(
    "--did-not-run", metavar="LINES", multiple=True, help="Their liquid is in its source."
)
@click.option("--lost", metavar="LINES", multiple=True, help="Their liquid was thrown away.")
@click.option("--profile", metavar="P", help="Read a table by this profile's [log] columns.")
@click.option(
    "--out",
    metavar="DIR",
    type=ANY_PATH,
    help="A new or empty folder. By default RUN's name with -rest, in the working folder, or "
    "beside RUN in a hot folder.",
)
def command(
    run: Path,
    logs: tuple[str, ...],
    stopped_after: str,
    ran: tuple[str, ...],
    did_not_run: tuple[str, ...],
    lost: tuple[str, ...],
    profile: str | None,
    out: Path | None,
) -> None:
    """Work out what really happened to RUN, and write a new run of only what is missing.

    What may or may not have happened is listed, and never repeated unasked. Settle it by repeating
    the command with LINES: all, WORKLIST, WORKLIST:LINE or WORKLIST:FIRST-LAST.
    """
    from planner.problems import InputError
    from rackplan.reconciling.paths import given_logs, reconcile_path
    from rackplan.reconciling.request import Evidence
    from rackplan.reconciling.sheet import verdict
    from rackplan.site_profiles import named_profile
    from rackplan.summary import problem_text

    tables = named_profile(profile).log_tables if profile else ()
    try:
        evidence = Evidence(given_logs(logs), stopped_after, ran, did_not_run, lost, tables)
        found, folder = reconcile_path(run, evidence, out)
    except InputError as error:
        say("\n".join(map(problem_text, error.problems)), err=True)
        raise SystemExit(ExitCode.BAD_INPUT) from None
    is_made_good = found.findings.is_made_good
    say(": ".join(verdict(found.findings)), colour="green" if is_made_good else "yellow")
    for line in found.account.basis:
        say(f"  {line}")
    for problem in found.problems:
        say(f"\n{problem_text(problem)}")
    say(f"\nRun sheet: {folder / 'report.html'}")
    raise SystemExit(ExitCode.DONE if is_made_good else ExitCode.PARTIAL)
