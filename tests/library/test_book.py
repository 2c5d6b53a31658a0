"""The book of one total."""

from datetime import datetime, timedelta
from decimal import Decimal
import json
import random
from zoneinfo import ZoneInfo

import pytest

from custom_components.mbus.wired_mbus.meter import (
    Book,
    BreakCause,
    Conflict,
    Origin,
    Site,
    unit_factor,
)

ZURICH = ZoneInfo("Europe/Zurich")
MINUTE, HOUR, DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZURICH)


def pairs(*readings):
    return [(at(text), Decimal(value)) for text, value in readings]


def book_of(*readings, southern=False, **kind):
    book = Book("kWh", site=Site(ZURICH, southern), **kind)
    for moment, value in pairs(*readings):
        book.add(moment, value, "1")
    return book


def shown(book, text):
    reading = book.reading_at(at(text))
    return reading and (reading.value, reading.source)


def used(book, start, end=None):
    return book.consumption(at(start), end and at(end)).value


def exchanged():
    book = book_of(("2026-01-01", 19000), ("2026-03-01", 19500))
    book.add_break(at("2026-03-11"), Decimal(60000), BreakCause.EXCHANGE, meter="2")
    book.add(at("2026-04-01"), Decimal(60100))
    return book


def test_a_reading_says_where_it_comes_from():
    book = book_of(("2026-03-01", 300), ("2026-03-11", 400))
    book.add_stored(pairs(("2026-02-01", 200)))
    book.enter(pairs(("2026-01-01", 100)))
    assert shown(book, "2025-12-30") is None
    assert shown(book, "2026-01-01") == (100, Origin.ENTERED)
    assert shown(book, "2026-02-01") == (200, Origin.STORED)
    assert shown(book, "2026-03-01T00:30") == (300, Origin.READ)
    assert shown(book, "2026-03-03") == (320, Origin.ESTIMATED)
    assert shown(book, "2026-03-12") is None
    assert book.first_read.at == at("2026-03-01")
    assert book.consumption(at("2025-12-01")) is None
    assert book.consumption(at("2026-03-03")).estimated


def test_consumption_goes_on_across_a_change_of_meter():
    book = exchanged()
    year = book.consumption(at("2026-01-01"))
    assert (year.value, year.estimated, year.unread) == (600, False, 10 * DAY)
    assert used(book, "2026-04-01", "2026-01-01") == -600
    assert used(book, "2026-03-05") == 100
    assert shown(book, "2026-03-05") is None
    assert [one.meter for one in book.readings()] == ["1", "1", "2", "2"]


def test_a_new_meters_own_past_is_not_this_homes():
    book = exchanged()
    stored = pairs(("2026-02-01", 19100), ("2026-03-05", 59000), ("2026-03-20", 60010))
    assert book.add_stored(stored) == 1
    assert book.add_stored(stored) == 0


def test_a_stored_zero_between_higher_readings_is_left_out():
    book = book_of(("2026-04-10", 400))
    book.add_stored(pairs(("2026-04-01", 390), ("2026-03-01", 0), ("2026-02-01", 200)))
    assert [one.value for one in book.readings()] == [200, 390, 400]


@pytest.mark.parametrize(
    ("kind", "january"),
    [({"heat": True}, 1700), ({"heat": True, "southern": True}, 135), ({}, 849)],
)
def test_heat_is_shared_by_degree_days(kind, january):
    book = book_of(("2027-01-01", 10000), **kind)
    book.enter(pairs(("2026-01-01", 0)))
    assert round(used(book, "2026-01-01", "2026-02-01")) == january


def test_heat_is_shared_evenly_over_70_days():
    book = book_of(("2026-10-30", 0), ("2027-01-08", 700), heat=True)
    assert round(used(book, "2026-10-30", "2026-11-09")) == 100


def test_a_net_total_counts_down():
    book = book_of(("2026-01-01", 10), ("2026-02-01", -30), rising=False)
    assert book.enter(pairs(("2025-12-01", 50))) == []
    assert used(book, "2025-12-01") == -80


