import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of other people's files (vendor sheets, worklists), kept out of the project."""
    folder = os.environ.get("RACKPLAN_REFERENCE_DATA")
    if not folder:
        pytest.skip("RACKPLAN_REFERENCE_DATA is not set")
    return Path(folder)
