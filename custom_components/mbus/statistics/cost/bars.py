"""Lay the cost's bars beside the consumption's, and tell whose each of them is.

The dashboard's cost sensor counts up from its `last_reset`, so the states of two of
its rows say what it booked between them. A row of ours counts from its own start: its
state is the bar that we gave it. What we did to the dashboard's rows is remembered. So
a bar that differs from all of that was adjusted by a person. Rows without a
`last_reset` were imported by someone.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import accumulate, groupby, pairwise
from math import inf
from operator import attrgetter

from ..rows import HOUR, PERIOD, Rows, Shift, StatisticRow, hour_of
from .memory import Span

# No one else's row has its `last_reset` this many seconds after its start.
_SIGNATURE = 0.25
_LONGEST_DAY = 25 * HOUR


class Author(Enum):
    """Who gave a bar its present height."""

    NOBODY = auto()
    DASHBOARD = auto()
    INTEGRATION = auto()
    PERSON = auto()
    IMPORTER = auto()
    UNKNOWN = auto()
    """No row tells what was booked: the sensor, its sum or the clock began again."""


@dataclass(slots=True)
class CostBar:
    """An hour or five minutes of cost, with what was used in it."""

    start: float
    end: float
    row: StatisticRow | None = None
    cost: float = 0
    author: Author = Author.NOBODY
    booked: float = 0
    """What the cost sensor's states say of it."""
    rise: float = 0
    """The same, with what the sensor booked in a gap before it."""
    correction: float | None = None
    """How far from that we left it, if we have been at it."""
    gap_since: float | None = None
    """When the row before it ended, if that was earlier than its start."""
    used: float = 0
    used_since: float = 0
    """A day's share stands in its last hour, but was used all day."""
    has_consumption_row: bool = False
    ends_lost_hour: bool = False
    """Whether it is the last of an hour that the recorder never summed up."""

    @property
    def is_adjusted_recording(self) -> bool:
        """Whether the recorder wrote it, and its states do not explain its height."""
        return self.author is Author.PERSON and bool(
            self.row and self.row.last_reset and not _is_ours(self.row)
        )


def end_of(rows: Rows) -> float:
    """Return how far a statistic reaches."""
    return max((row.end for row in (*rows.hours[-1:], *rows.periods[-1:])), default=0)


def own_row(start: float, cost: float, sum_: float) -> StatisticRow:
    """Return an hour of cost that can be recognised as ours."""
    return StatisticRow(start, start + HOUR, cost, sum_, last_reset=start + _SIGNATURE)


def same_cost(one: float, other: float, size: float = 0) -> bool:
    """Compare amounts that were worked out from sums of about this size."""
    return abs(one - other) <= 1e-6 + 1e-11 * abs(size)


def cost_bars(
    used: Rows,
    cost: Rows,
    since: float,
    corrections: Sequence[tuple[float, float]],
    strays: Span | None = None,
    first_read: float = 0,
    now: float = inf,
) -> list[CostBar]:
    """Return the bars from a whole hour on, as far as the cost has been recorded."""
    used = _as_shown(used, strays, keep_from=inf)
    cost = _as_shown(cost, strays, keep_from=hour_of(first_read))
    used_rows = _finest(used, since, None)
    by_minutes = {row.hour for row in used_rows if row.is_short}
    cost_rows = _finest(cost, since, by_minutes)
    before = _last_before(cost, since)
    bars = list(_judged(cost_rows, before, corrections))
    taken = {row.hour for row in (*cost.hours, *cost.periods)}
    until = bars[-1].start if bars else since
    bars += (
        CostBar(row.start, row.end)
        for row in used.hours
        if since <= row.start < until and row.start not in taken
    )
    bars.sort(key=attrgetter("start"))
    _add_consumption(bars, used_rows, _last_before(used, since))
    if before:
        # All others are stacked on it. It never changes, but its hour may be a lost one.
        bars.insert(
            0, CostBar(before.start, before.end, before, before.sum, Author.PERSON)
        )
    _mark_lost_hours(bars, used, cost, now)
    return bars


