"""`rackplan load`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rackplan.console import say, table
from rackplan.hotfolder.load.folder_lock import alone_in

if TYPE_CHECKING:
    from rackplan.hotfolder.load.load import Loaded
    from rackplan.hotfolder.store.load_history import Stage

_FOLDER = click.Path(path_type=Path, readable=False)


@click.command(
    "load",
    epilog="Exit codes: 0 the files are in place; 1 refused (loaded before, out of order, changed "
    "or locked); 2 no such rack or folder, or a run has to be chosen; 4 an internal fault. "
    "Run the worklists only after 0. With --detailed-exit-codes: 11 loaded before, 12 out of "
    "order, 13 files changed, 14 DIR unusable, 15 ROOT unusable, 16 the tubes have changed, "
    "21 no such rack, 22 choose a run, 23 wrong folder, 24 planned for another profile.",
)
@click.argument("rack")
@click.option("--from", "root", type=_FOLDER, required=True, metavar="ROOT", help="The hot folder.")
@click.option(
    "--to", "target", type=_FOLDER, required=True, metavar="DIR", help="Where the method reads."
)
@click.option(
    "--stage",
    type=click.Choice(["dilute", "transfer", "topoff"], case_sensitive=False),
    help="Hand over this stage alone.",
)
@click.option("--again", is_flag=True, help="Repeat a load whose worklists did not run.")
@click.option("--run", metavar="NAME", help="Choose between runs that hold the rack.")
@click.option("--batch", metavar="NAME", help="Accept only this batch, by name or number.")
@click.option(
    "--profile",
    "profiles",
    metavar="NAME",
    multiple=True,
    help="Accept only runs planned for this profile. May be repeated.",
)
@click.option("--detailed-exit-codes", is_flag=True, help="Give each refusal a code of its own.")
@click.option("--json", "as_json", is_flag=True, help="Print the outcome as JSON.")
def command(
    rack: str,
    root: Path,
    target: Path,
    stage: "Stage | None",
    again: bool,
    run: str | None,
    batch: str | None,
    profiles: tuple[str, ...],
    detailed_exit_codes: bool,
    as_json: bool,
) -> None:
    """Hand the next batch of the rack with barcode RACK to an instrument PC.

    The worklists of the last load are removed from DIR first, whatever happens next.
    """
    # Before the slow imports, and held until the command has ended.
    alone = click.get_current_context().with_resource(alone_in(target, root))

    from rackplan.hotfolder.load.load import load
    from rackplan.hotfolder.load.request import LoadRequest, Refusal
    from rackplan.hotfolder.store.paths import Root

    # A scanner may end a barcode with a line break, and a method passes "" for what it leaves out.
    request = LoadRequest(
        rack.strip(), stage, again, run or None, batch or None, (*filter(None, profiles),)
    )
    try:
        if not alone:
            raise Refusal(
                "target-unusable",
                f"Another load is filling {target} at this moment, so nothing there was touched.",
                "Do not run its files for this rack. Give each instrument a folder of its own.",
            )
        loaded = load(request, Root(root), target)
    except Refusal as refusal:
        if as_json:
            say(json.dumps({"format": 1, "outcome": refusal.code, "message": str(refusal)}))
        else:
            say(f"Not loaded. {refusal}", err=True)
        code = refusal.detailed_exit_code if detailed_exit_codes else refusal.exit_code
        raise SystemExit(code) from None
    if as_json:
        say(json.dumps({"format": 1, "outcome": "loaded", **asdict(loaded)}))
    else:
        _tell(loaded, request.rack, target)


def _tell(loaded: "Loaded", rack: str, target: Path) -> None:
    from planner.wording import counted

    colour = "yellow" if loaded.assumptions else "green"
    what = f"stage {loaded.stages[0]} of " if len(loaded.stages) == 1 else ""
    say(f"Loaded {what}{loaded.batch} of run {loaded.run} into {target}", colour=colour)
    counts = [(name, counted(n, "operation") if n else "empty") for name, n in loaded.files.items()]
    say(table(counts) if counts else f"  Profile {loaded.profile} has no file for this stage.")
    if loaded.sheet_code:
        say(f"Its printed run sheet has at the foot: {loaded.sheet_code}")
    say("Deck:")
    say(table(list(loaded.deck.items())))
    say(f"Next for {rack}: {loaded.next}." if loaded.next else f"Nothing more to load for {rack}.")
    for warning in loaded.warnings:
        say(warning, err=True, colour="yellow")
