"""`rackplan load` hands a protocol over whole."""

import json

import pytest

from rackplan import cli
from tests.hotfolder.lab import Lab, names_in, order


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    lab.plan("one", order("R1", profile="opentrons-flex").replace("tubes-96-1400", "plate-96-deep"))
    yield lab
    lab.close()


@pytest.fixture
def load(lab, capsys):
    def load(rack, *options):
        capsys.readouterr()
        cli.run(
            ["load", rack, "--from", str(lab.root), "--to", str(lab.method), "--json", *options]
        )
        return json.loads(capsys.readouterr().out)

    return load


def test_it_is_loaded_whole_and_once(lab, load):
    assert "without --stage" in load("R1", "--stage", "transfer")["message"]
    said = load("R1")
    assert (said["stages"], said["next"]) == (["dilute", "transfer", "topoff"], "")
    written = lab.root / "runs/one/worklists/batch-001/protocol.py"
    assert (lab.method / "protocol.py").read_bytes() == written.read_bytes()
    assert load("R1")["outcome"] == "already-loaded"
    assert names_in(lab.method) == []


def test_a_sites_own_protocol_is_left_alone(lab, load):
    lab.method.mkdir(exist_ok=True)
    (lab.method / "protocol.py").write_text("# Our wash\n")
    assert load("R1")["outcome"] == "target-unusable"
    assert load("none")["outcome"] == "unknown-rack"
    assert (lab.method / "protocol.py").read_text() == "# Our wash\n"
