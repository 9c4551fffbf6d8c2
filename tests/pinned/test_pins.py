"""Every example is planned, and so replayed, on every shipped profile that can serve it.

No output changes by accident. record.py says what to do when it is meant to.
"""

import pytest

from tests.pinned.record import CASES, output_of, stored


@pytest.mark.parametrize("case", CASES)
def test_the_output_is_as_pinned(case, tmp_path):
    assert output_of(case, tmp_path) == stored()[case]


def test_no_pinned_example_has_stopped_being_served():
    assert sorted(stored()) == sorted(CASES)
