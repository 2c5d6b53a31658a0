"""Turn the totals that releases 1.0 and 1.1 stored into books.

Release 1.0 kept a value and its unit. Release 1.1 added its time, and the latest
steps: two readings with a break, a false reading or a silence between them.
"""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from .belief import Belief
from .book import Book, BookReading, BreakCause, unit_factor
from .doubts import Fork
from .pace import CountingPace
from .state import State, parse_number, parse_time


def totals_as_books(totals: State) -> State:
    """Return them as `Totals.state` holds them now. Damage raises."""
    return {key: _belief(key, total).state() for key, total in totals.items()}


def _belief(key: str, total: State) -> Belief:
    book = Book(total["unit"])
    belief = Belief(
        key,
        book,
        parse_number(total.get("scale", "1")),
        since=parse_time(total["since"]) if "since" in total else None,
        replaced=bool(total.get("replaced")),
    )
    steps = sorted(total.get("steps", ()), key=lambda s: parse_time(s["after"]["at"]))
    # Release 1.1 gave a reading of 1.0 the year 1970 until the meter answered.
    if "at" not in total or parse_time(total["at"]).timestamp() == 0:
        belief.undated = parse_number(total["value"])
        return belief
    jump = total.get("jump")
    if jump and jump not in steps:
        steps = sorted([*steps, jump], key=lambda s: parse_time(s["after"]["at"]))
    for step in steps:
        before, after = _reading(book, step["before"]), _reading(book, step["after"])
        _add(book, before)
        since = book.revision
        if step == jump:
            pace = CountingPace().of(book.unit, None, 0)
            belief.forks = [Fork(before, after.value, since, pace, True, False)]
        if step["cause"] == "break":
            start = _reading(book, step["after"] | {"value": step["start"]}).value
            cause = _cause(before, after, belief.since)
            book.add_break(after.at, after.value, cause, start)
        elif step["cause"] == "false":
            _add(book, after)
            book.take_back(before, since, after, book.revision)
        elif step["cause"] == "silence":
            _add(book, after)
        else:
            raise ValueError(step)
    _add(book, _reading(book, total))
    return belief


def _add(book: Book, reading: BookReading) -> None:
    if reading != book.last:
        book.add(reading.at, reading.value)


def _reading(book: Book, count: State) -> BookReading:
    factor = unit_factor(count["unit"], book.unit) or Decimal(1)
    reading = BookReading(parse_time(count["at"]), parse_number(count["value"]))
    return replace(
        reading, at=reading.at.replace(microsecond=0), value=reading.value * factor
    )


def _cause(
    before: BookReading, after: BookReading, since: datetime | None
) -> BreakCause:
    """Release 1.1 kept only the time of the last change of meter."""
    fell = after.value < before.value
    if not fell or (since and before.at <= since.replace(microsecond=0) <= after.at):
        return BreakCause.EXCHANGE
    return BreakCause.RESET
