"""Which readings of a total are published, and what its book makes of them."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
import json
import random

import pytest

from custom_components.mbus.wired_mbus.meter import BreakCause, Kind, Totals
from custom_components.mbus.wired_mbus.readout.channels import channels

from .handmade import read

((KEY, CHANNEL),) = channels(read("04 06 01 00 00 00")).items()
POLL, DAY = timedelta(minutes=15), timedelta(days=1)
MONTH = 30 * DAY


class Dial:
    """A total that is polled as `Meter` does it, with a restart after every poll."""

    def __init__(self, *, restarts=True, **channel):
        self.totals, self.now = Totals(), datetime(2026, 1, 1, tzinfo=UTC)
        self.channel, self.restarts = replace(CHANNEL, **channel), restarts
        self.second_reads = 0

    def read(self, value, unit="kWh", meter="1", **changes):
        record = replace(self.channel.record, value=Decimal(value), unit=unit)
        channel = replace(self.channel, record=record, **changes)
        self.now += timedelta(seconds=1)
        return self.totals.review(channel, self.now, meter).record.value

    def poll(self, value, again=None, **changes):
        self.now += POLL
        shown = self.read(value, **changes)
        if self.totals.newly_held:
            self.second_reads += 1
            shown = self.read(value if again is None else again, **changes)
        if self.restarts:
            self.totals = Totals.restore(json.loads(json.dumps(self.totals.state())))
        return shown

    def play(self, *story):
        """Poll for each number, and let each time pass in silence."""
        shown = []
        for step in story:
            if isinstance(step, timedelta):
                self.now += step
            else:
                shown.append(self.poll(step))
        return shown

    def days(self, *values):
        """Show each value for a day, as a meter that refreshes at midnight."""
        return [self.play(*[value] * 96)[0] for value in values]

    @property
    def book(self):
        return self.totals.books[KEY]

    @property
    def used(self):
        runs = self.book.runs
        return round(sum(run.values[-1] - run.base for run in runs), 6)

    @property
    def question(self):
        return self.totals.questions().get(KEY)

    def answer(self, *, was_set):
        self.totals.answer(KEY, self.question.number, was_set=was_set)


SAME = None
BIG = 99999999


@pytest.mark.parametrize(
    ("sent", "shown", "used"),
    [
        ([29010, 19012, 19013, 19014], [19010, 19012, 19013, 19014], 14),
        ([190100, 19012, 19013, 19014], [19010, 19012, 19013, 19014], 14),
        ([0, 0, BIG, BIG, 19012, 19013], [19010] * 4 + [19012, 19013], 13),
        ([BIG, BIG, 0, 0, 19012, 19013], [19010] * 4 + [19012, 19013], 13),
        ([0, BIG, 19012, 19013], [19010, 19010, 19012, 19013], 13),
        ([BIG, 0, 19012, 19013], [19010, 19010, 19012, 19013], 13),
        ([0, 5000, 19012, 19013], [19010, 19010, 19012, 19013], 13),
        ([0, 0, 5000, 19012, 19013], [19010] * 3 + [19012, 19013], 13),
        ([-1, -1, 19012, 19013], [19010, 19010, 19012, 19013], 13),
        ([-1, 0, 19012, 19013], [19010, 19010, 19012, 19013], 13),
        ([0, 0, 19009, 19009, 19013], [19010] * 4 + [19013], 13),
        ([0, 0, 19000, 19005, 19013], [19010] * 3 + [19005, 19013], 13),
        ([0, 0, MONTH, 19500], [19010, 19010, 19500], 500),
        ([0, 0, MONTH, 19009, 19013], [19010, 19010, None, 19013], 13),
        ([MONTH, 0, 0, 19500], [None, None, 19500], 500),
        ([0, 0, 2, 4], [19010, 19010, 2, 4], 14),
        ([12000, 12000, 12005], [19010, 19010, 12005], 15),
        ([18500, 18505], [19010, 18505], 15),
        ([19300, 19305], SAME, 305),
        # What slips through is taken back.
        ([19510, 19012, 19013], SAME, 13),
        ([19510, 19010, 19010], SAME, 10),
        ([19510, 20010, 19012], SAME, 12),
        ([19110, 19111, 19013], SAME, 13),
        ([19035, 19012, 19013], [19035, 19035, 19013], 13),
        ([5, 6, 19012], [19010, 6, 19012], 12),
        ([18900, 18901, 19012], [19010, 18901, 19012], 12),
        ([190100, 190101, 19012], [19010, 190101, 19012], 12),
        ([29010, 39010, 19012], [19010, 39010, 19012], 12),
        ([5, 6, BIG, BIG + 1, 19012], [19010, 6, 6, BIG + 1, 19012], 12),
    ],
    ids=str,
)
def test_a_total_at_19010(sent, shown, used):
    dial = Dial()
    dial.play(19000, 19010)
    assert dial.play(*sent) == (shown or sent)
    assert (dial.used, dial.question) == (used, None)


@pytest.mark.parametrize(
    ("sent", "shown", "used"),
    [
        ([0, 0, 19010, 19010, 19013], [0, 0, 0, 0, 19013], 3),
        ([0, 0, 500, 503], [0, 0, 0, 503], 3),
        ([0, 0, 1, 2, 1500, 3000], [0, 0, 1, 2, 2, 3000], 3000),
        ([3, 3, 4, 0, 0, 4, 5], [3, 3, 4, 4, 4, 4, 5], 2),
        ([3, 3, 4, 999, 4, 4, 5], SAME, 2),
        ([99999990, BIG, 2, 4], [99999990, BIG, BIG, 4], 13),
        ([-2, -1, 1, 2], SAME, 1),
        ([19010, 19010, 500, 501, 19012], [19010, 19010, 19010, 501, 19012], 2),
        ([5000000, 5000001, 19010, 19012], [5000000, 5000001, 5000001, 19012], 3),
        ([2**63 - 1] * 3, SAME, 0),
    ],
    ids=str,
)
def test_other_totals(sent, shown, used):
    dial = Dial()
    assert dial.play(*sent) == (shown or sent)
    assert dial.used == used


def test_a_wrong_digit_is_read_again_and_never_seen():
    dial = Dial()
    dial.play(19000, 19010)
    assert dial.poll(19110, again=19011) == 19011
    assert (dial.used, dial.book.events) == (11, [])


def test_second_reads_are_rare():
    dice, dial, value = random.Random(1), Dial(restarts=False), 19000
    for _ in range(96 * 60):
        value += int(dice.expovariate(1 / 40)) * (dice.random() < 0.2)
        assert dial.poll(value) == value
    assert dial.second_reads <= 5


def test_a_held_total_is_unknown_after_a_day():
    dial = Dial()
    assert dial.play(500, 0, DAY - 3 * POLL, 0, 0, 1) == [500, 500, 500, None, 1]


@pytest.mark.parametrize("false", [0, BIG])
def test_false_first_readings_do_not_spoil_the_past(false):
    dial = Dial()
    past = [(dial.now - MONTH, Decimal(18000))]
    dial.play(false, false)
    dial.totals.add_stored(KEY, past)
    dial.play(19010, 19013)
    dial.totals.add_stored(KEY, past)
    assert dial.used == 1013


@pytest.mark.parametrize(
    ("sent", "if_set", "if_not"),
    [
        ([20000, 18600, MONTH, 20100], 1500, 100),
        ([20000, 18600, 18601, MONTH, 20100], 1500, 100),
        ([500, 0, 1, MONTH, 600], 600, 100),
        ([19010, MONTH, 20510, 19100, 19101], 1501, 91),
        ([6, 12345, 12345, 12346], 1, 12340),
        ([0, 0, 12345, 12346], 1, 12346),
        ([100, 5000, MONTH, 5100], 100, 5000),
    ],
    ids=str,
)
@pytest.mark.parametrize("was_set", [True, False])
def test_a_person_decides_where_readings_cannot_tell(sent, if_set, if_not, was_set):
    dial = Dial()
    assert dial.play(*sent)[-1] == sent[-1]
    assert (dial.question.counted, dial.question.otherwise) == (if_set, if_not)
    dial.play(sent[-1] + 2, 3 * DAY, sent[-1] + 50)
    assert dial.used == if_set + 50

    dial.answer(was_set=was_set)

    assert (dial.used, dial.question) == ((if_set if was_set else if_not) + 50, None)
    assert dial.play(sent[-1] + 51) == [sent[-1] + 51]


@pytest.mark.parametrize(
    ("days", "used"),
    [
        ([20000, 20100, 20250, 20300], 300),
        ([20000, 23000, 26500, 29000], 9000),
        ([0, 90, 200], 200),
        ([20000, 20100, 20050, 20150], 200),
        ([20000, 20100, 20040, 20070, 20170], 230),
        ([20000, 20100, 0, 20300], 300),
        ([20000, 20100, 0, 80], 180),
    ],
    ids=str,
)
def test_a_meter_that_refreshes_once_a_day_loses_nothing(days, used):
    dial = Dial(restarts=False)
    dial.days(*days)
    assert dial.used == used
    assert dial.second_reads <= 3


def test_a_leap_past_an_old_reading_erases_nothing_counted_since():
    dial = Dial()
    dial.play(15611, 2, 4, MONTH, 194, 26500, 26501)
    assert (dial.used, dial.question.before.value) == (195, 194)


def test_a_value_that_keeps_coming_back_fools_us_once():
    dial = Dial()
    dial.play(19000, 19010, 19510, 19011)
    assert dial.play(19511, 19012, 19512, 19013) == [19011, 19012, 19012, 19013]
    assert dial.play(19313, 19314) == [19013, 19314]
    assert dial.used == 314


@pytest.mark.parametrize(
    ("sent", "shown", "used"),
    [
        ([5, -3, 0, 4], SAME, -1),
        ([500, 490, 0, 0, 485], [500, 490, 490, 490, 485], -15),
        ([-19000, BIG, BIG, -19004], [-19000] * 3 + [-19004], -4),
        ([-19000, -19500, -19004], SAME, -4),
        ([19000, 0, -2, -5], [19000, 19000, -2, -5], -5),
        ([19000, 0, -2, 18990], [19000, 19000, -2, 18990], -10),
    ],
    ids=str,
)
def test_a_net_total_is_guarded_both_ways(sent, shown, used):
    dial = Dial(kind=Kind.BALANCE)
    assert dial.play(*sent) == (shown or sent)
    assert dial.used == used


@pytest.mark.parametrize("begins_at", [0, 250, 60000])
def test_a_new_meter_shows_its_reading_at_once(begins_at):
    dial = Dial()
    dial.play(19000, 19010)
    dial.totals.exchange(dial.now)
    assert dial.poll(begins_at, meter="2") == begins_at
    dial.poll(begins_at + 5, meter="2")
    assert [(b.cause, b.before.meter, b.after.meter) for b in dial.book.breaks] == [
        (BreakCause.EXCHANGE, "1", "2")
    ]
    assert dial.used == 15


def test_another_id_is_another_meter_unless_the_count_goes_on():
    dial = Dial()
    dial.play(19000, 19010)
    assert (dial.poll(19011, meter="2"), dial.book.breaks) == (19011, [])
    assert (dial.poll(19500, meter="3"), dial.used) == (19500, 11)


def test_another_unit_or_scale_is_no_leap():
    dial = Dial()
    dial.play(1000, 1010)
    assert (dial.poll(3672, unit="MJ"), dial.used) == (3672, 72)
    assert dial.poll(36730, unit="MJ", scale=Decimal(10)) == 36730
    assert (dial.used, dial.question) == (730, None)


def test_decisions_are_logged(caplog):
    caplog.set_level("DEBUG", "custom_components.mbus")
    Dial().play(19000, 0, 2, 19003)
    assert [message.split(": ", 1)[1] for message in caplog.messages] == [
        "holding 0 back: it cannot follow 19000",
        "reset from 19000: it counts on from 0",
        "19003 is back on the track of 19000",
    ]


@pytest.mark.parametrize("seed", range(40))
def test_nothing_that_a_meter_or_clock_does_leaves_a_book_in_disorder(seed):
    dice = random.Random(seed)
    dial = Dial(kind=Kind.BALANCE if seed % 4 == 0 else Kind.TOTAL, restarts=seed % 2)
    value = dial.poll(dice.choice([0, 5, 19000]))
    for _ in range(80):
        value = dice.choice([*[value] * 8, 0, value // 2, value + 30000])
        value += dice.choice([0, 0, 1, 7, 300])
        dial.now += dice.choice([*[POLL] * 8, -POLL, -DAY, DAY, MONTH, -MONTH])
        dial.poll(dice.choice([*[value] * 6, 0, -1, BIG, value + 100]))
        dial.totals.add_stored(KEY, [(dial.now - DAY, Decimal(value - 20))])
        if dice.random() < 0.05:
            dial.totals.exchange(dial.now)
        if dial.question and dice.random() < 0.3:
            dial.answer(was_set=dice.random() < 0.5)

        times = [one.at for one in dial.book.readings()]
        assert times == sorted(times)
        assert [run.number for run in dial.book.runs[1:]] == sorted(
            one.number for one in dial.book.breaks
        )
        if dial.book.rising:
            assert all(run.values[-1] - run.base > -100 for run in dial.book.runs)


def test_a_total_that_is_set_higher_and_then_corrected_counts_neither_step():
    dial = Dial()

    shown = dial.play(5860, 5862, 46532, 46534, 46540, 43476, 43484)

    assert shown[-1] == 43484
    assert dial.used == 2 + 8 + 8
