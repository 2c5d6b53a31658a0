"""Seeded lives of a house and its meter, and what each month of them used.

A story runs on anything that has the methods of `model.ModelHome`. It uses nothing
while no reading could tell: between a last reading and a reset, or after a counter
was set and before it is read.
"""

from collections import Counter
from datetime import timedelta
import random

DAY = 86400


class Register:
    """A meter's total, and the readings that it stored at month ends."""

    def __init__(self, value, months=()):
        self.value = value
        self.months = list(months)
        self.false = None

    @property
    def shown(self):
        return self.value if self.false is None else self.false


def month_start(moment):
    return moment.replace(day=1, hour=0, minute=0, second=0, microsecond=0)


class Story:
    def __init__(self, seed, home):
        self.random = random.Random(seed)
        self.home = home
        self.used = Counter()
        self.told = []
        self.enabled = True
        self.first_hour_ends = home.now().timestamp() + 3900
        self.register = self.meter_with_a_past(count=True)

    def meter_with_a_past(self, *, count):
        register = Register(self.random.randrange(5000, 30000))
        end, value = month_start(self.home.now()), register.value
        for _ in range(self.random.randint(1, 3)):
            amount = self.random.randrange(900)
            value -= amount
            register.months.append((end, value))
            self.used[f"{end:%Y-%m}"] += amount * count
            end = month_start(end - timedelta(days=1))
        return register

    async def tell(self, length):
        await self.home.start(self.register)
        await self.wait(900)
        events = [
            *[self.use] * 3,
            self.idle,
            self.false_reading,
            self.reset,
            self.set_lower,
            self.silence,
            self.downtime,
            self.home.purge,
            self.home.reload,
            self.power_cut,
            self.toggle_sensor,
            self.home.retry_a_task,
            self.home.lose_a_task,
            self.import_history,
            self.exchange,
        ]
        for event in self.random.choices(events, k=length):
            self.told.append(event.__name__)
            await event()
        await self.catch_up()
        await self.wait(2 * 3600)

    async def catch_up(self):
        if not self.enabled:
            await self.toggle_sensor()
        await self.wait(1800)
        await self.import_history()
        await self.wait(1800)

    async def wait(self, seconds):
        await self.pass_time(self.home.wait, seconds)

    async def pass_time(self, how, seconds):
        before = month_start(self.home.now())
        await how(seconds)
        if (end := month_start(self.home.now())) != before:
            self.register.months.insert(0, (end, self.register.value))

    async def leave_the_months_end(self):
        """Statistics are hourly, so they cannot tell a month's last minutes apart."""
        margin = timedelta(hours=2)
        while (self.home.now() - margin).month != (self.home.now() + margin).month:
            await self.wait(1800)

    def consume(self, most, least=0):
        amount = self.random.randint(least, most)
        self.register.value += amount
        self.used[f"{self.home.now():%Y-%m}"] += amount

    async def polls(self, count):
        for _ in range(count):
            await self.home.poll()
            await self.wait(self.random.choice([1, 20, 200, 400]))

    async def use(self):
        await self.leave_the_months_end()
        self.consume(9)
        await self.polls(2)

    async def idle(self):
        await self.wait(self.random.randrange(2 * 3600))

    async def false_reading(self):
        if self.register.value < 100:
            return
        await self.leave_the_months_end()
        self.register.false = self.random.choice([0, 0, 1, 77_777_777])
        await self.polls(self.random.randint(1, 3))
        await self.random.choice([self.idle, self.home.reload, self.power_cut])()
        self.register.false = None
        await self.polls(2)

    async def reset(self):
        """To zero, as in a roll-over. What it shows by the next poll was used."""
        if self.register.value > 1000:
            await self.leave_the_months_end()
            self.register.value = 0
            # A month that was stored as zero cannot be told from an empty slot.
            for _ in range(2):
                self.consume(4, least=1)
                await self.polls(1)

    async def set_lower(self):
        if self.register.value > 5000:
            await self.leave_the_months_end()
            share = self.random.choice([0.3, 0.6, 0.85, 0.93])
            self.register.value = int(self.register.value * share)
            await self.polls(2)
            # A leap back to where it was would look like the end of a false reading.
            self.register.value += 250
            self.used[f"{self.home.now():%Y-%m}"] += 250
            await self.polls(2)

    async def silence(self):
        await self.home.silence(True)
        await self.away()
        await self.home.silence(False)
        await self.come_back()

    async def downtime(self):
        await self.home.stop(cleanly=self.random.random() < 0.5)
        await self.away()
        await self.home.start_again()
        await self.come_back()

    async def away(self):
        for _ in range(self.random.randint(1, 3)):
            await self.pass_time(
                self.home.skip, self.random.randrange(DAY // 2, 25 * DAY)
            )
            await self.pass_time(self.home.skip, self.until_noon())
            self.consume(300)
        if self.random.random() < 0.5:
            await self.home.purge()
        # Meters that come back are apt to begin with zeros.
        if self.register.value > 1000 and self.random.random() < 0.2:
            self.register.false = 0

    def until_noon(self):
        return (12 - self.home.now().hour) % 24 * 3600

    async def come_back(self):
        await self.polls(2)
        if self.register.false is not None:
            self.register.false = None
            await self.polls(2)

    async def power_cut(self):
        await self.home.stop(cleanly=False)
        await self.home.start_again()

    async def toggle_sensor(self):
        # Five-minute rows that never became an hour are purged without a trace.
        await self.wait(max(self.first_hour_ends - self.home.now().timestamp(), 0))
        self.enabled = not self.enabled
        await self.home.enable(self.enabled)

    async def import_history(self):
        await self.home.import_history()

    async def exchange(self):
        # A new meter that reached this reading within the hour would look like it.
        if self.register.value < 100:
            for _ in range(3):
                await self.leave_the_months_end()
                self.consume(40, least=34)
                await self.polls(2)
        # The old meter's stored months go with it.
        await self.catch_up()
        await self.leave_the_months_end()
        new = self.random.random() < 0.3
        self.register = Register(0) if new else self.meter_with_a_past(count=False)
        await self.home.exchange(self.register)
        await self.polls(2)
