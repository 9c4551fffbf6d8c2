"""Real runs on every shipped format, each spoiled in one place.

The checksum in order.json is put right after every edit, so only pouring can find it.
"""

import hashlib
import json
import random
import re

import pytest

from device_profiles import profile_names
from simulator import replay_run
from tests.simulator.bench import table_profile
from tests.simulator.real_runs import ACOUSTIC, CHANNELS, FULL_RACK, document, plan_run

ON_ONE_ROW = table_profile(Diluent="diluent_volume") + 'delimiter = ";"\ndecimal_mark = ","'
BARCODES = "[worklist]\nrack_barcodes = true\nplate_barcodes = true\ntube_barcodes = true"
RUNS = {
    "dummy": (FULL_RACK, "dummy", ""),
    "dummy-narrow": (CHANNELS.replace(",contents,", ",300,"), "dummy-narrow", ""),
    "tecan-evo": (CHANNELS, "tecan-evo", ""),
    "tecan-evo-mca96": (FULL_RACK, "tecan-evo-mca96", ""),
    "tecan-fluent": (CHANNELS, "tecan-fluent", ""),
    "tecan-fluent-mca96": (FULL_RACK, "tecan-fluent-mca96", ""),
    "hamilton-star": (CHANNELS, "hamilton-star", ""),
    "hamilton-star-96": (FULL_RACK, "hamilton-star-96", ""),
    "biomek-span8": (CHANNELS, "biomek-span8", ""),
    "echo-550": (ACOUSTIC, "echo-550", ""),
    "echo-525": (ACOUSTIC, "echo-525", ""),
    "diluent-on-one-row": (CHANNELS, "dummy", ON_ONE_ROW),
    "barcodes": (CHANNELS, "tecan-evo", BARCODES),
}
EDITS_PER_FILE = 3
NAMES_A_PLACE = re.compile(r", line \d+$|^\S+ [A-Z]+\d+, CPD-\d+$")


class Gwl:
    def work(self, lines):
        return [n for n, line in enumerate(lines) if re.match(r"D;|B;MCADispense", line)]

    def change_volume(self, lines, n, factor):
        # In the aspiration too, so that the tip balances and the liquid really moves.
        for at in (n - 1, n):
            lines[at] = re.sub(r"\d+\.\d+", lambda m: f"{float(m[0]) * factor:.2f}", lines[at])

    def change_position(self, lines, n, source):
        at = n - source
        if lines[at].startswith("B;"):
            lines[at] = re.sub(r',(\d),"', lambda m: f',{(int(m[1]) + 1) % 3},"', lines[at])
        else:
            fields = lines[at].split(";")
            fields[4] = str(int(fields[4]) + 8)
            lines[at] = ";".join(fields)

    def delete_trip(self, lines, n):
        del lines[n - 1 : n + 1]

    def repeat_trip(self, lines, n):
        lines[n + 2 : n + 2] = lines[n - 1 : n + 2]

    def delete_tip_change(self, lines, n):
        assert re.match(r"W;|B;MCADrop", lines.pop(n + 1))


class Table:
    def __init__(self, layout):
        self.fields = [column["field"] for column in layout["columns"]]
        self.delimiter, self.mark = layout["delimiter"], layout["decimal_mark"]

    def work(self, lines):
        return list(range(1, len(lines)))

    def edit(self, lines, n, field, change):
        cells = lines[n].split(self.delimiter)
        at = self.fields.index(field)
        cells[at] = change(cells[at])
        lines[n] = self.delimiter.join(cells)

    def change_volume(self, lines, n, factor):
        def scaled(text):
            return f"{float(text.replace(',', '.')) * factor:.2f}".replace(".", self.mark)

        self.edit(lines, n, "volume", scaled)

    def change_position(self, lines, n, source):
        def moved(text):
            return str(int(text) + 8) if text.isdigit() else chr(ord(text[0]) + 1) + text[1:]

        self.edit(lines, n, "source_well" if source else "destination_well", moved)

    def delete_trip(self, lines, n):
        del lines[n]

    def repeat_trip(self, lines, n):
        lines.insert(n, lines[n])

    def delete_tip_change(self, lines, n):
        if "new_tip" in self.fields:
            self.edit(lines, n, "new_tip", lambda _: "0")


MUTATIONS = {
    "more": lambda form, lines, n: form.change_volume(lines, n, 1.2),
    "less": lambda form, lines, n: form.change_volume(lines, n, 0.8),
    "other source": lambda form, lines, n: form.change_position(lines, n, True),
    "other destination": lambda form, lines, n: form.change_position(lines, n, False),
    "no dispense": lambda form, lines, n: lines.pop(n),
    "no trip": lambda form, lines, n: form.delete_trip(lines, n),
    "trip twice": lambda form, lines, n: form.repeat_trip(lines, n),
    "no tip change": lambda form, lines, n: form.delete_tip_change(lines, n),
    "cut short": lambda form, lines, n: lines.__delitem__(slice(n, None)),
}


def test_every_shipped_profile_is_covered():
    # tests/opentrons spoils the protocols.
    assert {name for name in profile_names() if not name.startswith("opentrons")} <= set(RUNS)


@pytest.mark.parametrize("name", RUNS)
def test_every_spoiled_worklist_fails_and_names_a_line_or_a_well(tmp_path, name):
    run = plan_run(tmp_path, *RUNS[name])
    clean = replay_run(run)
    assert (clean.faults, clean.warnings) == ((), ())
    order, chance, tried = document(run, "order.json"), random.Random(name), set()

    def save(file, content):
        (run / file["path"]).write_bytes(content)
        file["sha256"] = hashlib.sha256(content).hexdigest()
        (run / "order.json").write_text(json.dumps(order), encoding="utf-8")

    for file in (file for batch in order["batches"] for file in batch["files"]):
        original = (run / file["path"]).read_bytes()
        lines = original.decode("latin-1").split("\r\n")[:-1]
        layout = order["profile"]["stamps" if file["by_head"] else "worklist"]
        form = Table(layout) if layout["writer"] == "csv" else Gwl()
        work = form.work(lines)
        for mutation, mutate in MUTATIONS.items():
            for n in chance.sample(work, min(EDITS_PER_FILE, len(work))):
                spoiled = list(lines)
                mutate(form, spoiled, n)
                if spoiled == lines:
                    continue
                save(file, "".join(line + "\r\n" for line in spoiled).encode("latin-1"))
                faults = replay_run(run).faults
                assert faults, (mutation, file["path"], lines[n])
                assert all(NAMES_A_PLACE.search(fault.where) for fault in faults), faults
                tried.add((mutation, file["stage"], file["by_head"]))
        save(file, original)

    by_head = RUNS[name][0] is FULL_RACK
    assert {("more", "transfer", by_head), ("cut short", "transfer", by_head)} <= tried
    assert RUNS[name][0] is ACOUSTIC or ("more", "dilute") in {entry[:2] for entry in tried}
