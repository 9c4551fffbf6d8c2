"""Orders that use every stage, planned by the whole pipeline."""

import json

import rackplan

WELLS = [f"{row}{column}" for column in range(1, 13) for row in "ABCDEFGH"]


def _order(labware, sources, destinations, settings=()):
    return "\n".join(
        [
            "[Settings]",
            f"Source labware,{labware}",
            *settings,
            "[Sources]",
            "Rack,Well,Compound,Barcode,Amount (nmol),Volume (uL),Final concentration (mM)",
            *sources,
            "[Destinations]",
            "Plate,Labware,Well,Amount (nmol),Final volume (uL)",
            *destinations,
            "",
        ]
    )


def _tubes(wells, amount, volume="", final=""):
    return [
        f"R1,{well},CPD-{n},{n:06},{amount(n)},{volume},{final}" for n, well in enumerate(wells)
    ]


# Dilution, two measured transfers, a contents transfer and top-offs, for the channels.
CHANNELS = _order(
    "tubes-96-1400",
    _tubes(WELLS[:10], lambda n: 3000 + 170 * n),
    ["assay,plate-96-v,,200,100", "dense,plate-384,Q4,150,", "store,plate-96-deep,,contents,"],
    ["Strategy,individual"],
)
# Like tubes, so that a head can do every stage.
FULL_RACK = _order(
    "tubes-96-1400",
    _tubes(WELLS, lambda n: 1800, final=5),
    ["assay,plate-96-v,,200,100", "dense,plate-384,Q2,150,"],
)
ACOUSTIC = _order(
    "echo-384pp",
    _tubes(["A1", "P1", "B2", "C7", "P24"], lambda n: 500, volume=50),
    ["assay,plate-384,,5,", "spare,plate-384,,2.5,"],
)


def plan_run(folder, order, profile, toml=""):
    """The folder of the published run."""
    folder.mkdir(exist_ok=True)
    (folder / "order.csv").write_text(order, encoding="utf-8")
    if toml:
        (folder / "site.toml").write_text(f'extends = "{profile}"\n{toml}', encoding="utf-8")
        profile = folder / "site.toml"
    result = rackplan.plan(folder / "order.csv", profile=profile, out=folder / "run")
    assert result.ok, result.to_json()
    return folder / "run"


def document(run, name):
    return json.loads((run / name).read_bytes())
