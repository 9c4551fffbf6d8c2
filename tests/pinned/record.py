"""The SHA-256 of what each example gives on each profile that serves it.

After a change that is meant to alter output, run `python -m tests.pinned.record` and read the
difference. That never rewrites a fingerprint: hot folders store them for good.
"""

import hashlib
import json
import tempfile
from itertools import product
from pathlib import Path

from device_profiles import profile_names
from planner.intake.files import load
from rackplan.hotfolder.watch.fingerprint import fingerprint
from rackplan.pipeline import write_run
from tests.frontdoor.test_examples import ORDERS, can_serve

PINS = Path(__file__).parent / "pins.json"
CASES = [f"{o} on {p}" for o, p in product(ORDERS, profile_names()) if can_serve(p, o)]


def output_of(case, folder):
    name, profile = case.split(" on ")
    order, *options = ORDERS[name]
    files = dict(zip(options[::2], map(load, options[1::2]), strict=True))
    scans = [files["--scan"]] if "--scan" in files else []
    record = write_run(
        load(order), folder, recipe=files.get("--recipe"), scans=scans, profile=profile
    )
    assert record.status == "planned", record.problems
    worklists = sorted(path for path in folder.glob("worklists/*/*"))
    digests = {
        "worklists": _digest(
            *(p.relative_to(folder).as_posix().encode() + p.read_bytes() for p in worklists)
        )
    }
    for file in ("plan.json", "order.json", "inventory.csv"):
        digests[file] = _digest((folder / file).read_bytes())
    return digests | {"fingerprint": fingerprint(record.plan.order, [])}


def stored():
    return json.loads(PINS.read_text(encoding="utf-8")) if PINS.exists() else {}


def _digest(*contents):
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]


if __name__ == "__main__":
    old, new = stored(), {}
    for each in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            new[each] = output_of(each, Path(scratch))
        new[each]["fingerprint"] = old.get(each, new[each])["fingerprint"]
    lines = (f"{json.dumps(case)}: {json.dumps(pin)}" for case, pin in new.items())
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8", newline="\n")
