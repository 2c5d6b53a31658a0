"""Seeded lives of a house, its meter and its Home Assistant.

A story runs on anything that has the methods of `model.ModelHome`. Any event may
follow any other. The story keeps its own account of what the house used, and of the
bars that are a person's, and holds the statistics to that.

Some amounts no reading can tell, such as what was used in a month's last minutes. The
story does not avoid those. It notes them in `Account`, each with its reason, and only
by that much may a month be off.
"""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from math import inf
import random

from custom_components.mbus.statistics.track import Track
from custom_components.mbus.wired_mbus.meter import Origin

HOUR = 3600
DAY = 24 * HOUR
EXACT = 1e-4


class Register:
    """A meter's total, and the readings that it stored at month ends."""

    def __init__(self, value, months=()):
        self.value = value
        self.months = list(months)
        self.false = None

    @property
    def shown(self):
        return self.value if self.false is None else self.false


def marks(home):
    return Track(home.book(), lambda n, _: n, step=1, taken_over=0).marks


def counted(home, until=inf):
    """Return what a home's book has counted from its first read to the last by a time."""
    reads = [m for m in marks(home) if m.origin is Origin.READ and m.at <= until]
    return reads[-1].tally if reads else 0


def backflow_in(home):
    return sum(max(a.tally - b.tally, 0) for a, b in pairwise(marks(home)))


def month_start(moment):
    return moment.replace(day=1, hour=0, minute=0, second=0, microsecond=0)


@dataclass
class Account:
    """What the statistics must show."""

    used: Counter = field(default_factory=Counter)
    added: list = field(default_factory=list)
    """The hours that a person has adjusted, and by how much."""
    fixed: dict = field(default_factory=dict)
    """The bars that are not ours to change, by their hours."""
    since: float = 0
    """Older bars are not judged: a new book may put another meter's past there."""
    is_muddled: bool = False
    """Whether a second mishap befell a meter before it had settled.

    No reading may tell then what was used. The bars may be off by as much as the book.
    """
    beyond_book: float = 0
    """What the house has used, less what the book had counted when this account began."""
    began: tuple = (0, 0)
    """When that was, and that count. A muddled book may yet take some of it back."""
    lost: float = 0
    """What a muddled book cannot set right: a power cut took it, or a person adjusted it."""
    undated: Counter = field(default_factory=Counter)
    """So much may stand in another month."""


