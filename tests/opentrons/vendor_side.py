"""Run by the Python that has the opentrons package. It only reads files, and needs no robot.

    vendor_side.py analyse PROTOCOL OUT.json [PROTOCOL OUT.json]...
    vendor_side.py data          prints the folder of the vendor's definitions

The analyses share one process, because importing the package takes seconds.
"""

import gc
import sys
from contextlib import suppress
from pathlib import Path

if __name__ == "__main__":
    if sys.argv[1] == "data":
        import opentrons_shared_data

        print(Path(opentrons_shared_data.__file__).parent / "data")
    else:
        from opentrons.cli.analyze import analyze

        gc.freeze()
        for protocol, out in zip(sys.argv[2::2], sys.argv[3::2], strict=True):
            with suppress(SystemExit):
                analyze.main(["--check", "--json-output", out, protocol])
