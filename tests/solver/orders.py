"""Orders written as a user would write them, so that tests go through intake like any other."""

import atexit
import copy
import csv
import hashlib
import io
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from planner.intake.inputs import InputFile
from planner.intake.read import read_order
from planner.solve import solve
from rackplan.pipeline import write_run

UNITS = {
    "Amount": "nmol",
    "Initial amount": "nmol",
    "Concentration": "mM",
    "Final concentration": "mM",
    "Max concentration": "mM",
    "Volume": "uL",
    "Final volume": "uL",
    "Initial volume": "uL",
    "Max volume": "uL",
    "Min volume": "uL",
    "Dead volume": "uL",
}
_PROFILES = tempfile.TemporaryDirectory()
atexit.register(_PROFILES.cleanup)


def wells(rows=8, columns=12):
    """Down the columns."""
    return [f"{chr(65 + row)}{column + 1}" for column in range(columns) for row in range(rows)]


def profile(extends="dummy", **tables):
    """The path of a profile with some keys changed: profile(head=False, solvent={"min_ul": 5})."""
    lines = ["format = 1", 'name = "trial"', f'extends = "{extends}"']
    lines += [f"{name} = false" for name, table in tables.items() if table is False]
    for name, table in tables.items():
        if table:
            lines.append(f"[{name}]")
            lines += [f"{key} = {_toml(value)}" for key, value in table.items()]
    text = "\n".join(lines).encode()
    path = Path(_PROFILES.name, f"{hashlib.sha256(text).hexdigest()[:16]}.toml")
    path.write_bytes(text)
    return str(path)


def _toml(value):
    return str(value).lower() if isinstance(value, bool) else repr(value)


def _columns(cells):
    return {name.replace("_", " ").capitalize(): value for name, value in cells.items()}


def tube(well="A1", rack="R1", **cells):
    return _columns({"rack": rack, "well": well, "compound": f"C-{rack}-{well}", **cells})


def plate(name="P1", labware="plate-96-v", **cells):
    return _columns({"plate": name, "labware": labware, **cells})


def order(sources, destinations=(), **settings):
    return Sheets(
        sources, list(destinations), {"Source labware": "tubes-96-1400", **_columns(settings)}
    )


@dataclass
class Sheets:
    sources: list
    destinations: list
    settings: dict = field(default_factory=dict)

    def text(self):
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        # Destinations come first, so that the row number of each is its index plus 3.
        for name, rows in (("Destinations", self.destinations), ("Sources", self.sources)):
            if rows:
                columns = list(dict.fromkeys(column for row in rows for column in row))
                writer.writerows([[f"[{name}]"], columns])
                writer.writerows([_cell(c, row.get(c)) for c in columns] for row in rows)
        writer.writerows([["[Settings]"], *self.settings.items()])
        return out.getvalue()

    def file(self):
        return InputFile("order.csv", self.text().encode())

    def read(self):
        reading = read_order(self.file())
        assert reading.order, (reading.problems, self.text())
        return reading.order

    def plan(self):
        return solve(self.read())

    def replayed(self):
        """The plan, after its worklists have been written and have passed the simulator."""
        with tempfile.TemporaryDirectory() as folder:
            record = write_run(self.file(), Path(folder))
        assert record.plan, record.problems
        return record.plan

    def changed(self, changes):
        """The order after its author has followed a remedy."""
        new = copy.deepcopy(self)
        for change in changes:
            if change.table == "Settings":
                new.settings[change.column] = change.value
                continue
            rows = [new.destinations[number - 3] for number in change.rows]
            rows += [row for row in new.sources if (row["Rack"], row["Well"]) in change.tubes]
            assert rows
            for row in rows:
                if change.column:
                    row[change.column] = change.value
                elif change.value:
                    position = {"Rack": row["Rack"], "Well": row["Well"], "Compound": change.value}
                    row.clear()
                    row.update(position)
                else:
                    row["deleted"] = True
        new.destinations = [row for row in new.destinations if "deleted" not in row]
        return new


def _cell(column, value):
    if value is None:
        return ""
    return f"{value!r} {UNITS[column]}" if column in UNITS and not isinstance(value, str) else value


def dry_rack(rack="R1", count=96, rows=8, columns=12, **cells):
    """3,000 nmol in the first tube and 10 more in each next one."""
    positions = wells(rows, columns)[:count]
    return [tube(well, rack, amount=3000 + 10 * n, **cells) for n, well in enumerate(positions)]


def solution(well="A1", concentration=10, volume=100, **cells):
    return tube(well, concentration=concentration, volume=volume, **cells)


def moves(batch, name):
    """What one worklist does; nothing where the profile has no such file."""
    return next((step.moves for step in batch.worklists if step.name == name), ())
