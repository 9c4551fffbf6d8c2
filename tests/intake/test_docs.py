import re

from planner.intake.cells.spellings import COLUMNS, SETTINGS
from tests.intake.orders import amounts, valid
from tests.intake.spellings_page import PAGE, page

ORDERS = PAGE.with_name("orders.md")


def test_the_spellings_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page()


def test_the_orders_page_names_every_column_and_setting():
    text = ORDERS.read_text(encoding="utf-8")
    names = [*SETTINGS, *(name for columns in COLUMNS.values() for name in columns)]
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_order_on_the_orders_page_is_read():
    example = re.search(r"```csv\n(.*?)```", ORDERS.read_text(encoding="utf-8"), re.DOTALL)[1]
    order = valid(example, labware="")
    assert amounts(order) == [8000, 6000]
    assert [plate.name for plate in order.plates] == ["R1-assay-1", "R1-assay-2", "R1-film"]
