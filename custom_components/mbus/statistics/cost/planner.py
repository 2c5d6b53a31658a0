"""Work out the one mend that lets cost follow consumption.

A bar's cost is what was used in it times its price. That is set in three places:

- Where consumption was written or mended. Say a new meter begins at 60,000 kWh, and
  the dashboard books 4,099 for it. Once the consumption of those five minutes is
  mended to 0, their cost becomes 0.
- In hours that have no cost at all, if the person wants them filled.
- Where the person has named a price: in our own rows, and in hours without a cost.

The price is the first there is of: what we remember for that time, what the price
entity has on record, and today's fixed price, which is then remembered. Without any,
cost can only be moved, from the hour in which it was booked to those that it is for.

Bars that a person adjusted or imported never change, nor those that the dashboard
booked before the book's first read.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import inf

from ..rows import HORIZON, HOUR, PERIOD, Mend, Rows, Shift, StatisticRow, Why, hour_of
from .bars import (
    Author,
    CostBar,
    cost_bars,
    early_copies,
    end_of,
    level_strays,
    own_row,
    same_cost,
    strays_in,
)
from .memory import CostMemory, Price, Span

_RECORDED = (Author.DASHBOARD, Author.UNKNOWN)


@dataclass(frozen=True, kw_only=True)
class CostScope:
    """What a plan is to look at. Prices are for the unit of the consumption's rows."""

    first_read: float
    fill_from: float | None = None
    """From when on hours without a cost get one, if at all."""
    now: float = inf
    is_on_detour: bool = False
    """Whether the host's clock is going through the present time twice."""
    fixed: float | None = None
    recorded: Callable[[float, float], float | None] = lambda _start, _end: None
    """The price entity's mean in a span."""
    present: float | None = None
    """The price entity's state."""
    convert: Callable[[Price], float] = lambda price: price.amount

    def rows_from(self, memory: CostMemory) -> float | None:
        """Return the whole hour from which rows are needed, if any are."""
        starts = [start for start, _ in (*memory.owed, *memory.repriced)]
        starts += memory.strays[:1] if memory.strays else ()
        starts += [] if self.fill_from is None else [self.fill_from]
        return hour_of(max(min(starts), 0)) if starts else None


@dataclass
class CostPlan:
    """A mend, and what to remember of it."""

    mend: Mend | None = None
    until: float = 0
    """How far the cost has been recorded."""
    owed: list[Span] = field(default_factory=list)
    """What lies beyond that, and has to wait."""
    has_filled: bool = False
    prices: list[tuple[float, float, float]] = field(default_factory=list)
    """Spans that have been given a price now."""
    corrections: list[tuple[float, float]] = field(default_factory=list)
    unpriced: int = 0
    """Bars with consumption that go without a cost, for want of a price."""

    def note_done(self, memory: CostMemory, book_start: float) -> None:
        """Remember that the mend has been made."""
        memory.note_corrections(self.corrections)
        memory.forget_work()
        memory.owed = self.owed
        if self.has_filled:
            memory.filled = (book_start, hour_of(self.until))


