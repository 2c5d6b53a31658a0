"""Set some hourly bars and leave all others alone, and remember what was set."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

from .rows import HOUR, Mend, Rows, Shift, StatisticRow, same


class KnownBar(NamedTuple):
    """A bar as we left or found it. Once it differs from this, it is a person's."""

    bar: float
    is_own_row: bool
    """Whether we wrote its row, and so may also delete it."""


@dataclass(frozen=True, slots=True)
class KnownBars:
    """Known bars by their hours, packed: a month of even shares is one short entry."""

    _text: str = ""

    @classmethod
    def of(cls, bars: Mapping[float, KnownBar]) -> Self:
        """Pack them."""
        series: list[tuple[list[int], KnownBar]] = []
        for start, known in sorted(bars.items()):
            hour = int(start // HOUR)
            hours, last = series[-1] if series else ([], known)
            in_step = len(hours) == 1 or (
                len(hours) > 1 and hour - hours[-1] == hours[1] - hours[0]
            )
            alike = abs(known.bar - last.bar) <= 1e-10 * abs(last.bar)
            if in_step and alike and known.is_own_row == last.is_own_row:
                hours.append(hour)
            else:
                series.append(([hour], known))
        entries = (
            f"{hours[0]},{hours[:2][-1] - hours[0]},{len(hours)},{bar:.12g},{is_own:d}"
            for hours, (bar, is_own) in series
        )
        return cls(" ".join(entries))

    def as_dict(self) -> Mapping[float, KnownBar]:
        """Unpack them."""
        return _unpack(self._text)

    def state(self) -> str:
        """Return them for JSON."""
        return self._text

    @classmethod
    def restore(cls, state: str) -> Self:
        """Undo `state`. Damage raises."""
        cls(state).as_dict()
        return cls(state)


@lru_cache(4)
def _unpack(text: str) -> Mapping[float, KnownBar]:
    bars: dict[float, KnownBar] = {}
    for entry in text.split():
        first, step, count, bar, is_own = entry.split(",")
        hours = ((int(first) + n * int(step)) * HOUR for n in range(int(count)))
        bars |= dict.fromkeys(hours, KnownBar(float(bar), is_own == "1"))
    return bars


def hourly_bars(rows: Rows) -> Iterator[tuple[StatisticRow, float]]:
    """Yield each hourly row with its bar. The dashboard counts the first from zero."""
    before = 0.0
    for row in rows.hours:
        yield row, row.sum - before
        before = row.sum


def set_bars(
    rows: Rows,
    reason: str,
    bars: Mapping[float, float],
    states: Mapping[float, float | None],
    remove: Collection[float] = (),
) -> Mend | None:
    """Return the mend after which these hours have these bars, and others the same.

    `states` names the hours whose rows we write. The other rows only have their sums
    shifted. `rows` must begin before the first of the hours, or with the very first.
    """
    if not (bars or remove):
        return None
    found = {row.start: (row, bar) for row, bar in hourly_bars(rows)}
    last = max([*bars, *remove])
    shifts: list[Shift] = []
    put: list[StatisticRow] = []
    # `ahead` is how far the new sums lie above the old, `shifted` how much of that
    # the shifts so far have seen to.
    total = ahead = shifted = 0.0
    by_minutes = {row.hour for row in rows.periods}
    for hour in sorted(h for h in {*found, *bars, *by_minutes} if h <= last):
        if hour not in found and hour not in bars:
            # Five-minute rows whose hour has not been summed up keep their bars too.
            shifts.append(Shift(hour, ahead - shifted))
            shifted = ahead
            continue
        row, old = found.get(hour, (None, 0.0))
        new = 0.0 if hour in remove else bars.get(hour, old)
        change = 0.0 if row and same(new, old, row.size) else new - old
        total += old + change
        if row and hour not in states and hour not in remove:
            shifts.append(Shift(hour, ahead - shifted))
            if change:
                shifts.append(Shift(_largest(rows, hour, row.sum - old), change))
            shifted = ahead + change
        elif hour not in remove:
            wanted = StatisticRow(hour, hour + HOUR, states[hour], total)
            if (
                not row
                or change
                or ahead
                or shifted
                or not _has_state(row, wanted.state)
            ):
                put.append(wanted)
        ahead += change
        if hour in by_minutes:
            shifts.append(Shift(hour, ahead - shifted))
            shifted = ahead
    # From the last hour itself, in which the row to carry on from may lie.
    shifts.append(Shift(last, ahead - shifted))
    size = max((row.size for row in rows.hours), default=0)
    mend = Mend(
        reason,
        shifts=[shift for shift in shifts if not same(0, shift.amount, size / 100)],
        delete=[found[hour][0] for hour in sorted(remove)],
        put=put,
        expect=[*rows.hours[:1], *rows.hours[-1:]],
    )
    return mend if mend.shifts or mend.delete or mend.put else None


def _largest(rows: Rows, hour: float, sum_before: float) -> float:
    """Return the five minutes that hold most of an hour's bar."""
    first = bisect_left(rows.periods, hour, key=lambda row: row.start)
    periods = [row for row in rows.periods[first : first + 12] if row.hour == hour]
    sums = [sum_before, *(row.sum for row in periods)]
    bars = {row.start: abs(row.sum - sums[n]) for n, row in enumerate(periods)}
    return max(bars, key=bars.__getitem__, default=hour)


def _has_state(row: StatisticRow, state: float | None) -> bool:
    if row.state is None or state is None:
        return row.state is state
    return same(row.state, state)