def strays_in(cost: Rows, span: Span | None) -> set[StatisticRow]:
    """Return a span's five-minute rows that were written after a later one."""
    strays, first = set(), inf
    for row in reversed(cost.periods) if span else ():
        if span and first < row.serial and span[0] <= row.start < span[1]:
            strays.add(row)
        first = min(first, row.serial)
    return strays


def level_strays(cost: Rows, span: Span | None) -> tuple[Rows, list[Shift]]:
    """Take the bars from the hours that a wrong clock has put into the past.

    Return the rows as they then are, and the shifts. The next hour gets its own bar back.
    """
    if not (strays := strays_in(cost, span)):
        return cost, []
    only_strays = {row.hour for row in strays}
    only_strays -= {row.hour for row in cost.periods if row not in strays}
    excess, total = {}, 0.0
    for row in cost.hours:
        if row.start in only_strays and 0 <= row.created - row.end < PERIOD:
            excess[row.start] = row.sum - total
        else:
            total = row.sum
    hours, periods = (
        [row._replace(sum=row.sum - excess.get(row.hour, 0)) for row in table]
        for table in (cost.hours, cost.periods)
    )
    return Rows(hours, periods), [
        shift
        for hour, amount in excess.items()
        for shift in (Shift(hour, -amount), Shift(hour + HOUR, amount))
    ]


def _as_shown(rows: Rows, strays: Span | None, keep_from: float) -> Rows:
    """Leave out five-minute rows of hours that the recorder has left without a sum.

    The dashboard shows none of them. From `keep_from` on, only those go that a wrong
    clock has put into the past, with today's sum.
    """
    summed = {row.start for row in rows.hours if row.created < row.end + PERIOD}
    summed |= {r.hour for r in rows.periods if r.created >= r.hour + HOUR} & {
        row.start for row in rows.hours
    }
    kept: list[StatisticRow] = []
    # Of the rows in later hours, the first and the last to be written.
    first, last = inf, -inf
    for hour, group in groupby(reversed(rows.periods), key=attrgetter("hour")):
        periods = list(group)
        for row in periods:
            is_stray = first < row.serial
            is_over = last > row.serial or bool(
                is_stray and strays and strays[0] <= row.start < strays[1]
            )
            if hour in summed or not is_over or (hour >= keep_from and not is_stray):
                kept.append(row)
        serials = [row.serial for row in periods]
        first, last = min(first, *serials), max(last, *serials)
    return Rows(rows.hours, kept[::-1])


def _mark_lost_hours(
    bars: Sequence[CostBar], used: Rows, cost: Rows, now: float
) -> None:
    """Once its five-minute rows are purged, such an hour would spoil the next bar."""
    summed, passed = (
        {row.start for row in cost.hours},
        {row.start for row in used.hours},
    )
    # A row in an hour that the recorder may yet sum up would clash with its own.
    long_ago = min(end_of(cost), now) - _LONGEST_DAY
    for bar, later in pairwise(bars):
        hour = hour_of(bar.start)
        if bar.row and hour not in summed and later.start >= hour + HOUR:
            bar.ends_lost_hour = hour in passed or hour < long_ago


def early_copies(used: Rows, cost: Rows, since: float) -> list[StatisticRow]:
    """Return the hours that we took for lost, and that a clock set back has yet to end.

    The recorder sums up an hour for all sensors or none, so these rows are not its own.
    """
    unsummed = {row.hour for row in used.periods} - {row.start for row in used.hours}
    return [
        row
        for row in cost.hours
        if row.start in unsummed and row.end > since and row.last_reset
        if not _is_ours(row)
    ]


def _last_before(rows: Rows, moment: float) -> StatisticRow | None:
    earlier = (
        row
        for table in (rows.hours, rows.periods)
        for row in table[: bisect_left(table, moment, key=attrgetter("start"))]
    )
    return max(earlier, key=attrgetter("end"), default=None)


def _finest(rows: Rows, since: float, where: set[float] | None) -> list[StatisticRow]:
    """Join both tables, in steps of five minutes where they agree and are wanted."""
    by_hour = {row.start: [row] for row in rows.hours}
    for hour, group in groupby(rows.periods, key=attrgetter("hour")):
        periods = list(group)
        if hour not in by_hour:
            by_hour[hour] = periods
        elif where is None or hour in where:
            whole = by_hour[hour][0].sum
            if same_cost(whole, periods[-1].sum, whole):
                by_hour[hour] = periods
    return [row for hour in sorted(by_hour) if hour >= since for row in by_hour[hour]]


