"""`rackplan stock`."""

from pathlib import Path

import click

from rackplan.console import say_bytes


@click.command("stock", epilog="Exit codes: 0 printed; 2 no such hot folder or rack.")
@click.argument("root", type=click.Path(path_type=Path, readable=False))
@click.argument("racks", nargs=-1, metavar="[RACK]...")
@click.option("--plates", is_flag=True, help="With no RACK, add the plates that runs have filled.")
def command(root: Path, racks: tuple[str, ...], plates: bool) -> None:
    """Print what the hot folder ROOT knows its racks to hold, as CSV that is a Sources table."""
    from rackplan.hotfolder.stock.table import as_csv
    from rackplan.stock_table import stock_rows

    say_bytes([as_csv(stock_rows(root, [rack.strip() for rack in racks], plates=plates))])
