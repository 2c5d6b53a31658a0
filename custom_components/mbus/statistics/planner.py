"""Work out from the truth and the recorder's rows what to mend next.

Each mend is one transaction of the recorder's, and leaves rows from which the
next one follows. So the work can stop anywhere, and go on at any later time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import pairwise, takewhile

from .rows import PERIOD, AskMeter, Mend, Put, Row, Rows, Shift
from .spreading import (
    day_of,
    hours_to_fill,
    path_between,
    shares,
    stored_hours,
)
from .truth import HOUR, PUBLISHED, Point, Truth, exceeds

# One month may be missing. Even shares of more would be invented seasons.
_LONGEST_LEG = 70 * 24 * HOUR
# The recorder keeps five-minute rows for a day at least. Ours lie no further apart.
_PURGEABLE = 25 * HOUR


@dataclass(frozen=True, kw_only=True)
class Scope:
    """What a run is to look at."""

    now: float
    zone: tzinfo
    present: Point
    """The sensor's state and since when it has it, to go by until it is recorded."""
    mend_from: float = 0
    """Older bars have been checked. What is odd about them now is a person's doing."""
    fill_from: float | None = None
    """From when on holes are filled, if at all."""
    filled: float = 0
    """Until when they have been filled before."""
    prepend: bool = False

    @property
    def rows_from(self) -> float:
        """Where the rows must begin: with one that is known to be right."""
        fill_from = self.mend_from if self.fill_from is None else self.fill_from
        return 0 if self.prepend else min(self.mend_from, fill_from)


def plan(truth: Truth, rows: Rows, scope: Scope) -> Mend | None:
    """Return the next mend, or None when all is right."""
    timeline = rows.timeline(truth.silences, scope.filled)
    if not timeline:
        return None if rows.end else _begin(truth, scope)
    return (
        _carry_on(rows)
        or _false_rows(truth, rows)
        or _wrong_bar(truth, _origin(truth, timeline[0], rows) + timeline, scope)
        or (rows.whole and _first_bar(truth, timeline))
        or (rows.whole and scope.prepend and _prepend(truth, timeline[0]))
        or _fill(truth, timeline, rows, scope)
    )


def _carry_on(rows: Rows) -> Mend | None:
    """The recorder carries its sum on from the five-minute table alone."""
    if rows.periods:
        return None
    last = rows.hours[-1]
    return Put([last._replace(start=last.end - PERIOD)])


def _false_rows(truth: Truth, rows: Rows) -> Mend | None:
    """Let the rows that hold a false reading repeat the last true one."""
    for before, after, _ in truth.false:
        true, new = Row(before.at, before.at, before.value, 0), []
        both = sorted((*rows.periods, *rows.hours), key=lambda row: row.end)
        if earlier := [row for row in both if row.end <= before.at]:
            true = true._replace(sum=earlier[-1].sum + _used(truth, earlier[-1], true))
        elif not rows.whole:
            continue
        for row in both[len(earlier) :]:
            if row.end > after.at + PUBLISHED:
                break
            # A row that ends just after the true reading may have counted on a little.
            highest = after.value * (2 if row.end > after.at else 1)
            if exceeds(true.state, row.state) or exceeds(row.state, highest):
                new.append(row._replace(state=true.state, sum=true.sum))
            else:
                true = row
        if new:
            return Put([row for row in new if row.is_short == new[0].is_short])
    return None


def _origin(truth: Truth, first: Row, rows: Rows) -> list[Row]:
    """Stand in for a row before the very first, if a step has spoilt that one."""
    for before, after, _ in sorted((*truth.breaks, *truth.false)) if rows.whole else ():
        if first.start <= before.at < first.end:
            origin = Row(before.at, before.at, before.value, 0)
            earlier = first.sum - _used(truth, origin, first)
            # A little may have been used before the step, but not half a reading.
            if not 0 <= earlier <= min(before.value, after.value or before.value) / 2:
                return [origin]
            break
    return []


def _wrong_bar(truth: Truth, timeline: Sequence[Row], scope: Scope) -> Mend | None:
    # Newest first, since a shift would hide that a later sum began again at zero.
    for left, right in reversed(list(pairwise(timeline))):
        if right.end <= scope.mend_from:
            break
        bar = right.sum - left.sum
        if not right.same(bar, true := _true_bar(truth, left, right)):
            return Shift(right.start, true - bar)
    return None


def _true_bar(truth: Truth, left: Row, right: Row) -> float:
    """Return a row's consumption. Only the recorder's known mistakes are undone."""
    bar, rise = right.sum - left.sum, right.state - left.state
    first, last = (truth.place(r.start, r.end, r.state) for r in (left, right))
    if first.run < last.run or any(
        before.at < right.end and left.end <= after.at + PUBLISHED
        for before, after, _ in truth.false
    ):
        return _used(truth, left, right)
    for at, amount in truth.miscounts:
        if left.end <= at < right.end and abs(bar - amount) < abs(amount) / 2:
            return bar - amount
    if right.same(bar, rise):
        return bar
    gap = right.start - left.end
    if truth.rising and rise < 0:
        # A fall that is not on record, as from before there was one.
        rise = counted_after_fall(left.state, right.state)
        if (gap or right.is_short) and right.same(bar, right.state):
            return rise
    began_again = gap and right.same(max(abs(right.sum) - abs(rise) / 10, 0), 0)
    if began_again or (truth.rising and bar < 0 and gap > _PURGEABLE):
        return rise
    return bar


