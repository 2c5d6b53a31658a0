"""The seeded stories in a home that has a price in its Energy dashboard."""

from bisect import bisect_left
from collections import Counter
import random

from custom_components.mbus.statistics.cost.memory import Price
from custom_components.mbus.statistics.cost.planner import CostScope, plan_cost
from custom_components.mbus.statistics.rows import HOUR, PERIOD, StatisticRow

from .channels import ENERGY
from .model import ModelHome
from .recorder import ModelRecorder, Statistic
from .stories import EXACT, Story, counted

PRICE = 0.25


class CostRecorder(ModelRecorder):
    """Compiles a total whose states come with their `last_reset`."""

    def compile(self, start, now):
        if start in self.runs:
            return
        self.runs.add(start)
        statistic, end = self.statistic, start + PERIOD
        periods, states = statistic.periods, statistic.states
        first, last = (bisect_left(states, t, key=lambda s: s[0]) for t in (start, end))
        if values := [v for _, v in states[max(first - 1, 0) : last] if v is not None]:
            if self.latest not in periods:
                self.latest = max(periods, default=None)
            row = periods.get(self.latest)
            state, reset = (row.state, row.last_reset) if row else values[0]
            total = row.sum if row else 0.0
            for value, since in values:
                total += value - state * (since == reset)
                state, reset = value, since
            periods[start] = StatisticRow(
                start, end, state, total, now, reset, self.statistic.next_serial()
            )
            self.latest = start
        if end % HOUR == 0:
            starts = range(int(start), int(end) - HOUR - 1, -PERIOD)
            if row := next((periods[one] for one in starts if one in periods), None):
                assert end - HOUR not in statistic.hours, "A clash undoes the hour"
                statistic.hours[end - HOUR] = row._replace(start=end - HOUR, end=end)


class BothRecorders(ModelRecorder):
    def __init__(self, now):
        super().__init__(now)
        self.cost = CostRecorder(now)

    def catch_up(self, now):
        self.cost.latest = None
        super().catch_up(now)

    def compile(self, start, now):
        clashes = self.clashes
        super().compile(start, now)
        # Both are one transaction.
        if self.clashes == clashes:
            self.cost.compile(start, now)

    def purge(self, now):
        super().purge(now)
        self.cost.purge(now)


class PricedHome(ModelHome):
    """Has the cost sensor of Home Assistant's energy/sensor.py."""

    def __init__(self, start, *, automatic, restores):
        super().__init__(start, automatic=automatic)
        self.recorder = BothRecorders(self.time)
        self.restores = restores
        """Since 2026.12 it prices what was used while it was cleanly stopped."""
        self.priced = self.skipped_from = self.cost = self.last_reset = None
        self.unpriced = 0
        """What the sensor passed over at its starts, or a backup lacks. No event tells."""
        self.unrecorded = 0
        self.cost_mends = []
        self.adjusted = {}
        """The hours whose cost a person has changed, and to what."""

    def publish(self, value, *, anew=False):
        before = self.value
        super().publish(value, anew=anew)
        if self.value is not None and self.value >= 0 and self.value != before:
            self.count(self.value)

    def count(self, value):
        if self.priced is None:
            self.unpriced += max(value - (self.skipped_from or value), 0)
            self.begin_cycle(value)
        elif value < 0.9 * self.priced:
            self.begin_cycle(0)
        self.cost += (value - self.priced) * PRICE
        self.unrecorded += abs(value - self.priced)
        self.unrecorded *= self.recorder.is_paused
        self.priced = value
        self.record_cost()

    def begin_cycle(self, value):
        self.priced, self.cost, self.last_reset = value, 0.0, self.clock + 0.5
        self.record_cost()

    def record_cost(self):
        self.recorder.cost.is_paused = self.recorder.is_paused
        state = None if self.priced is None else (self.cost, self.last_reset)
        self.recorder.cost.record(self.clock + 0.5, state)

    async def start_again(self):
        self.recorder.is_paused = False
        self.unpriced += self.unrecorded
        if self.restores and self.was_clean and self.priced is not None:
            self.begin_cycle(self.priced)
        else:
            self.skipped_from, self.priced = self.priced or self.skipped_from, None
            self.record_cost()
        await super().start_again()

    def apply(self, mend):
        for shift in mend.shifts:
            self.memory.cost.owe(shift.start, shift.start + PERIOD)
        super().apply(mend)

    def look(self, **cause):
        super().look(**cause)
        if (
            (book := self.totals.books.get(ENERGY))
            and self.enabled
            and not self.memory.is_behind
        ):
            self.follow(book)

    def follow(self, book):
        """Do as `CostFollower` does."""
        memory, recorder = self.memory.cost, self.recorder.cost
        start = next(book.readings()).at.timestamp()
        fill_from = memory.fill_from(start, automatic=self.automatic)
        memory.note_present_price(self.clock, Price(PRICE, None))
        if not memory.is_due(fill_from, self.clock):
            return
        memory.turn_to(recorder.statistic.id)
        first_read = max(book.first_read.at.timestamp(), self.memory.taken_over)
        scope = CostScope(
            first_read=first_read,
            fill_from=fill_from,
            now=self.clock,
            is_on_detour=self.memory.is_on_detour(self.clock),
            fixed=PRICE,
        )
        since = scope.rows_from(memory)
        rows = self.recorder.rows(since, None), recorder.rows(since, None)
        if not (plan := plan_cost(*rows, memory, scope)).until:
            return
        for begin, end, amount in plan.prices:
            memory.set_price(begin, end, Price(amount, None))
        plan.note_done(memory, start)
        if plan.mend:
            self.cost_mends.append(plan.mend)
            recorder.apply(plan.mend, self.clock)
            self.save()

    async def import_history(self, *, estimate=False):
        self.memory.cost.ask(None)
        await super().import_history(estimate=estimate)

    async def back_up(self):
        cost = self.recorder.cost.statistic.copy()
        return await super().back_up(), cost, counted(self), dict(self.adjusted)

    async def restore(self, backup):
        await super().restore(backup[0])
        self.recorder.cost.statistic = backup[1].copy()
        self.adjusted = dict(backup[3])
        self.unpriced += max(counted(self) - backup[2], 0)
        self.recorder.cost.runs = set(self.recorder.runs)

    async def take_over(self, rows):
        cost = self.recorder.cost
        cost.statistic, cost.latest = Statistic(cost.statistic.id + 1), None
        self.priced, self.skipped_from, self.adjusted = None, None, {}
        if self.value is not None:
            self.count(self.value)
        await super().take_over(rows)

    def costs(self):
        bars, before = {}, 0
        for start, row in sorted(self.recorder.cost.statistic.hours.items()):
            bars[start], before = row.sum - before, row.sum
        return bars


