"""Share out what was used between two rows that lie apart."""

from bisect import bisect_left
from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta, tzinfo
from itertools import accumulate, pairwise

from .rows import Row
from .truth import HOUR, Knot, Truth, hour_closed_by

_BY_THE_HOUR = timedelta(days=7)


def day_of(moment: float, zone: tzinfo) -> date:
    """Return the day in which the dashboard shows a row that starts then."""
    return datetime.fromtimestamp(moment, zone).date()


def hours_to_fill(
    left: Row, right: Row, wanted: Collection[float], now: float, zone: tzinfo
) -> list[float]:
    """Choose a hole's rows: each day's last hour, or all where a day has others."""
    days = {
        float(hour): day_of(hour, zone)
        for hour in range(int(left.hour), int(right.hour) + 2 * HOUR, HOUR)
    }
    last_hours = {hour for hour, after in pairwise(days) if days[hour] != days[after]}
    begun = {days[row.hour] for row in (left, right) if row.hour not in last_hours}
    recent = day_of(now, zone) - _BY_THE_HOUR
    return [
        hour
        for hour, day in days.items()
        if left.hour < hour < right.hour
        and (hour in last_hours or hour in wanted or day in begun or day >= recent)
    ]


def shares(truth: Truth, left: Row, right: Row, hours: list[float]) -> Iterator[Row]:
    """Make rows for these hours, in straight lines from one reading to the next."""
    path = path_between(truth, left, right)
    used = [0.0, *accumulate(truth.used(*leg) for leg in pairwise(path))]
    # What a person took out of the hole's one bar stays out.
    bar = max(right.sum - left.sum, 0)
    counted = [min(amount, bar) for amount in used] if truth.rising else used
    for hour in hours:
        to = bisect_left(path, hour + HOUR, key=lambda knot: knot.at)
        ahead = (path[to].at - hour - HOUR) / (path[to].at - path[to - 1].at)
        yield Row(
            hour,
            hour + HOUR,
            state=path[to].value - ahead * (used[to] - used[to - 1]),
            sum=left.sum + counted[to] - ahead * (counted[to] - counted[to - 1]),
        )


def path_between(truth: Truth, left: Row, right: Row) -> list[Knot]:
    """Return the readings from one row to another."""
    return truth.path(*(truth.place(r.start, r.end, r.state) for r in (left, right)))


def stored_hours(truth: Truth) -> dict[float, float]:
    """Map the hours that stored readings close to their values."""
    return {hour_closed_by(at): value for at, value in truth.stored}
