"""The hot folder's own pages, in the run sheet's style."""

import os
import re
from functools import cache
from urllib.parse import quote

import jinja2

from planner.wording import counted
from rackplan import __version__
from rackplan.hotfolder.store.records import Receipt
from rackplan.hotfolder.store.wording import clock_time
from writers.rendering import shipped_environment

# In a file's name these would reverse the text that follows it on the page.
_DIRECTION_CONTROLS = re.compile("[\u202a-\u202e\u2066-\u2069]")


def render(template: str, **context: object) -> bytes:
    page = _environment().get_template(f"status/{template}").render(version=__version__, **context)
    return _DIRECTION_CONTROLS.sub("", page).encode("utf-8", "replace")


def notice(receipt: Receipt) -> bytes:
    """The report of an order that is turned away though nothing is wrong in its cells."""
    return render("notice.html", receipt=receipt)


@cache
def _environment() -> jinja2.Environment:
    environment = shipped_environment(autoescape=True)
    environment.filters |= {
        "clock": clock_time,
        "volume": lambda ul: f"{ul:,.2f}".rstrip("0").rstrip("."),
        "counted": counted,
        "segment": lambda name: quote(os.fsencode(name), safe=""),
    }
    return environment
