"""Bars of entered readings, and of readings that lie far apart."""

from collections import Counter
from datetime import UTC, datetime

import pytest

from .model import ModelHome
from .stories import DAY, HOUR, Register


def first(month, year=2026):
    return datetime(year, month, 1, tzinfo=UTC)


async def home_with(*months, automatic=False):
    home = ModelHome(datetime(2026, 6, 10, 12, 1, tzinfo=UTC), automatic=automatic)
    await home.start(Register(5000, months))
    await home.wait(2 * HOUR)
    return home


async def months(home):
    sums = Counter()
    for hour, bar in (await home.bars()).items():
        sums[datetime.fromtimestamp(hour, UTC).month] += bar
    return pytest.approx(dict(sums), abs=1e-6)


async def test_a_day_that_a_person_adjusted_outlasts_corrections_and_withdrawal():
    home = await home_with()
    await home.enter([(first(4), 4000), (first(5), 4300), (first(6), 4920)])
    day = first(4).timestamp() + 9 * DAY - HOUR
    await home.adjust(day, 7)

    await home.enter([(first(4), 3700), (first(5), 4300), (first(6), 4920)])
    assert await months(home) == {3: 0, 4: 607, 5: 620, 6: 80}
    assert (await home.bars())[day] == pytest.approx(17)

    await home.enter([])
    assert await months(home) == {4: 17, 6: 0}


async def test_stored_months_stay_when_the_entered_ones_before_them_go():
    home = await home_with((first(6), 4900), (first(5), 4700), automatic=True)
    imported = await home.bars()
    await home.enter([(first(3), 4000), (first(4), 4400)])
    assert await months(home) == {2: 0, 3: 400, 4: 300, 5: 200, 6: 100}

    await home.enter([])

    assert await home.bars() == pytest.approx(imported, abs=1e-6)


@pytest.mark.parametrize("lost", [1, 2])
async def test_a_correction_outlasts_a_lost_mend_and_a_power_cut(lost):
    home = await home_with()
    await home.lose_a_mend(lost)
    await home.enter([(first(5), 4300), (first(6), 4920)])
    await home.enter([(first(5), 4400), (first(6), 4920)])

    await home.stop(cleanly=False)
    await home.start_again()

    assert await months(home) == {4: 0, 5: 520, 6: 80}


async def test_a_correction_outlasts_a_database_from_before_it():
    home = await home_with()
    await home.enter([(first(5), 4300), (first(6), 4920)])
    backup = await home.back_up()
    await home.enter([(first(4), 4000), (first(5), 4400), (first(6), 4920)])
    await home.wait(HOUR)

    await home.stop(cleanly=True)
    await home.restore(backup)
    await home.start_again()

    assert await months(home) == {3: 0, 4: 400, 5: 520, 6: 80}


async def away_until_october(home):
    await home.silence(True)
    await home.skip(first(10).timestamp() + DAY - home.time)
    home.register.value += 1130
    await home.silence(False)
    await home.wait(2 * HOUR)


async def test_a_long_hole_stays_one_bar_until_an_estimate_is_asked_for():
    home = await home_with(automatic=True)
    await away_until_october(home)
    assert await months(home) == {6: 0, 10: 1130}

    await home.import_history(estimate=True)

    shares = (await months(home)).expected
    assert sum(shares.values()) == pytest.approx(1130)
    assert min(shares[month] for month in (6, 7, 8, 9)) > 50


async def test_a_reading_entered_in_a_hole_fills_it_until_it_is_withdrawn():
    home = await home_with()
    await away_until_october(home)
    recorded = await home.bars()

    await home.enter(
        [(first(7), 5100), (first(8), 5300), (first(9), 5600), (first(10), 6100)]
    )
    assert await months(home) == {6: 100, 7: 200, 8: 300, 9: 500, 10: 30}

    await home.enter([])
    assert await home.bars() == pytest.approx(recorded, abs=1e-6)


async def test_the_readings_of_the_fitter_tell_what_was_used_around_a_change():
    home = await home_with()
    changed = home.now()
    await home.exchange(Register(60000))
    await home.wait(2 * HOUR)

    await home.enter([(changed, 5003), (changed, 59998)])
    assert await months(home) == {6: 5}

    await home.enter([])
    assert await months(home) == {6: 0}


async def test_a_dated_zero_is_a_reading():
    home = await home_with(
        (first(6), 4900), (first(5), 0), (first(4), 0), automatic=True
    )

    assert await months(home) == {3: 0, 4: 0, 5: 4900, 6: 100}
