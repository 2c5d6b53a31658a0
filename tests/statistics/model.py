"""A home in a few lines: the real record and planner, and a model of the recorder."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
import json

from custom_components.mbus.statistics.planner import plan
from custom_components.mbus.statistics.progress import Progress
from custom_components.mbus.statistics.rows import Row, Rows, Shift
from custom_components.mbus.statistics.truth import HOUR, Point, Truth
from custom_components.mbus.wired_mbus.meter import Totals

from .channels import ENERGY, energy

KEEP = 36 * HOUR


class ModelRecorder:
    """Compiles a rising total as Home Assistant's sensor/recorder.py does."""

    def __init__(self, now):
        self.states = [(0, None)]
        self.hours, self.periods = {}, {}
        self.compiled = now // 300 * 300
        self.latest = None

    def compile(self, now):
        self.compiled = max(self.compiled, (now - KEEP) // HOUR * HOUR)
        while (end := self.compiled + 300) + 10 <= now:
            self._compile_period(self.compiled, end)
            self.compiled = end

    def _compile_period(self, start, end):
        while len(self.states) > 1 and self.states[1][0] < start:
            del self.states[0]
        if values := [v for at, v in self.states if at < end and v is not None]:
            *_, state, total = self.periods.get(self.latest, (values[0], 0))
            for value in values:
                total += value if value < 0.9 * state else value - state
                state = value
            assert start not in self.periods
            self.periods[start], self.latest = Row(start, end, state, total), start
        if (
            end % HOUR == 0
            and self.latest in self.periods
            and self.latest >= end - HOUR
        ):
            assert end - HOUR not in self.hours
            last = self.periods[self.latest]
            self.hours[end - HOUR] = last._replace(start=end - HOUR, end=end)

    def purge(self, now):
        self.periods = {k: row for k, row in self.periods.items() if k > now - KEEP}

    def rows(self, since):
        start = max(since // HOUR * HOUR - HOUR, 0)
        hours, periods = (
            sorted(row for row in table.values() if row.start >= start)
            for table in (self.hours, self.periods)
        )
        if start and not any(row.end <= since for row in hours[:1] + periods[:1]):
            return self.rows(0)
        return Rows(hours, periods, whole=not start)

    def write(self, mend):
        if isinstance(mend, Shift):
            for table in (self.hours, self.periods):
                for start, row in table.items():
                    if row.end > mend.start:
                        table[start] = row._replace(sum=row.sum + mend.amount)
            return
        for row in mend.rows:
            (self.periods if row.is_short else self.hours)[row.start] = row
        self.latest = max(self.periods, default=None)


class ModelHome:
    def __init__(self, start, *, automatic):
        self.zone, self.time, self.automatic = (
            start.tzinfo,
            start.timestamp(),
            automatic,
        )
        self.recorder = ModelRecorder(self.time)
        self.totals, self.progress = Totals(), Progress()
        self.running, self.answers, self.enabled = True, True, True
        self.lose = 0
        self.value = None
        self.polled, self.saved_at = self.time, 0
        self.mends = []

    def now(self):
        return datetime.fromtimestamp(self.time, self.zone)

    async def start(self, register):
        self.register = register
        await self.poll()

    async def poll(self):
        self.time += 1
        self.polled, self.value, revision = self.time, None, self.totals.revision
        if self.answers:
            at = datetime.fromtimestamp(self.time, UTC)
            channel = self.totals.review(energy(self.register.shown), at)
            if self.totals.newly_held:
                channel = self.totals.review(energy(self.register.shown), at)
            self.value = channel.record.value
        self.publish()
        if self.totals.revision != revision or self.time - self.saved_at > HOUR:
            self.save()
        self.mend()

    def publish(self):
        value = self.value if self.enabled else None
        if value != self.recorder.states[-1][1]:
            value = None if value is None else float(value)
            self.recorder.states.append((self.time + 0.5, value))

    def save(self):
        self.saved = json.dumps([self.totals.state(), self.progress.state()])
        self.saved_at = self.time

    async def wait(self, seconds):
        end = self.time + seconds
        while self.time < end:
            self.time = min(end, (self.time - 10) // 300 * 300 + 310)
            self.recorder.compile(self.time)
            self.mend()
            if self.time - self.polled >= 900:
                await self.poll()

    async def skip(self, seconds):
        if self.running:
            self.recorder.compile(self.time + min(seconds, HOUR + 310))
        self.time += seconds
        if self.running:
            self.recorder.compile(self.time)

    async def silence(self, silent):
        self.answers = not silent
        await self.poll()

    async def stop(self, *, cleanly):
        if cleanly:
            self.save()
        totals, progress = json.loads(self.saved)
        self.totals, self.progress = Totals.restore(totals), Progress.restore(progress)
        if not cleanly:
            self.totals.doubt()
        self.running, self.value = False, None

    async def start_again(self):
        self.running = True
        self.publish()
        self.recorder.compile(self.time)
        await self.poll()

    async def reload(self):
        await self.stop(cleanly=True)
        await self.start_again()

    async def purge(self):
        if self.running:
            self.recorder.purge(self.time)

    async def enable(self, enabled):
        self.enabled = enabled
        await self.reload()

    async def retry_a_task(self):
        """One mend is queued at a time, so a retry changes no order."""

    async def lose_a_task(self):
        self.lose = 1

    async def import_history(self):
        self.progress.asked = True
        self.save()
        await self.poll()

    async def exchange(self, register):
        self.totals.exchange(datetime.fromtimestamp(self.time, UTC))
        self.save()
        await self.start(register)

    def mend(self):
        since, value = self.recorder.states[-1]
        if value is None or not self.totals.is_settled(ENERGY):
            return
        self.totals.add_stored(ENERGY, self.register.months)
        truth = Truth.of(self.totals.books[ENERGY], lambda n, _: float(n))
        truth = replace(truth, stored_until=self.time)
        for _ in range(30):
            scope = self.progress.scope(
                truth,
                Point(since, value),
                self.time,
                self.zone,
                automatic=self.automatic,
            )
            rows = self.recorder.rows(scope.rows_from)
            if (mend := plan(truth, rows, scope)) is None:
                self.progress.advance(scope, rows.end, complete=True)
                return
            if self.lose and len(self.mends) % 2:
                self.lose = 0
                return
            self.mends.append(mend)
            self.recorder.write(mend)
        raise AssertionError(f"no end of mending: {self.mends[-2:]}")

    def bars(self, label):
        bars, last = Counter(), 0
        for start, row in sorted(self.recorder.hours.items()):
            bars[datetime.fromtimestamp(start, self.zone).strftime(label)] += (
                row.sum - last
            )
            last = row.sum
        return bars
