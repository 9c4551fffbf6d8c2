"""`rackplan load`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rackplan.console import say, table

if TYPE_CHECKING:
    from rackplan.hotfolder.journal import Stage
    from rackplan.hotfolder.loading import Loaded

_FOLDER = click.Path(path_type=Path, readable=False)


@click.command(
    "load",
    epilog="Exit codes: 0 the files are in place; 1 refused (loaded before, out of order, changed "
    "or locked); 2 no such rack or folder, or a run has to be chosen; 4 an internal fault. "
    "Run the worklists only after 0.",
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
@click.option("--profile", metavar="NAME", help="Accept only runs planned for this profile.")
@click.option("--json", "as_json", is_flag=True, help="Print the outcome as JSON.")
def command(
    rack: str,
    root: Path,
    target: Path,
    stage: "Stage | None",
    again: bool,
    run: str | None,
    profile: str | None,
    as_json: bool,
) -> None:
    """Hand the next batch of the rack with barcode RACK to an instrument PC.

    The worklists of the last load are removed from DIR first, whatever happens next.
    """
    from rackplan.hotfolder.choice import Refusal, Wish
    from rackplan.hotfolder.layout import Root
    from rackplan.hotfolder.loading import load

    # A scanner may end a barcode with a line break, and a method passes "" for what it leaves out.
    wish = Wish(rack.strip(), stage, again, run or None, profile or None)
    try:
        loaded = load(wish, Root(root), target)
    except Refusal as refusal:
        if as_json:
            say(json.dumps({"format": 1, "outcome": refusal.code, "message": str(refusal)}))
        else:
            say(f"Not loaded. {refusal}", err=True)
        raise SystemExit(refusal.exit_code) from None
    if as_json:
        say(json.dumps({"format": 1, "outcome": "loaded", **asdict(loaded)}))
    else:
        _tell(loaded, wish.rack, target)


def _tell(loaded: "Loaded", rack: str, target: Path) -> None:
    from planner.wording import counted

    what = f"stage {loaded.stages[0]} of " if len(loaded.stages) == 1 else ""
    say(f"Loaded {what}{loaded.batch} of run {loaded.run} into {target}", colour="green")
    counts = [(name, counted(n, "operation") if n else "empty") for name, n in loaded.files.items()]
    say(table(counts))
    say("Deck:")
    say(table(list(loaded.deck.items())))
    say(f"Next for {rack}: {loaded.next}." if loaded.next else f"Nothing more to load for {rack}.")
    for warning in loaded.warnings:
        say(warning, err=True, colour="yellow")
