import re
from pathlib import Path

from tests.intake.orders import amounts, valid

ORDERS = Path(__file__).parents[2] / "docs" / "orders.md"


def test_the_order_on_the_orders_page_is_read():
    example = re.search(r"```csv\n(.*?)```", ORDERS.read_text(encoding="utf-8"), re.DOTALL)[1]
    order = valid(example, labware="")
    assert amounts(order) == [8000, 6000]
    assert [plate.name for plate in order.plates] == ["R1-assay-1", "R1-assay-2", "R1-film"]