def test_entered_readings_are_replaced_as_a_whole():
    book = book_of(("2026-03-01", 300))
    book.enter(pairs(("2026-01-01", 100), ("2026-02-01", 150)))
    book.add(at("2026-03-01T00:10"), Decimal(301))
    book.enter(pairs(("2026-02-01", 200)))
    book.add(at("2026-03-01T00:20"), Decimal(302))
    assert [one.value for one in book.readings()] == [200, 300, 302]
    book.enter([])
    assert [one.value for one in book.readings()] == [300, 302]


def test_two_entered_readings_at_one_time_are_an_earlier_change_of_meter():
    book = book_of(("2026-03-01", 300))
    book.add_stored(pairs(("2025-01-01", 2), ("2026-01-01", 200)))
    entered = [("2024-01-01", 70), ("2024-06-01", 90), ("2024-06-01", 8000)]
    entered += [("2025-01-01", 8500), ("2025-06-01", 9000), ("2025-06-01", 5)]
    assert book.enter(pairs(*entered)) == []
    assert used(book, "2024-01-01") == 20 + 1000 + 295
    assert shown(book, "2025-01-01") == (8500, Origin.ENTERED)


def test_the_fitters_readings_tell_what_was_used_around_a_change():
    book = exchanged()
    assert book.enter(pairs(("2026-03-05", 19540), ("2026-03-05", 59970))) == []
    year = book.consumption(at("2026-01-01"))
    assert (year.value, year.unread) == (670, timedelta(0))


@pytest.mark.parametrize(
    ("entered", "index", "conflict", "other"),
    [
        ([("2025-01-01", 19001)], 0, Conflict.HIGHER_THAN_LATER, 19000),
        ([("2026-02-01", 18999)], 0, Conflict.LOWER_THAN_EARLIER, 19000),
        ([("2025-01-01", 9), ("2025-01-02", 8)], 1, Conflict.LOWER_THAN_EARLIER, 9),
        ([("2025-02-01", 8), ("2025-01-01", 9)], 1, Conflict.OUT_OF_ORDER, 8),
        ([("2025-01-01", -1)], 0, Conflict.NEGATIVE, None),
        ([("2026-02-01", 19100), ("2026-02-01", 0)], 1, Conflict.NO_CHANGE_THEN, None),
        ([("2026-03-05", 5), ("2026-03-05", 7)], 0, Conflict.LOWER_THAN_EARLIER, 19500),
        ([("2026-02-01", 77777)], 0, Conflict.HIGHER_THAN_LATER, 19500),
    ],
)
def test_a_contradiction_is_named_and_changes_nothing(entered, index, conflict, other):
    book = exchanged()
    before = book.state()
    (found,) = book.enter(pairs(*entered))
    assert (found.index, found.conflict) == (index, conflict)
    assert (found.other and found.other.value) == other
    assert book.state() == before


def test_a_reading_of_some_hour_that_day_or_without_decimals_fits():
    book = book_of(("2026-03-01T23:58", "300.7"), ("2026-03-02T23:58", 320))
    assert book.check(pairs(("2026-03-03", 310))) == []
    assert book.check(pairs(("2026-03-02", 99999))) != []
    assert book.check(pairs(("2026-03-03", 300))) != []
    assert book.check(pairs(("2026-03-03", 300)), slack=Decimal(1)) == []


def test_another_unit_restates_all():
    book = exchanged()
    book.convert("MJ", unit_factor("kWh", "MJ"))
    assert used(book, "2026-01-01") == 2160
    assert book.breaks[0].start == 216000
    assert unit_factor("kWh", "m³") is None


def test_a_corrected_scale_holds_for_the_present_meter_alone():
    book = exchanged()
    event = book.rescale(Decimal(10), at("2026-04-02"), Decimal(601020))
    assert (event.before.value, event.start) == (60100, 601000)
    assert used(book, "2026-01-01") == 500 + 1020


def test_a_break_can_be_taken_back_long_after():
    book = book_of(("2026-01-01", 100))
    before, since = book.last, book.revision
    event = book.add_break(at("2026-01-02"), Decimal(5000), BreakCause.LEAP)
    book.add(at("2026-01-03"), Decimal(5010))
    book.add_break(at("2026-01-04"), Decimal(7), BreakCause.EXCHANGE)
    assert used(book, "2026-01-01") == 10

    taken = book.take_back(before, since, event.after, event.number)

    assert taken.withdrawn == (event.number,)
    assert [one.cause for one in book.breaks] == [BreakCause.EXCHANGE]
    assert used(book, "2026-01-01") == 4910