def _judged(
    rows: Sequence[StatisticRow],
    before: StatisticRow | None,
    corrections: Sequence[tuple[float, float]],
) -> Iterator[CostBar]:
    by_hour = defaultdict(list)
    for at, amount in corrections:
        by_hour[hour_of(at)].append((at, amount))
    other = before if before and not _is_ours(before) else None
    for row in rows:
        bar = CostBar(row.start, row.end, row, row.sum - (before.sum if before else 0))
        if not other or other.end < row.start:
            bar.gap_since = other.end if other else 0
        if _is_ours(row):
            is_as_left = same_cost(bar.cost, row.state or 0, row.sum)
            bar.author = Author.INTEGRATION if is_as_left else Author.PERSON
        elif row.last_reset is None or row.state is None:
            bar.author, other = Author.IMPORTER, row
        else:
            # An hour's first five minutes may have been purged.
            since = max(row.hour, before.end if before else 0)
            noted = [n for at, n in by_hour.get(row.hour, ()) if since <= at < row.end]
            _judge_recorded(bar, row, other, noted)
            other = row
        yield bar
        before = row


def _is_ours(row: StatisticRow) -> bool:
    return row.last_reset == row.start + _SIGNATURE


def _judge_recorded(
    bar: CostBar, row: StatisticRow, before: StatisticRow | None, noted: Sequence[float]
) -> None:
    state, is_new = row.state or 0, not noted
    bar.correction = sum(noted) if noted else None
    goes_on = before is not None and before.last_reset == row.last_reset
    began_in_it = (row.last_reset or 0) >= row.start
    rise = state - (before.state or 0) if before and goes_on else state
    bar.rise = rise
    bar.booked = rise if bar.gap_since is None else state
    # A restored database may lack our latest corrections, or one in between.
    heights = [rise]
    totals = [*accumulate(noted), *(sum(noted) - one for one in noted)]
    heights += (base + total for base in (rise, state) for total in totals)
    ends_gap = is_new and bar.gap_since is not None
    if ends_gap:
        # The recorder counts from its first state, and sums from zero after a purge.
        heights += [0, min(bar.cost, 0)]
    if any(same_cost(bar.cost, height, row.size) for height in heights):
        bar.author = Author.DASHBOARD
    elif before and not goes_on and (is_new or (began_in_it and not row.is_short)):
        bar.author = Author.UNKNOWN
    elif not before and is_new and began_in_it and row.is_short:
        # It may have begun twice in its very first minutes.
        bar.author = Author.UNKNOWN
    elif before and ends_gap and row.is_short:
        # The sum before may have been below zero.
        bar.author = Author.UNKNOWN
    elif before and before.is_short and row.is_short and before.serial > row.serial:
        # It was recorded while the clock was ahead, and so counts from another row.
        bar.author = Author.UNKNOWN
    else:
        bar.author = Author.PERSON


def _add_consumption(
    bars: Sequence[CostBar], rows: Sequence[StatisticRow], before: StatisticRow | None
) -> None:
    ends = [row.end for row in rows]
    counted, hours = before.sum if before else 0, {row.hour for row in rows}
    for index, bar in enumerate(bars):
        # An hour's last bar takes all that is left of that hour.
        is_last = index + 1 == len(bars) or hour_of(bars[index + 1].start) > hour_of(
            bar.start
        )
        count = bisect_right(ends, hour_of(bar.start) + HOUR if is_last else bar.end)
        bar.used_since, bar.has_consumption_row = bar.start, hour_of(bar.start) in hours
        if count:
            row, earlier = rows[count - 1], rows[count - 2] if count > 1 else before
            bar.used, counted = row.sum - counted, row.sum
            is_share = bar.used and not row.is_short
            if earlier and is_share and row.end - earlier.end <= _LONGEST_DAY:
                bar.used_since = earlier.end