def plan_cost(used: Rows, cost: Rows, memory: CostMemory, scope: CostScope) -> CostPlan:
    """Plan from both statistics' rows since `scope.rows_from`."""
    since = scope.rows_from(memory) or 0
    used, cost = used.until(scope.now + HORIZON), cost.until(scope.now + HORIZON)
    # An adjustment made meanwhile would show in the latest rows.
    latest = (*cost.hours[-1:], *cost.periods[-1:])
    cost, levelling = level_strays(cost, memory.strays)
    bars = cost_bars(
        used,
        cost,
        since,
        memory.corrections,
        memory.strays,
        scope.first_read,
        scope.now,
    )
    levelled = {shift.start for shift in levelling[::2]}
    strays = strays_in(cost, memory.strays)
    for bar in bars:
        if bar.row and (bar.row.hour in levelled or bar.row in strays):
            bar.author, bar.correction = Author.UNKNOWN, bar.correction or 0
    if scope.is_on_detour:
        _doubt_adjustments(bars, scope.now)
    plan = CostPlan(until=end_of(cost), has_filled=scope.fill_from is not None)
    plan.corrections = [(hour, 0) for hour in levelled]
    plan.owed = [
        (max(start, plan.until), end)
        for start, end in memory.owed
        if min(end, end_of(used)) > plan.until
    ]
    chosen = _chosen(bars, memory, scope)
    prices = {bar.start: _known_price(bar, memory, scope) for bar in chosen}
    # Today's price is no reason to change what we once wrote at another.
    unknown = [
        bar
        for bar in chosen
        if prices[bar.start] is None and bar.author is not Author.INTEGRATION
    ]
    if scope.fixed is None:
        new = _moved(bars, chosen, unknown, prices, memory.owed, scope)
    else:
        new = dict.fromkeys((bar.start for bar in unknown), scope.fixed)
    plan.prices = _spans(bars, new, since)
    prices.update(new)
    costs = {}
    for bar in chosen:
        if (price := prices[bar.start]) is not None:
            costs[bar.start] = bar.used * price
        elif same_cost(bar.used, 0):
            costs |= {bar.start: 0} if bar.row else {}
        else:
            plan.unpriced += not bar.cost
    _leave_what_is_booked(bars, costs, memory, scope)
    # They would clash with the recorder's own, which undoes that hour for all sensors.
    withdrawn = early_copies(used, cost, scope.now) if scope.is_on_detour else []
    _write(plan, bars, costs, withdrawn, levelling)
    plan.mend = plan.mend and replace(plan.mend, expect=latest)
    return plan


def _within(bar: CostBar, spans: Sequence[Span]) -> bool:
    return any(start < bar.end and bar.start < end for start, end in spans)


def _doubt_adjustments(bars: Sequence[CostBar], now: float) -> None:
    """The recorder carries on from rows out of order, which looks like a person.

    Such rows are set right as they come, so only those of the last hour are in doubt.
    """
    follows_news = False
    for bar in (one for one in bars if one.row):
        is_caught_up = bar.row and 0 <= now - bar.row.created < PERIOD
        is_recent = 0 <= now - bar.start < HOUR - PERIOD
        # A row that lies ahead counts from whatever was put in front of it.
        if bar.is_adjusted_recording and (is_caught_up or is_recent or follows_news):
            bar.author = Author.UNKNOWN
        follows_news = is_recent and bar.end > now - 2 * PERIOD


def _leave_what_is_booked(
    bars: Sequence[CostBar],
    costs: dict[float, float],
    memory: CostMemory,
    scope: CostScope,
) -> None:
    """An adjusted bar keeps the cost of the outage before it, so those hours lack that."""
    outage: list[float] = []
    for bar in bars:
        if bar.is_adjusted_recording and (wanted := sum(costs[h] for h in outage)) > 0:
            price = _known_price(bar, memory, scope) or scope.fixed or scope.present
            left = bar.rise if bar.correction is None else bar.booked + bar.correction
            kept = min(bar.cost, left) - bar.used * (price or 0)
            for start in outage:
                costs[start] *= 1 - min(max(kept / wanted, 0), 1)
        if bar.rise:
            outage = []
        elif bar.start in costs:
            outage.append(bar.start)


def _chosen(
    bars: Sequence[CostBar], memory: CostMemory, scope: CostScope
) -> list[CostBar]:
    """Return the bars that are to follow their consumption now."""
    chosen, covered_since = [], bars[-1].end if bars else 0
    later: CostBar | None = None
    # Newest first, since someone else's row speaks for the gap before it.
    for bar in reversed(bars):
        is_owed = _within(bar, memory.owed)
        is_filled = scope.fill_from is not None and bar.end > scope.fill_from
        is_repriced = any(start < bar.end <= end for start, end in memory.repriced)
        is_since = bar.start >= hour_of(scope.first_read) or bar.correction is not None
        is_live = bar.author in _RECORDED and is_since
        if bar.author is Author.NOBODY:
            is_wanted = (
                is_owed or is_filled or is_repriced
            ) and bar.start < covered_since
        elif bar.author is Author.INTEGRATION:
            is_wanted = is_owed or is_repriced
        else:
            is_wanted = is_live and (
                is_owed
                or (is_filled and _ends_gap(bar))
                or (is_repriced and _is_all_ours(bar))
            )
        if is_wanted:
            chosen.append(bar)
        if bar.row:
            covered_since, later = _covered_since(bar, later, is_live=is_live), bar
    return chosen[::-1]


