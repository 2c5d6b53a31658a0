"""Which of the readings from the wire a book keeps.

Hours and days are counted by those that have a reading, and not by the clock. A
clock that is years ahead for a minute then costs one day's reading, not all of them.
"""

from collections.abc import Collection, Sequence
from datetime import date, datetime, tzinfo

from .model import Break, Event
from .run import READ, Run

_HOURS = 48
_DAYS = 400
# Of a meter that is silent every night, the newest and the longest are enough.
_MINOR_EVENTS = 100


def thin(
    runs: Sequence[Run],
    pinned: Collection[int],
    due_days: Collection[tuple[int, int]],
    zone: tzinfo,
) -> None:
    """Keep the last of each recent hour and day, and of each month and billing year."""
    hours: set[int] = set()
    days: set[date] = set()
    later: date | None = None
    for run in reversed(runs):
        kept = {0, len(run.times) - 1}
        for index in reversed(range(len(run.times))):
            at = run.times[index]
            if run.origins[index] != READ:
                kept.add(index)
                continue
            day = datetime.fromtimestamp(at - 1, zone).date()
            hour = (at - 1) // 3600
            if (
                at in pinned
                or (hour not in hours and len(hours) < _HOURS)
                or (day not in days and len(days) < _DAYS)
                or (later and _period(day, due_days) != _period(later, due_days))
            ):
                kept.add(index)
            hours.add(hour)
            days.add(day)
            later = day
        run.keep(sorted(kept))


def _period(day: date, due_days: Collection[tuple[int, int]]) -> tuple[int, int, int]:
    return day.year, day.month, sum(due <= (day.month, day.day) for due in due_days)


def without_minor_events(events: Sequence[Event]) -> list[Event]:
    """Drop the silences and takings-back that are neither recent nor long."""
    older = [one for one in events if not isinstance(one, Break)][:-_MINOR_EVENTS]
    older.sort(key=lambda one: one.after.at - one.before.at)
    dropped = {one.number for one in older[:-_MINOR_EVENTS]}
    return [one for one in events if one.number not in dropped]
