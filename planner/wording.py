"""Numbers and counts as messages and reports write them."""

import math


def figure(value: float, digits: int = 4) -> str:
    """A number to about `digits` significant digits, with thousands marks and no exponent."""
    if not math.isfinite(value):
        return "unlimited"
    if value == 0:
        return "0"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
