import itertools
import pkgutil
import tempfile
from importlib import import_module

import pytest

from tests.browser import browser  # noqa: F401
from tests.hotfolder.lab import Lab, order


@pytest.fixture(scope="package", autouse=True)
def warm_planner(tmp_path_factory):
    """Import and compile once what every forked watcher would otherwise do for itself."""
    from rackplan.hotfolder.watch import pages

    for package in (
        "planner",
        "simulator",
        "writers",
        "rackplan.hotfolder",
        "rackplan.logs",
        "rackplan.reconciling",
    ):
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            import_module(module.name)
    Lab(tmp_path_factory.mktemp("warm")).plan("warm", order("R1"))
    for name in ("status", "notice"):
        pages._environment().get_template(f"status/{name}.html")


@pytest.fixture
def new_lab(tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    monkeypatch.delenv("RACKPLAN_PROFILES", raising=False)
    labs, numbers = [], itertools.count()

    def make():
        labs.append(Lab(tmp_path / f"lab{next(numbers)}"))
        return labs[-1]

    yield make
    for lab in labs:
        lab.close()


@pytest.fixture
def lab(new_lab):
    return new_lab()
