"""Read saved state strictly, so that damage shows at once and not as a wrong value."""

from datetime import datetime
from decimal import Decimal
from typing import Any

State = dict[str, Any]


def parse_number(text: str) -> Decimal:
    """Read a finite number."""
    if not (number := Decimal(text)).is_finite():
        raise ValueError(text)
    return number


def parse_time(text: str) -> datetime:
    """Read a time with its zone."""
    if (moment := datetime.fromisoformat(text)).tzinfo is None:
        raise ValueError(text)
    return moment
