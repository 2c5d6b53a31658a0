"""Events that fall within minutes of each other, which few stories bring together."""

from collections import Counter
from datetime import UTC, datetime

import pytest

from .model import ModelHome
from .stories import DAY, Register

HOUR = 3600


async def home_at(value, *, automatic=True, running=2 * HOUR):
    home = ModelHome(datetime(2026, 3, 10, 12, 1, tzinfo=UTC), automatic=automatic)
    await home.start(Register(value))
    await home.wait(running)
    return home


async def show(home, *values):
    for home.register.value in values:
        await home.poll()


async def away(home, days, *values):
    await home.silence(True)
    await home.skip(days * DAY)
    await home.purge()
    home.answers = True
    await show(home, *values)


async def months(home):
    await home.wait(2 * HOUR)
    bars = await home.bars()
    assert min(bars.values()) > -1e-6
    sums = Counter()
    for hour, bar in bars.items():
        sums[f"{datetime.fromtimestamp(hour, UTC):%m}"] += bar
    return pytest.approx(dict(sums))


@pytest.mark.parametrize("running", [600, 2 * HOUR])
async def test_a_meter_is_set_lower_and_falls_silent_before_that_is_mended(running):
    home = await home_at(20000, running=running)
    if running > HOUR:
        await away(home, 3, 20030)
        await home.wait(600)
        await show(home, 20030)
    used = home.register.value - 20000

    await show(home, 12000, 12000, 12005)
    await away(home, 5, 12050)

    assert await months(home) == {"03": used + 50}


async def test_a_hole_that_ends_in_a_false_leap():
    home = await home_at(100)
    await home.enable(False)
    await home.wait(3 * HOUR)
    await home.enable(True)

    await show(home, 7_000_000, 7_000_000)
    await home.wait(600)
    await show(home, 101, 101)

    assert await months(home) == {"03": 1}


async def test_a_new_meter_passes_the_old_ones_last_reading_within_the_hour():
    home = await home_at(5)

    await home.exchange(Register(0))
    await show(home, 0, 6)
    await away(home, 5, 40)

    assert await months(home) == {"03": 40}


async def test_a_month_without_use_outlasts_the_stored_reading_that_showed_it():
    home = await home_at(1000)
    await home.enable(False)
    home.register.months = [(datetime(2026, 4, 1, tzinfo=UTC), 1000)]
    await away(home, 22, 1200)
    await home.wait(DAY)
    await away(home, 12, 1300)
    await home.enable(True)
    await home.wait(HOUR)

    home.register.months = []
    await home.import_history()

    assert await months(home) == {"03": 0, "04": 300}


async def test_a_reset_in_the_last_minutes_of_the_hour_that_ends_a_downtime():
    home = await home_at(9000)
    await home.stop(cleanly=True)
    await home.skip(5 * DAY + 55 * 60 - home.time % HOUR)
    home.register.value = 9100
    await home.start_again()

    await show(home, 3000, 3000, 3005)

    assert await months(home) == {"03": 105}


async def test_a_new_meter_shows_the_old_ones_last_reading_for_some_minutes():
    home = await home_at(9)
    await home.exchange(Register(0))
    await show(home, 0, 8, 9)
    for value in (9, 9, 14):
        await home.wait(300)
        await show(home, value)

    assert await months(home) == {"03": 14}


async def test_a_paused_recorder_shows_a_reading_that_the_new_meter_passes_unseen():
    home = await home_at(26991)
    await home.pause(True)
    await home.exchange(Register(26928))
    await home.wait(2 * HOUR)
    await home.stop(cleanly=True)
    await home.skip(30 * DAY)
    home.register = Register(28901, [(datetime(2026, 4, 1, tzinfo=UTC), 28383)])
    await home.start_again()

    assert await months(home) == {"03": 1455, "04": 518}


async def test_the_meter_reaches_a_false_reading_that_was_just_taken_back():
    home = await home_at(100)
    await show(home, 109)
    await home.wait(HOUR)
    await show(home, 101, 102, 109)
    await home.wait(HOUR)
    await show(home, 112)

    assert await months(home) == {"03": 12}


async def test_a_false_zero_after_a_power_cut_on_a_meter_that_had_just_begun():
    home = await home_at(0, running=600)
    await show(home, 0, 1)
    await home.wait(600)
    await home.stop(cleanly=False)
    home.register.value = 0
    await home.start_again()
    await home.wait(600)
    await show(home, 2)

    assert await months(home) == {"03": 2}


async def test_a_backup_from_the_midst_of_a_wrong_clock():
    home = await home_at(100)
    for error in (3 * HOUR, 0):
        await home.set_clock(error)
        await show(home, home.register.value + 2)
        await home.wait(600)
    backup = await home.back_up()
    await home.exchange(Register(5000))
    await home.wait(6 * HOUR)
    await home.stop(cleanly=True)
    await home.restore(backup)
    await home.start_again()
    await show(home, 5003)

    assert await months(home) == {"03": 7}


async def test_a_new_meter_some_days_after_the_last_rows_of_a_lost_book():
    home = await home_at(20000)
    await show(home, 20010)
    await home.wait(2 * HOUR)
    await home.enable(False)
    await home.skip(3 * DAY)
    await home.stop(cleanly=True)
    await home.lose_store()
    home.register = Register(60000)
    await home.start_again()
    await home.enable(True)
    await show(home, 60004)

    assert await months(home) == {"03": 14}


async def test_a_power_cut_minutes_after_a_change_of_meter_and_weeks_without_power():
    home = await home_at(100)
    await show(home, 3000, 3000, 3001)
    await home.answer(lambda _: False)
    await home.wait(HOUR - home.time % HOUR + 20)
    await home.exchange(Register(1000))
    await show(home, 1002)
    await home.stop(cleanly=False)
    await home.skip(15 * DAY)
    home.register.value = 1100
    await home.start_again()

    assert await months(home) == {"03": 2901 + 100}


async def test_a_silence_outlasts_the_rows_of_a_wrong_clock():
    home = await home_at(100)
    for error in (DAY, 0):
        await home.stop(cleanly=True)
        await home.set_clock(error)
        await home.start_again()
    await away(home, 15, 400)
    await home.reload()

    assert await months(home) == {"03": 300}