def _ends_gap(bar: CostBar) -> bool:
    """The first bar after a gap lacks some of its hour, or holds the gap's cost."""
    is_untouched = bar.author is Author.DASHBOARD and bar.correction is None
    return is_untouched and bar.gap_since is not None


def _is_all_ours(bar: CostBar) -> bool:
    """The dashboard booked nothing in an outage, and we gave it its share."""
    return bar.author is Author.DASHBOARD and bool(bar.correction) and not bar.booked


def _covered_since(bar: CostBar, later: CostBar | None, *, is_live: bool) -> float:
    """Return since when the cost of the hours before a row may stand in that row."""
    is_theirs = bar.author in (Author.IMPORTER, *_RECORDED) and not is_live
    if not is_theirs or bar.gap_since is None or same_cost(bar.cost, 0):
        return bar.start
    if bar.gap_since:
        return bar.gap_since
    # The very first row is taken to be as long as the second.
    return bar.end - (later.end - bar.end) if later else bar.start


def _known_price(bar: CostBar, memory: CostMemory, scope: CostScope) -> float | None:
    if remembered := memory.price_until(bar.end):
        return scope.convert(remembered)
    return scope.recorded(bar.used_since, bar.end)


def _moved(
    bars: Sequence[CostBar],
    chosen: Sequence[CostBar],
    unknown: Sequence[CostBar],
    prices: dict[float, float | None],
    owed: Sequence[Span],
    scope: CostScope,
) -> dict[float, float]:
    """Price bars as their consumption was booked, as far as it was booked at all."""
    firsts = (
        b for b in bars if b.gap_since == 0 and b.author is not Author.INTEGRATION
    )
    began = next((bar.start for bar in firsts), 0)
    new: dict[float, float] = {}
    for span in owed:
        within = [bar for bar in chosen if _within(bar, [span])]
        takers = [b for b in unknown if _within(b, [span]) and b.start >= began]
        if not (wanted := sum(bar.used for bar in takers)):
            continue
        booking = max(within, key=lambda bar: abs(bar.cost))
        if not (rate := prices[booking.start] or scope.present):
            continue
        booked = sum(bar.cost / (prices[bar.start] or rate) for bar in within)
        spare = booked - sum(bar.used for bar in within) + wanted
        if (share := min(spare / wanted, 1)) > 1e-9:
            new |= dict.fromkeys((bar.start for bar in takers), rate * share)
    return new


def _spans(
    bars: Sequence[CostBar], prices: dict[float, float], since: float
) -> list[tuple[float, float, float]]:
    """Join the bars that got one price. Each reaches back to the bar before it."""
    spans: list[tuple[float, float, float]] = []
    for bar in bars:
        if (price := prices.get(bar.start)) is not None:
            goes_on = spans and spans[-1][1:] == (since, price)
            spans.append((spans.pop()[0] if goes_on else since, bar.end, price))
        since = max(since, bar.end)
    return spans


def _write(
    plan: CostPlan,
    bars: Sequence[CostBar],
    costs: dict[float, float],
    withdrawn: Sequence[StatisticRow],
    levelling: Sequence[Shift],
) -> None:
    """Give these bars their costs, and leave all others as high as they are."""
    shifts, delete, put, total = (
        [one for one in levelling if one.amount],
        [*withdrawn],
        [],
        0.0,
    )
    for bar in bars:
        cost = costs.get(bar.start, bar.cost)
        change = 0 if same_cost(cost, bar.cost, total) else cost - bar.cost
        total += bar.cost + change
        if change:
            shifts.append(Shift(bar.start, change))
        if bar.row and bar.ends_lost_hour:
            hour = bar.row.hour
            put.append(bar.row._replace(start=hour, end=hour + HOUR, sum=total))
        if bar.start not in costs:
            continue
        if bar.author in _RECORDED:
            more = bar.cost + change - bar.booked - (bar.correction or 0)
            is_first_look = bar.gap_since is not None and bar.correction is None
            if is_first_look or not same_cost(more, 0, total):
                plan.corrections.append((bar.start, more))
        elif bar.row and not bar.has_consumption_row:
            delete.append(bar.row)
        elif change or not bar.row:
            put.append(own_row(bar.start, bar.cost + change, total))
    if shifts or delete or put:
        plan.mend = Mend(Why.COST, shifts=shifts, delete=delete, put=put)
