"""A home in a few lines: the real doubt, book and planner, on a model of the recorder."""

from datetime import UTC, datetime
from decimal import Decimal
import json

from custom_components.mbus.statistics.memory import StatisticMemory
from custom_components.mbus.statistics.planner import check
from custom_components.mbus.statistics.rows import (
    COMPILED,
    HOUR,
    PERIOD,
    Fetch,
    StatisticRow,
)
from custom_components.mbus.statistics.track import Track
from custom_components.mbus.wired_mbus.meter import Site, Totals

from .channels import ENERGY, energy
from .recorder import ModelRecorder, Statistic

INTERVAL = 900


class ModelHome:
    def __init__(self, start, *, automatic):
        self.zone, self.time = start.tzinfo, start.timestamp()
        self.automatic = automatic
        self.clock_error = 0
        self.recorder = ModelRecorder(self.time)
        self.entity_id = "sensor.meter"
        self.running, self.answers, self.enabled = True, True, True
        self.lose = 0
        self.mends = []
        self.written = set()
        """The hours in which the planner has put a row."""
        self.saved, self.saved_at, self.polled = None, 0, self.time
        self.is_latest = True
        self.load()

    @property
    def clock(self):
        return self.time + self.clock_error

    def now(self):
        return datetime.fromtimestamp(self.time, self.zone)

    # The integration

    def load(self):
        self.totals, self.memory = Totals(), StatisticMemory()
        if self.saved:
            totals, memory = json.loads(self.saved)
            self.totals = Totals.restore(totals)
            self.memory = StatisticMemory.restore(memory)
        if not self.is_latest:
            self.totals.doubt()
        self.totals.configure(Site(self.zone), self.totals.interval)
        self.value = self.cause = self.due = self.booked = None
        self.routine = self.looked_at = 0

    def save(self):
        self.saved = json.dumps([self.totals.state(), self.memory.state()])
        self.saved_at = self.time

    async def start(self, register):
        self.register = register
        await self.poll()

    async def poll(self):
        self.time += 1
        self.polled, value, revision = self.time, None, self.totals.revision
        if self.answers:
            at, shown = (
                datetime.fromtimestamp(self.clock, UTC),
                energy(self.register.shown),
            )
            value = self.totals.review(shown, at).record.value
            if self.totals.newly_held:
                value = self.totals.review(shown, at).record.value
            self.book_months()
        self.publish(value)
        if self.totals.revision != revision or self.time - self.saved_at > HOUR:
            self.save()
        self.look()

    def book_months(self):
        """A meter's archive is read daily, and after each start."""
        months, due = (
            self.register.months,
            (self.register.months[:1], self.time // 86400),
        )
        if due != self.booked and self.totals.is_settled(ENERGY):
            self.totals.add_stored(ENERGY, [(at, Decimal(n)) for at, n in months])
            self.booked = due

    def publish(self, value, *, anew=False):
        value = float(value) if self.enabled and value is not None else None
        if anew or value != self.value:
            self.value = value
            self.recorder.record(self.clock + 0.5, value)

    def look(self, *, has_new_rows=False):
        """Check when the keeper would."""
        book, memory, now = self.totals.books.get(ENERGY), self.memory, self.clock
        if not (book and self.enabled):
            memory.checked_at = max(memory.checked_at, now)
            return
        cause = (self.entity_id, self.value is None, book.id, book.revision)
        has_new_rows |= (now - COMPILED) // HOUR != (self.looked_at - COMPILED) // HOUR
        has_jumped, self.looked_at = not 0 <= now - self.looked_at < 2 * PERIOD, now
        if cause != self.cause or has_jumped or now - self.routine >= 6 * HOUR:
            self.cause, self.due, self.routine = cause, now, now
        elif self.due is None or not has_new_rows:
            return
        memory.attach(book, self.entity_id, self.recorder.statistic.id, now)
        if self.automatic:
            memory.ask_to_fill(now)
        track = Track(book, lambda n, _: n, step=1, taken_over=memory.taken_over)
        before = (memory.receipts, len(self.mends))
        findings = self.work(check(track, memory, now))
        if findings and not findings.needs_another_look(self.due, now):
            self.due = None
        if before != (memory.receipts, len(self.mends)):
            self.save()

    def work(self, work):
        rows = None
        while True:
            try:
                request = work.send(rows)
            except StopIteration as stop:
                return stop.value
            if isinstance(request, Fetch):
                rows = self.recorder.rows(*request)
                continue
            if any(hole.is_unsure for hole in self.memory.holes):
                self.save()
            self.lose -= 1
            if self.lose == 0:
                return None
            self.apply(request)

    def apply(self, mend):
        hours = self.recorder.statistic.hours
        touched = {row.start for row in (*mend.put, *mend.delete) if not row.is_short}
        assert touched & hours.keys() <= self.written, "That row is not ours"
        self.written |= touched
        self.mends.append(mend)
        self.recorder.apply(mend, self.clock)

    # What a story can do

    async def wait(self, seconds):
        end = self.time + seconds
        while self.time < end:
            tick = (self.clock - 10) // PERIOD * PERIOD + PERIOD + 10
            self.time = min(end, tick - self.clock_error)
            if self.clock == tick:
                clashes, runs = self.recorder.clashes, len(self.recorder.runs)
                self.recorder.compile(tick - 10 - PERIOD, tick)
                # Only a clock that is behind may lead it into rows that we wrote.
                assert self.clock_error < 0 or self.recorder.clashes == clashes
                if len(self.recorder.runs) > runs:
                    self.look(has_new_rows=True)
            if self.time - self.polled >= INTERVAL:
                await self.poll()

    async def skip(self, seconds):
        """Let time pass without a read. A running recorder finishes its hour."""
        end = self.time + seconds
        if self.running:
            await self.wait(min(seconds, HOUR + PERIOD))
        self.time = max(end, self.time)

    async def silence(self, silent):
        self.answers = not silent
        await self.poll()

    async def stop(self, *, cleanly):
        if cleanly:
            self.save()
        self.running, self.was_clean = False, cleanly
        self.is_latest = cleanly and self.totals.is_latest

    async def start_again(self):
        self.time += 1
        self.load()
        self.running = True
        self.publish(None, anew=True)
        self.recorder.catch_up(self.clock)
        self.look()
        await self.poll()

    async def reload(self):
        self.save()
        self.is_latest = self.totals.is_latest
        self.load()
        self.publish(None, anew=True)
        await self.poll()

    async def purge(self):
        if self.running:
            self.recorder.purge(self.clock)

    async def enable(self, enabled):
        self.enabled = enabled
        await self.reload()

    async def lose_a_mend(self, number):
        self.lose = number

    async def import_history(self, *, estimate=False):
        self.memory.ask_to_fill(self.clock, estimate=estimate)
        self.save()
        self.cause = None
        self.look()

    async def exchange(self, register):
        self.totals.exchange(datetime.fromtimestamp(self.clock, UTC))
        self.save()
        self.booked = None
        await self.start(register)

    async def enter(self, readings):
        book = self.totals.books[ENERGY]
        assert not book.enter([(at, Decimal(value)) for at, value in readings])
        self.save()
        self.look()

    async def answer(self, was_set):
        while question := self.totals.questions().get(ENERGY):
            self.totals.answer(ENERGY, question.number, was_set=was_set(question))
            self.save()
            self.look()

    async def pause(self, paused):
        self.recorder.is_paused = paused

    async def set_clock(self, error):
        self.clock_error = error

    async def lose_store(self):
        self.saved, self.saved_at = None, 0

    async def back_up(self):
        return self.recorder.statistic.copy(), set(self.recorder.runs)

    async def restore(self, backup):
        self.recorder.statistic, self.recorder.runs = backup[0].copy(), set(backup[1])

    async def put_rows(self, rows):
        """Import a person's hourly rows: each a start, a state or None, and a sum."""
        self.written -= {start for start, _, _ in rows}
        self.recorder.put(
            [StatisticRow(start, start + HOUR, *numbers) for start, *numbers in rows],
            self.clock,
        )

    async def adjust(self, hour, amount):
        self.recorder.shift([(hour, amount)])

    async def rename(self):
        self.entity_id += "_2"
        self.publish(self.value, anew=True)
        self.look()

    async def take_over(self, rows):
        """Give the sensor the ID of an old one that has these rows."""
        self.recorder.statistic = Statistic(self.recorder.statistic.id + 1)
        self.recorder.latest, self.written = None, set()
        await self.put_rows(rows)
        await self.rename()

    def book(self):
        return self.totals.books[ENERGY]

    async def bars(self):
        bars, before = {}, 0
        for start, row in sorted(self.recorder.statistic.hours.items()):
            bars[start], before = row.sum - before, row.sum
        return bars