class PricedStory(Story):
    """Holds each month's cost to its consumption, and adjusts cost too."""

    def __init__(self, seed, home):
        super().__init__(seed, home)
        self.given = set()
        """The hours whose cost was off when the account began anew."""
        self.chance = random.Random(-seed)

    async def happen(self, event):
        await super().happen(event)
        costs = self.home.costs()
        hours = [hour for hour in costs if hour + HOUR <= self.time]
        if hours and self.chance.random() < 0.05:
            self.told.append("adjust_cost")
            hour = self.chance.choice([hours[-1], self.chance.choice(hours)])
            self.home.recorder.cost.shift([(hour, 3)])
            self.home.adjusted[hour] = costs[hour] + 3

    async def excess(self):
        excess = Counter(self.home.costs())
        excess.subtract({h: bar * PRICE for h, bar in (await self.home.bars()).items()})
        return excess

    async def begin_anew(self, **how):
        await super().begin_anew(**how)
        self.given = {h for h, n in (await self.excess()).items() if abs(n) > EXACT}

    async def judge(self):
        await super().judge()
        costs, excess = self.home.costs(), await self.excess()
        rows = self.home.recorder.cost.statistic.hours
        for hour, cost in self.home.adjusted.items():
            # Other minutes of that hour may have been mended since.
            is_kept = abs(costs[hour] - cost) < EXACT or excess[hour] > 3 - EXACT
            # No row tells what the cost sensor booked in an hour in which it began again.
            earlier = {row.last_reset for row in rows.values() if row.start < hour}
            reset = rows[hour].last_reset
            assert is_kept or (reset not in earlier and reset != hour + 0.25), (
                hour,
                self.told,
            )
        # Cost follows what a person adds to a bar only if we mend that bar later.
        leeway = self.home.unpriced + sum(amount for _, amount in self.account.added)
        leeway += self.account.lost * self.account.is_muddled
        # An adjusted bar keeps the cost of the outage before it, whose hours lack that.
        leeway += sum(max(excess[h] - 3, 0) for h in self.home.adjusted) / PRICE
        off = {}
        for hour, amount in excess.items():
            is_excused = hour in self.home.adjusted or hour in self.given
            if abs(amount) > EXACT and hour >= self.account.since and not is_excused:
                off[hour] = amount
        assert sum(map(abs, off.values())) < leeway * PRICE + EXACT, (off, self.told)
