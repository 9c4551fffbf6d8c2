"""`rackplan labware`."""

import click

from rackplan.console import say, table


@click.command("labware")
@click.option("--profile", metavar="P", help="Include this profile's own labware.")
def command(profile: str | None) -> None:
    """List the labware that an order can name."""
    from device_profiles import catalogue
    from rackplan.site_profiles import named_profile

    rows = [("Name", "Layout", "Working (uL)", "Dead (uL)", "Lifts out", "Figures from")]
    rows += [
        (
            name,
            "trough" if labware.kind == "trough" else f"{labware.rows} x {labware.columns}",
            f"{labware.max_ul:g}",
            f"{labware.dead_ul:g}",
            "yes" if labware.liftable else "no",
            labware.figures_from,
        )
        for name, labware in (named_profile(profile).labware if profile else catalogue()).items()
    ]
    say(table(rows, indent=""))