class Story:
    def __init__(self, seed, home):
        self.seed, self.random = seed, random.Random(seed)
        self.home = home
        self.account = Account()
        self.told = []
        self.enabled = True
        self.backup = None
        self.uses = []
        """Each amount, with the span in which it was used and then first read."""
        self.sets, self.upsets, self.lies = [], [], set()
        self.set_from = None
        """From where the total was set, until it has been seen to count on."""
        self.was_upset = self.is_lagging = self.has_learnt_leaps = False
        self.clock_trouble_until = self.came_back = 0
        self.register = self.meter_with_a_past(count=True)

    @property
    def time(self):
        return self.home.now().timestamp()

    def month(self, time):
        return f"{datetime.fromtimestamp(time, self.home.now().tzinfo):%Y-%m}"

    def meter_with_a_past(self, *, count):
        register = Register(self.random.randrange(5000, 30000))
        end, value = month_start(self.home.now()), register.value
        for _ in range(self.random.randint(1, 3)):
            amount = self.random.randrange(900)
            value -= amount
            register.months.append((end, value))
            self.account.used[f"{end:%Y-%m}"] += amount * count
            self.uses.append((end.timestamp(), self.time, amount * count))
            end = month_start(end - timedelta(days=1))
        return register

    def events(self):
        return [
            *[self.use] * 5,
            *[self.false_reading, self.adjust] * 2,
            self.idle,
            self.reset,
            self.set_lower,
            self.set_higher,
            self.exchange,
            self.silence,
            self.downtime,
            self.home.purge,
            self.home.reload,
            self.power_cut,
            self.toggle_sensor,
            self.lose_a_mend,
            self.home.import_history,
            self.rename,
            self.take_over,
            self.lose_store,
            self.back_up,
            self.restore,
            self.pause,
            self.wrong_clock,
        ]

    async def tell(self, length, *, without=()):
        """To see what a failure takes, tell it again `without` some events' numbers."""
        if self.random.random() < 0.4:
            await self.bring_a_history()
        await self.home.start(self.register)
        events = self.random.choices(self.events(), k=length)
        for number, event in enumerate([*events, self.settle]):
            self.random.seed(f"{self.seed} {number}")
            if number not in without:
                await self.happen(event)
        await self.judge()

    async def happen(self, event):
        self.told.append(event.__name__)
        began, meter = (
            self.time,
            (self.register, self.set_from, self.clock_trouble_until),
        )
        await event()
        if (
            meter != (self.register, self.set_from, self.clock_trouble_until)
            or event == self.false_reading
        ):
            self.upsets.append((began, max(self.time, self.clock_trouble_until)))

    # The verdict

    async def settle(self):
        """Let the person see to everything, and the meter and the recorder go on."""
        if not self.enabled:
            await self.toggle_sensor()
        await self.wait(max(self.clock_trouble_until - self.time, 0))
        for _ in range(2):
            await self.use(least=1)
        await self.home.answer(self.was_set)
        await self.wait(2 * HOUR + 900)
        await self.home.import_history()
        await self.wait(600)

    def was_set(self, question):
        first, last = (one.at.timestamp() for one in (question.before, question.after))
        return any(first <= time <= last for time in self.sets)

    async def judge(self):
        account, bars, told = self.account, await self.home.bars(), self.told
        await self.judge_fixed_bars(bars)
        # What was in doubt when this account began may have been settled either way.
        account.is_muddled |= any(
            one.before.at.timestamp() < account.began[0] < one.after.at.timestamp()
            for one in self.home.book().takings_back
        )
        shown, true = Counter(), account.used.copy()
        backflow = account.is_muddled * (backflow_in(self.home) + account.lost)
        for hour, bar in bars.items():
            shown[self.month(hour)] += bar * (hour >= account.since)
            assert bar > -EXACT - backflow or hour in account.fixed, (
                hour,
                bar,
                told,
            )
        for hour, amount in account.added:
            true[self.month(hour)] += amount
        missed = account.beyond_book - counted(self.home)
        assert account.is_muddled or abs(missed) < EXACT, ("book", missed, told)
        missing = sum(true.values()) - sum(shown.values())
        # The rows may hold a reading that a power cut took from the book.
        time, by_then = account.began
        slack = EXACT + account.is_muddled * (
            abs(counted(self.home, time) - by_then) + account.lost
        )
        assert min(missed, 0) - slack < missing < max(missed, 0) + slack, (
            missing,
            missed,
            told,
        )
        is_fooled = account.is_muddled and self.lies & {
            m.value for m in marks(self.home)
        }
        for month in sorted(shown.keys() | true.keys()):
            leeway = account.undated[month] + abs(missed) + slack
            if abs(missed) > EXACT or is_fooled:
                # Nor does such a book date what it has miscounted.
                leeway += sum(amount for start, end, amount in self.uses if start < end)
            assert abs(shown[month] - true[month]) < leeway, (month, shown, true, told)

    async def judge_fixed_bars(self, bars):
        for hour, bar in self.account.fixed.items():
            assert abs(bars[hour] - bar) < EXACT, (hour, bar, bars[hour], self.told)

    async def begin_anew(self):
        """Take the bars as they are, where no book can tell any more what they hold."""
        bars = await self.home.bars()
        await self.judge_fixed_bars(bars)
        # Two leaps in a row pass for a fast meter, and so then do later ones.
        self.has_learnt_leaps |= counted(self.home) - self.account.beyond_book > 20_000
        fixed = self.account.fixed | {h: bar for h, bar in bars.items() if bar < 0}
        self.account = Account(fixed=fixed, since=min(bars))
        self.account.beyond_book = counted(self.home)
        self.account.began = self.time, counted(self.home)
        for hour, bar in bars.items():
            self.account.used[self.month(hour)] += bar
        self.uses, self.backup = [], None

    # Time and use

    async def wait(self, seconds):
        await self.pass_time(self.home.wait, seconds)

    async def pass_time(self, how, seconds):
        before = month_start(self.home.now())
        await how(seconds)
        if (end := month_start(self.home.now())) != before:
            self.register.months.insert(0, (end, self.register.value))

    def consume(self, amount, since=None):
        account, now, before = self.account, self.time, self.register.value
        self.register.value += amount
        account.used[self.month(now)] += amount
        account.beyond_book += amount
        self.uses.append((since or now, now, amount))
        if self.is_lagging and amount:
            # Only now does the recorder meet what it had missed.
            self.upsets.append((now, now))
            self.is_lagging = bool(since) or not self.enabled
        # Statistics are hourly, so they cannot tell a month's last minutes apart.
        self.undate(now - 2 * HOUR, now + 2 * HOUR, amount)
        if since:
            self.undate(since - HOUR, since, amount * HOUR / (now - since))
        if now < self.clock_trouble_until:
            # The recorder has written these hours already.
            self.undate(now, self.clock_trouble_until, amount)
        if self.was_upset and since:
            # A stored month may fit on either side of that.
            self.undate(since, now, amount)
        if self.set_from is not None and before < self.set_from <= before + amount:
            # It looks like the end of a false reading. Only after a silence is it asked,
            # and not of a zero, which failing meters send all the time.
            account.is_muddled |= not since or self.was_zeroed

    def mishap(self):
        self.account.is_muddled |= self.was_upset or self.has_learnt_leaps

    def undate(self, start, end, amount):
        months = {self.month(time) for time in (*range(int(start), int(end), DAY), end)}
        for month in months if len(months) > 1 else ():
            self.account.undated[month] += amount

    async def polls(self, count):
        for _ in range(count):
            await self.home.poll()
            await self.wait(self.random.choice([1, 20, 200, 400]))

    async def use(self, least=0):
        self.consume(amount := self.random.randint(least, 9))
        await self.polls(2)
        if amount:
            self.set_from = None

    async def idle(self):
        await self.wait(self.random.randrange(2 * HOUR))

    # The meter

    async def false_reading(self):
        self.mishap()
        true, is_credible = self.register.value, self.set_from is not None
        values = [0, 0, 1, -1, 5000, 77_777_777, true + 300, true + 10_000, true * 10]
        for number in range(self.random.randint(1, 2)):
            self.register.false = self.random.choice(values)
            self.lies.add(self.register.false)
            is_credible |= abs(self.register.false - true) <= 1000 or number > 0
            await self.polls(self.random.randint(1, 3))
        # One that is believed is taken back only once the total counts on.
        self.was_upset |= is_credible
        then = self.random.choice([self.idle, self.home.reload, self.power_cut])
        await then()
        self.register.false = None
        await self.polls(2)
        if then == self.power_cut and (
            is_credible or self.time < self.came_back + 2 * HOUR
        ):
            # The book may have lost what was published, and no event tells of it.
            await self.settle()
            await self.begin_anew()

    async def set_to(self, value):
        self.mishap()
        # So near to zero, any value may be one that it has shown before.
        self.account.is_muddled |= self.register.value < 100
        self.set_from, self.register.value = self.register.value, value
        self.was_upset, self.was_zeroed = True, not value
        self.sets.append(self.time)
        await self.polls(2)

    async def reset(self):
        await self.set_to(0)

    async def set_lower(self):
        share = self.random.choice([0.3, 0.6, 0.85, 0.93])
        await self.set_to(int(self.register.value * share))

    async def set_higher(self):
        await self.set_to(self.register.value + self.random.randrange(20_000, 60_000))

    async def exchange(self):
        new = self.random.random() < 0.3
        self.register = Register(0) if new else self.meter_with_a_past(count=False)
        self.mishap()
        self.set_from, self.was_upset = None, False
        await self.home.exchange(self.register)
        await self.polls(2)

    async def silence(self):
        await self.home.silence(True)
        await self.away()
        await self.home.silence(False)
        await self.come_back()

    async def away(self):
        began, before = self.time, self.register.value
        for _ in range(self.random.randint(1, 3)):
            seconds = self.random.randrange(DAY // 2, 25 * DAY)
            await self.pass_time(self.home.skip, seconds)
            most = self.random.choice([300, 1500])
            self.consume(self.random.randrange(min(most, seconds // 400)), began)
        if self.random.random() < 0.5:
            await self.home.purge()
        # Meters that come back are apt to begin with zeros.
        if self.random.random() < 0.2:
            self.mishap()
            self.register.false = 0
            # On a meter that stood at zero, that looks as if nothing had been used.
            self.undate(began, self.time, self.register.value * (before == 0))
        self.has_counted = self.register.value > before

    async def come_back(self):
        self.came_back = self.time
        await self.polls(2)
        if self.register.false is not None:
            self.register.false = None
            await self.polls(2)
        if self.has_counted:
            self.set_from = None

    # Home Assistant

    async def stop(self, *, cleanly):
        if not cleanly:
            self.mishap()
            self.account.lost += float(self.home.book().last.value) * self.was_upset
        await self.home.stop(cleanly=cleanly)

    async def downtime(self):
        await self.stop(cleanly=self.random.random() < 0.5)
        await self.away()
        await self.home.start_again()
        await self.come_back()

    async def power_cut(self):
        await self.stop(cleanly=False)
        await self.home.start_again()

    async def lose_a_mend(self):
        await self.home.lose_a_mend(self.random.randint(1, 2))

    async def pause(self):
        await self.home.pause(True)
        for event in self.random.choices([self.use, self.exchange, self.reset], k=2):
            await self.happen(event)
        await self.wait(self.random.choice([0, 900, 5 * HOUR]))
        await self.home.pause(False)
        self.is_lagging = True

    async def wrong_clock(self):
        """For some minutes, after a start or all of a sudden."""
        error = self.random.choice(
            [DAY, -DAY, -20 * 365 * DAY, *[HOUR, -HOUR, 3 * HOUR] * 2]
        )
        restarts = self.random.random() < 0.5
        self.told.append(f"{error=} {restarts=}")
        self.clock_trouble_until = max(
            self.clock_trouble_until, self.time + max(error, 0) + 3 * HOUR
        )
        for start, end, amount in self.uses:
            if error < 0 and end > self.time - DAY:
                # The book may take the true readings for those that were misdated.
                self.undate(start - DAY, self.time, amount)
        for clock_error in (error, 0):
            if restarts:
                await self.stop(cleanly=True)
            await self.home.set_clock(clock_error)
            if restarts:
                await self.home.start_again()
            await self.polls(2)
            if self.random.random() < 0.3:
                await self.happen(self.random.choice([self.use, self.exchange]))

    async def lose_store(self):
        is_tidy = self.random.random() < 0.5
        if is_tidy:
            await self.settle()
            await self.judge()
            await self.begin_anew()
        began, bars = self.time, await self.home.bars()
        await self.stop(cleanly=True)
        await self.home.lose_store()
        await self.home.start_again()
        self.backup = self.set_from = None
        self.account.beyond_book, self.was_upset = 0, False
        self.account.began = 0, 0
        # Whatever was unfinished stays so, and no bar may change for it.
        self.account.fixed |= {h: bar for h, bar in bars.items() if h + HOUR <= began}
        if not is_tidy:
            await self.settle()
            await self.begin_anew()

    async def back_up(self):
        account = self.account
        self.backup = await self.home.back_up(), account.added[:], dict(account.fixed)

    async def restore(self):
        if self.backup is None:
            await self.back_up()
            for event in self.random.choices(
                [self.use, self.exchange, self.silence], k=2
            ):
                await self.happen(event)
        await self.stop(cleanly=True)
        database, added, fixed = self.backup
        self.account.added, self.account.fixed = added[:], dict(fixed)
        await self.home.restore(database)
        self.upsets.append((self.time, self.time))
        self.is_lagging = True
        await self.home.start_again()

    # The person

    async def toggle_sensor(self):
        self.enabled = not self.enabled
        await self.home.enable(self.enabled)

    async def rename(self):
        # A database from before would hold the statistics under their old name.
        self.backup = None
        await self.home.rename()

    async def adjust(self):
        """Add to a recent bar, the tallest, or any."""
        await self.wait(900)
        if not (bars := await self.home.bars()):
            return
        hours = [hour for hour in bars if hour + HOUR <= self.time]
        if not hours:
            return
        pick = self.random.choice
        hour = pick([pick(hours[-3:]), max(hours, key=bars.get), pick(hours)])
        amount = pick([7, 40, 500])
        await self.home.adjust(hour, amount)
        self.account.added.append((hour, amount * (hour >= self.account.since)))
        self.account.fixed[hour] = bars[hour] + amount
        self.account.lost += abs(bars[hour]) * self.was_upset
        is_upset = any(start - HOUR < hour < end + HOUR for start, end in self.upsets)
        if is_upset or (bars[hour] < -EXACT and not self.enabled):
            # Five minutes of that hour may yet be mended, beside what the person added.
            del self.account.fixed[hour]
            if not self.enabled:
                # Nobody looks after a disabled sensor, so they may have added to a spike.
                await self.settle()
                await self.begin_anew()
        # All that a hole's bar holds stays in it, from whichever month.
        earlier = [h for h in hours if h < hour and bars[h]]
        for start, end, used in self.uses:
            is_last = max(earlier, default=0) <= end + HOUR
            if start < hour + HOUR and (
                is_last or (start < end and used <= bars[hour])
            ):
                self.undate(start, max(end, hour), used)

    async def bring_a_history(self):
        """Days from a supplier's portal, or an old sensor of this meter that has died."""
        months = self.register.months[::-1]
        months = months[: self.random.randint(1, len(months))]
        has_state, total = self.random.random() < 0.5, self.random.choice([0, 50_000])
        rows = [(closing_hour(months[0][0]), months[0][1], total)]
        for (start, first), (end, last) in pairwise(months):
            # It used all on two days, which no share of ours may smooth out.
            for day, value in ((3, first), (9, (first + last) // 2), (20, last)):
                hour = closing_hour(start + timedelta(days=day))
                rows.append((hour, value, total + value - months[0][1]))
            rows.append((closing_hour(end), last, rows[-1][2]))
        await self.home.put_rows([(h, n if has_state else None, s) for h, n, s in rows])
        self.account.fixed = await self.home.bars()
        self.account.used[self.month(rows[0][0])] += total

    async def take_over(self):
        """The sensor gets the ID of a pulse counter, whose history holds a real reset."""
        await self.settle()
        await self.judge()
        scale = self.random.choice([1e6, 1e7])
        end = (self.time - 60) // HOUR * HOUR - self.random.choice([0, HOUR])
        rows = [
            (end - HOUR - days * DAY, scale * (1 + (9 - days) % 5), 50_000 - 100 * days)
            for days in reversed(range(10))
        ]
        await self.home.take_over(rows)
        sums = [0, *(total for _, _, total in rows)]
        self.account.fixed = {row[0]: row[2] - sums[n] for n, row in enumerate(rows)}
        await self.wait(600)
        await self.begin_anew()


def closing_hour(moment):
    return (moment.timestamp() - 1) // HOUR * HOUR