def polled(start, hours):
    book = Book("kWh", site=Site(ZURICH))
    for hour in range(hours):
        book.add(start + hour * HOUR, Decimal(hour))
    return book


@pytest.mark.parametrize("behind", [DAY, 13700 * DAY, 30000 * DAY])
def test_a_clock_that_is_behind_moves_nothing(behind):
    book = polled(at("2026-01-01"), 72)
    before = list(book.readings())
    book.add(at("2026-01-04") - behind, Decimal(72))
    book.add(at("2026-01-04T00:05"), Decimal(73))
    assert list(book.readings())[: len(before)] == before
    assert book.events == []


@pytest.mark.parametrize("ahead", [DAY, 4000 * DAY])
def test_what_was_read_while_the_clock_was_ahead_is_moved_back(ahead):
    book = polled(at("2026-01-01"), 73)
    now = at("2026-01-04T00:05")
    book.add(now + ahead, Decimal(73))
    event = book.add_break(now + ahead + MINUTE, Decimal(900), BreakCause.EXCHANGE)
    book.add(now + 10 * MINUTE, Decimal(901))
    (moved,) = book.events
    assert (moved.number, moved.host_time) == (event.number, now + ahead + MINUTE)
    assert now <= moved.after.at <= book.last.at == now + 10 * MINUTE
    assert used(book, "2026-01-02") == 50


def test_readings_after_a_silence_go_back_to_their_times_when_the_clock_does():
    book = polled(at("2026-01-01"), 3)
    back = at("2026-01-09T12:00")
    book.add(back, Decimal(50))
    book.add(back - DAY + 5 * MINUTE, Decimal(51))
    book = Book.restore(book.state(), book.site)
    book.add(back + 10 * MINUTE, Decimal(52))
    assert [one.value for one in book.readings(back - MINUTE)][:1] == [50]
    assert book.events[-1].after.at == back


def test_a_clock_that_was_ahead_from_the_start_is_found_out():
    book = polled(at("2030-01-01"), 3)
    for hour in range(5):
        book.add(at("2026-01-01") + hour * HOUR, Decimal(3 + hour))
    assert book.last.at == at("2026-01-01T04:00")
    assert book.first_read.at < book.last.at


def test_twenty_years_keep_days_month_ends_and_due_dates_in_40_kb():
    dice, book = random.Random(1), Book("m³", site=Site(ZURICH))
    book.due_days = {(5, 15)}
    value, day = Decimal(0), at("2006-01-01")
    while day < at("2026-01-01"):
        day += DAY
        if day.day in (1, 2, 14, 15, 16) or day.year > 2023:
            value += Decimal(dice.randrange(10**6)) / 1000
            book.add(day - dice.randrange(1, 900) * MINUTE / 60, value)
        if day.day == 2 and day > at("2006-02-01"):
            book.add_stored([(day - DAY + MINUTE, book.reading_at(day - DAY).value)])
    text = json.dumps(book.state(), indent=2)
    assert len(text) < 40_000
    again = Book.restore(json.loads(text), book.site)
    assert list(again.readings()) == list(book.readings())
    assert again.events == book.events
    days = [at("2026-01-01") - n * DAY for n in range(400)]
    for day in [*days, at("2007-05-15"), at("2010-03-01")]:
        assert again.reading_at(day).source is not Origin.ESTIMATED
    assert shown(again, "2024-08-09")[1] is Origin.ESTIMATED


@pytest.mark.parametrize("september", [0, 200])
def test_stored_months_tell_what_was_used_around_a_roll_over(september):
    book = book_of(("2026-08-27", 99999000))
    book.add_break(at("2026-10-10"), Decimal(500), BreakCause.RESET, Decimal(0))
    book.add_stored(pairs(("2026-09-01", 99999600), ("2026-10-01", september)))
    assert used(book, "2026-08-27", "2026-09-01") == 600
    assert shown(book, "2026-10-01") == (september, Origin.STORED)
