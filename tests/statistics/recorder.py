"""A model of the recorder, for one sensor with a rising total."""

from bisect import bisect_left, insort
from dataclasses import dataclass, field

from custom_components.mbus.statistics.rows import HOUR, PERIOD, Rows, StatisticRow

# A home keeps days. Hours do as well, and make stories quick.
KEEP = 8 * HOUR


@dataclass
class Statistic:
    """Its two tables, and the states of the sensor that has its name."""

    id: int
    hours: dict = field(default_factory=dict)
    periods: dict = field(default_factory=dict)
    states: list = field(default_factory=list)
    serial: int = 0

    def copy(self):
        return Statistic(
            self.id, dict(self.hours), dict(self.periods), self.states[:], self.serial
        )

    def next_serial(self):
        self.serial += 1
        return self.serial


class ModelRecorder:
    """Compiles as Home Assistant's sensor/recorder.py and recorder/statistics.py do."""

    def __init__(self, now):
        self.statistic = Statistic(1)
        self.runs = {now // PERIOD * PERIOD - PERIOD}
        self.latest = None
        self.is_paused, self.clashes = False, 0

    def record(self, now, state):
        if not self.is_paused:
            insort(self.statistic.states, (now, state), key=lambda one: one[0])

    def catch_up(self, now):
        """What it does at a start."""
        self.is_paused, self.latest = False, None
        start = max(max(self.runs) + PERIOD, (now - KEEP) // HOUR * HOUR)
        for period in range(int(start), int(now // PERIOD * PERIOD), PERIOD):
            self.compile(period, now)

    def compile(self, start, now):
        if start in self.runs:
            return
        statistic, end = self.statistic, start + PERIOD
        if start in statistic.periods or (
            end % HOUR == 0 and end - HOUR in statistic.hours
        ):
            # The database refuses it, which undoes the period for all sensors.
            self.clashes += 1
            return
        self.runs.add(start)
        periods, states = statistic.periods, statistic.states
        first, last = (bisect_left(states, t, key=lambda s: s[0]) for t in (start, end))
        values = [v for _, v in states[max(first - 1, 0) : last] if v is not None]
        if values:
            if self.latest not in periods:
                self.latest = max(periods, default=None)
            before = periods.get(self.latest)
            state, total = (before.state, before.sum) if before else (None, 0.0)
            for value in values:
                if state is not None and value >= 0:
                    total += value if value < 0.9 * state else value - state
                state = value if state is None or value >= 0 else state
            periods[start], self.latest = (
                StatisticRow(
                    start, end, state, total, now, serial=statistic.next_serial()
                ),
                start,
            )
        if end % HOUR == 0:
            starts = range(int(start), int(end) - HOUR - 1, -PERIOD)
            if row := next((periods[one] for one in starts if one in periods), None):
                hourly = row._replace(start=end - HOUR, end=end, created=now)
                statistic.hours[hourly.start] = hourly

    def purge(self, now):
        periods = self.statistic.periods
        self.statistic.periods = {
            k: row for k, row in periods.items() if k > now - KEEP
        }

    def rows(self, start, end):
        def read(table):
            starts = sorted(table)
            last = len(starts) if end is None else bisect_left(starts, end) + 1
            return [
                table[k] for k in starts[max(bisect_left(starts, start) - 1, 0) : last]
            ]

        return Rows(read(self.statistic.hours), read(self.statistic.periods))

    def shift(self, shifts):
        for table in (self.statistic.hours, self.statistic.periods):
            coming, amount = sorted(shifts, reverse=True), 0
            for start in sorted(table) if shifts else ():
                row = table[start]
                while coming and coming[-1][0] < row.end:
                    amount += coming.pop()[1]
                if amount:
                    table[start] = StatisticRow(*row[:3], row.sum + amount, *row[4:])

    def put(self, rows, now):
        for row in rows:
            table = self.statistic.periods if row.is_short else self.statistic.hours
            new = row._replace(created=now, serial=self.statistic.next_serial())
            old = table.get(row.start, new)
            table[row.start] = row._replace(created=old.created, serial=old.serial)

    def apply(self, mend, now):
        self.shift(mend.shifts)
        for row in mend.delete:
            del self.statistic.hours[row.start]
        self.put(mend.put, now)
        if any(row.is_short for row in mend.put):
            self.latest = None
