import re

import pytest

from device_profiles import schema
from rackplan.cli import COMMANDS
from tests.manual.generate import PAGES, REFERENCE, TEMPLATES, page
from tests.manual.tables import keys


@pytest.mark.parametrize("name", PAGES)
def test_the_page_is_current(name):
    current = (REFERENCE / name).read_text(encoding="utf-8") == page(name)
    assert current, "run python -m tests.manual"


def test_every_table_of_a_profile_is_on_its_page():
    source = (TEMPLATES / "profile-keys.md.j2").read_text(encoding="utf-8")
    tables = {
        name
        for name, value in vars(schema).items()
        if isinstance(value, type) and issubclass(value, schema.Table)
    }
    described_in_a_sentence = {"Table", "Column", "Site"}
    assert set(re.findall(r"call keys\(schema\.(\w+)", source)) == tables - described_in_a_sentence


def test_every_command_has_its_options_listed():
    text = page("commands.md")
    assert [name for name in COMMANDS if f"    rackplan {name} " not in text] == []


@pytest.mark.parametrize("lines", ["grid: Across.", "grid, site: Both.\nshelf: Gone."])
def test_a_key_without_a_meaning_or_a_meaning_without_a_key_is_refused(lines):
    with pytest.raises(ValueError, match="differ in the keys"):
        keys(schema.Site, caller=lambda: lines)
