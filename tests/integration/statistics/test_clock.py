"""The host's clock is wrong for some minutes, on the real recorder and cost sensor."""

import pytest

from tests.statistics.stories import DAY, HOUR, Register

from .dashboard import next_period, rows
from .prices import COST
from .test_priced_story import PRICE, RecordedHomeWithPrice

pytestmark = pytest.mark.parametrize("local_time", ["2026-03-17T11:18:00"])


@pytest.fixture
async def house(home, hass_storage, faults):
    """Its meter has counted 10 kWh, in an hour to which a person has added 40."""
    house = RecordedHomeWithPrice(home, hass_storage, faults, automatic=True)
    await house.start(Register(19000))
    await use(house, 10)
    await house.wait(HOUR)
    await house.adjust(min(await house.bars()), 40)
    return house


async def use(house, amount):
    house.register.value += amount
    await house.poll()
    await next_period(house.home)


async def set_clock(house, error, *, restarts=False):
    if restarts:
        await house.stop(cleanly=True)
    await house.set_clock(error)
    if restarts:
        await house.start_again()
    await house.poll()


async def assert_shows(house, used):
    """The first hour is as it was, and the others have this much, and its cost."""
    now = house.now().timestamp()
    bars = {hour: bar for hour, bar in (await house.bars()).items() if hour < now}
    costs = {r["start"]: r["change"] for r in await rows(house.home, "hour", COST)}
    first = next(hour for hour, bar in bars.items() if abs(bar) > 1e-6)
    assert bars.pop(first) == pytest.approx(50)
    assert sum(bars.values()) == pytest.approx(used)
    assert min(bars.values()) > -1e-6
    for hour, bar in bars.items():
        assert costs.get(hour, 0) == pytest.approx(bar * PRICE, abs=1e-6), hour


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("error", [HOUR, -HOUR, -DAY])
async def test_the_meter_is_replaced_while_the_clock_is_wrong(house, error, restarts):
    await set_clock(house, error, restarts=restarts)
    await use(house, 3)
    await house.exchange(Register(60000))
    await use(house, 4)
    await set_clock(house, 0, restarts=restarts)
    await house.wait(HOUR + 600)
    await use(house, 5)
    await house.wait(2 * HOUR)

    await assert_shows(house, 12)


async def test_the_clock_is_wrong_three_times_over(house):
    for error in (HOUR, 4 * HOUR, -HOUR // 2, 0):
        await set_clock(house, error)
        await use(house, 2)
        await next_period(house.home)
    await house.wait(5 * HOUR)
    await use(house, 1)
    await house.wait(HOUR)

    await assert_shows(house, 9)


async def test_hours_end_after_the_clock_was_days_ahead(house):
    await set_clock(house, 3 * DAY)
    await use(house, 3)
    await set_clock(house, 0)
    await use(house, 4)
    await house.wait(2 * HOUR)

    await assert_shows(house, 7)


async def test_an_hour_ends_while_the_clock_is_a_month_behind(house):
    await house.wait(HOUR - house.now().timestamp() % HOUR - 200)
    await set_clock(house, -30 * DAY)
    await use(house, 3)
    await set_clock(house, 0)
    await use(house, 4)
    await house.wait(2 * HOUR)

    assert min(await house.bars()) < house.now().timestamp() - 29 * DAY
    await assert_shows(house, 7)


async def test_each_start_carries_on_from_a_row_that_is_a_year_ahead(house):
    await set_clock(house, 365 * DAY)
    await next_period(house.home)
    await set_clock(house, 0)
    await house.exchange(Register(60000))
    await use(house, 3)
    await house.wait(2 * HOUR)

    await set_clock(house, 0, restarts=True)
    await use(house, 4)
    await house.wait(2 * HOUR)

    await assert_shows(house, 7)
