"""`rackplan profiles`."""

import tempfile
from pathlib import Path

import click

from device_profiles import ProfileError, load_profile, profile_names, profile_text
from device_profiles.schema import Profile
from rackplan.commands.order_options import ANY_PATH
from rackplan.console import say, say_bytes, table
from rackplan.errors import EXIT_CODE_OF_STATUS, ExitCode, InternalFault
from rackplan.publish import staged
from rackplan.site_profiles import named_profile, profile_faults_explained


@click.group("profiles", invoke_without_command=True)
@click.pass_context
def command(context: click.Context) -> None:
    """List, show or check device profiles. On its own, it lists them."""
    if context.invoked_subcommand is None:
        context.invoke(list_profiles)


@command.command("list")
def list_profiles() -> None:
    """Print one profile a line, name first."""
    with profile_faults_explained():
        say(table([(name, _description(name)) for name in profile_names()], indent=""))


@command.command("show")
@click.argument("name")
def show_profile(name: str) -> None:
    """Print a profile's TOML, ready to copy."""
    with profile_faults_explained():
        say_bytes([profile_text(name).encode()])  # TOML is UTF-8, whatever the console's encoding


@command.command("check")
@click.argument("file")
@click.option("--out", metavar="DIR", type=ANY_PATH, help="Keep the trial runs in this new folder.")
def check_profile(file: str, out: Path | None) -> None:
    """Validate a profile, then plan and replay trial orders on it."""
    profile = named_profile(file)
    say(f"{profile.name}: the keys and their values are valid.")
    if out is None:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            raise SystemExit(_run_trials(file, profile, Path(scratch)))
    with staged(out, numbered=False) as staging:
        code = _run_trials(file, profile, staging.folder)
        if code == ExitCode.DONE:
            say(f"The trial runs are in {staging.publish()}")
    raise SystemExit(code)


def _description(name: str) -> str:
    try:
        return " ".join(load_profile(name).description.split())
    except ProfileError:
        return f"(cannot be used; `rackplan profiles check {name}` says why)"


def _run_trials(file: str, profile: Profile, folder: Path) -> ExitCode:
    from planner.wording import counted
    from rackplan.pipeline import write_run
    from rackplan.summary import DUMMY_NOTICE, problem_text
    from rackplan.trial import trial_orders

    orders = trial_orders(profile)
    for name, order in orders.items():
        (folder / name).mkdir()
        try:
            record = write_run(order, folder / name, profile=file)
        except InternalFault as fault:
            say(f"Failed: the trial of the {name} did not pass its replay.", colour="red")
            say("\n".join(fault.detail))
            return ExitCode.REFUSED
        if record.status != "planned":
            say(f"Failed: the trial of the {name} could not be planned.", colour="red")
            say("\n".join(map(problem_text, record.problems)))
            return EXIT_CODE_OF_STATUS[record.status]
        operations = sum(file.operations for batch in record.batches for file in batch.files)
        work = counted(operations, "operation")
        say(f"Passed: the trial of the {name}, {work}, planned and replayed.", colour="green")
        for problem in record.problems:
            say(problem_text(problem), colour="yellow")
    if profile.head and "head" not in orders:
        say("The head was not tried: no source labware has one well for each of its tips.")
    if profile.dummy:
        say(DUMMY_NOTICE, colour="yellow")
    return ExitCode.DONE
