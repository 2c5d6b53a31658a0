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
