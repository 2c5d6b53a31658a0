"""Write readings as text that reads back the same, in any language."""

from datetime import datetime, time, timedelta
from decimal import Decimal

from ..book import Book
from .numbers import unmistakable
from .units import convert


def entered_text(book: Book, unit: str | None) -> str:
    """Return what has been entered in a book, for correcting."""
    return "\n".join(
        f"{_date(one.at.astimezone(book.site.zone))}; "
        f"{reading_text(one.value, book.unit, unit)}"
        for one in book.entered
    )


def reading_text(value: Decimal, unit: str | None, shown_in: str | None) -> str:
    """Write a value with its unit."""
    return f"{unmistakable(convert(value, unit, shown_in))} {shown_in or ''}".strip()


def _date(at: datetime) -> str:
    day = at.date() - timedelta(days=1)
    if at.time() != time():
        return f"{at:%Y-%m-%d %H:%M:%S}".removesuffix(":00")
    # Alone, a 1st would be its start.
    return f"{day} 24:00" if day.day == 1 else str(day)
