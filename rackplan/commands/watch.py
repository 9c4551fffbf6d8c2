"""`rackplan watch`."""

import signal
from pathlib import Path

import click

from rackplan.errors import ExitCode, UsageError

_A_DAY_S = 86_400


def _a_number(ctx: click.Context, param: click.Parameter, value: float) -> float:
    if value != value:  # "nan" passes any range
        raise click.BadParameter("it has to be a number of seconds.")
    return value


@click.command("watch")
@click.argument("root", type=click.Path(path_type=Path))
@click.option("--once", is_flag=True, help="Handle what is in the inbox now, then stop.")
@click.option(
    "--settle",
    type=click.FloatRange(0, _A_DAY_S),
    callback=_a_number,
    default=3.0,
    show_default=True,
    metavar="SECONDS",
    help="How long a file has to stay unchanged before it is taken.",
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, _A_DAY_S, min_open=True),
    callback=_a_number,
    default=300.0,
    show_default=True,
    metavar="SECONDS",
    help="How long one order may take to plan before it is rejected.",
)
def command(root: Path, once: bool, settle: float, timeout: float) -> None:
    """Plan the orders that are dropped in ROOT/inbox.

    Each becomes a folder in ROOT/runs or ROOT/rejected, and ROOT/status.html lists them. Stop it
    with Ctrl-C; an order that is under way is taken up at the next start.
    """
    from rackplan.hotfolder.store.paths import Root
    from rackplan.hotfolder.store.wording import cause_of
    from rackplan.hotfolder.watch.log import logging_to
    from rackplan.hotfolder.watch.watcher import Watcher

    if hasattr(signal, "SIGBREAK"):  # how Windows asks a console program to stop
        signal.signal(signal.SIGBREAK, signal.default_int_handler)
    hot_folder = Root(root)
    watcher = Watcher(hot_folder, settle_s=settle, timeout_s=timeout)
    with logging_to(hot_folder.logs):
        try:
            if not once:
                watcher.watch()
            elif not watcher.watch_once():
                raise SystemExit(ExitCode.REFUSED)
        except KeyboardInterrupt:
            pass
        except OSError as error:
            raise UsageError(f"{root} cannot be used: {cause_of(error)}.") from error
        finally:
            watcher.close()