def _used(truth: Truth, left: Row, right: Row) -> float:
    return sum(truth.used(*leg) for leg in pairwise(path_between(truth, left, right)))


def _first_bar(truth: Truth, timeline: Sequence[Row]) -> Mend | None:
    """The dashboard counts the first row from zero, so imported sums are raised."""
    first = timeline[0]
    if not truth.rising or first.is_short or not exceeds(0, first.sum):
        return None
    for left, right in pairwise(timeline):
        # Release 1.0 could raise the later rows before the imported ones were in.
        if right.same(right.sum - left.sum + first.sum, right.state - left.state):
            return Shift(right.start, first.sum)
    return Shift(first.start, -first.sum)


def _begin(truth: Truth, scope: Scope) -> Mend | None:
    """Give a sensor that has no statistics yet a first row to import in front of."""
    if not scope.prepend:
        return None
    # In a period that the recorder is done with: a clash would undo all its work.
    end = min(scope.present.at, scope.now - 60) // PERIOD * PERIOD
    later = (value for at, value in truth.stored if at > end - PERIOD)
    row = Row(end - PERIOD, end, min([scope.present.value, *later]), 0)
    return _prepend(truth, row) and Put([row])


def _prepend(truth: Truth, first: Row) -> Mend | None:
    """Put stored readings in front, back to a reset or a long gap."""
    zero = first.state - first.sum
    for before, after, start in truth.breaks[: truth.place(*first[:3]).run]:
        if after.at >= first.hour:
            zero += before.value - start
    run, later = {}, Point(first.hour, zero)
    for hour, value in sorted(stored_hours(truth).items(), reverse=True):
        if hour < first.hour:
            if exceeds(value, later.value) or later.at - hour > _LONGEST_LEG:
                break
            run[hour], later = value, Point(hour, value)
    if not run:
        return None
    # What was used since the newest reading must not swell the first recorded hour.
    run.setdefault(first.hour - HOUR, zero)
    return Put([Row(h, h + HOUR, run[h], run[h] - zero) for h in sorted(run)])


def _fill(
    truth: Truth, timeline: Sequence[Row], rows: Rows, scope: Scope
) -> Mend | None:
    hours = {row.start: row for row in rows.hours}
    wanted = hours.keys() | stored_hours(truth)
    holes = _holes(truth, timeline, rows, scope)
    new = _uncompiled(timeline, rows)
    for left, right in holes:
        chosen = hours_to_fill(left, right, wanted, scope.now, scope.zone)
        if chosen and _may_have_stored(truth, left, right, scope):
            return AskMeter()
        bar, used = right.sum - left.sum, _used(truth, left, right)
        # Stored readings can show what was used before a reset, or after it.
        if not right.same(bar, used) and right.same(
            bar, _used(replace(truth, stored=()), left, right)
        ):
            return Shift(right.start, used - bar)
        new += shares(truth, left, right, chosen)
    new = [r for r in new if r.start not in hours or not r.repeats(hours[r.start])]
    return Put(sorted(new)) if new else None


def _holes(
    truth: Truth, timeline: Sequence[Row], rows: Rows, scope: Scope
) -> list[tuple[Row, Row]]:
    def apart(pair: tuple[Row, Row]) -> bool:
        return pair[1].hour - pair[0].hour > HOUR

    if scope.fill_from is not None:
        holes = filter(apart, pairwise(timeline))
        return [(left, right) for left, right in holes if right.end > scope.fill_from]
    # Release 1.0 imported each month as one row. Those are spread unasked.
    front = list(takewhile(apart, pairwise(timeline))) if rows.whole else []
    stored = stored_hours(truth)
    return front if any(left.start in stored for left, _ in front) else []


def _uncompiled(timeline: Sequence[Row], rows: Rows) -> list[Row]:
    """Return the past hours that the recorder has five-minute rows of, but no row."""
    compiled = {row.start for row in rows.hours}
    last = {row.hour: row for row in timeline if row.hour not in compiled}
    return [
        row._replace(start=hour, end=hour + HOUR)
        for hour, row in last.items()
        if hour + HOUR <= rows.end
    ]


def _may_have_stored(truth: Truth, left: Row, right: Row, scope: Scope) -> bool:
    """Whether a day of the hole has ended since the stored readings were fetched."""
    unseen = max(left.end - 1, truth.stored_until)
    return day_of(unseen, scope.zone) < day_of(right.start, scope.zone)


def counted_after_fall(before: float, after: float) -> float:
    """Return what a rising total counted between a reading and a lower one."""
    if (before - after) * 1000 <= before:
        return after - before
    return after if after * 100 <= before else 0
