"""A paused recorder, a restored database and a wrong clock, on the real recorder."""

import pytest

from ..home import kwh, standard_meter, telegram
from .dashboard import (
    DAY,
    adjust,
    back_up,
    bars,
    move_clock,
    next_hour,
    next_period,
    pause_recorder,
    restore,
    send,
    skip,
    start_again,
    stop,
)

NEW = "87654321"


@pytest.fixture
async def meter(home):
    await home.start(meter := standard_meter(kwh(19000)), import_history=True)
    await send(home, meter, 19010)
    return meter


async def change(home, value):
    home.bus.meters[:] = [new := standard_meter(kwh(value), id=NEW)]
    await home.call("replace_meter", id=NEW)
    return new


@pytest.mark.parametrize("begins_at", [250, 18000, 60000])
async def test_the_meter_is_replaced_while_the_recorder_is_paused(
    home, meter, begins_at
):
    await pause_recorder(home)
    new = await change(home, begins_at)
    for _ in range(3):
        await next_period(home)
    await pause_recorder(home, False)

    new.frames = [telegram(kwh(begins_at + 5), id=NEW)]
    await home.update()
    await next_hour(home)

    assert await bars(home) == {"2007-08": 15}


@pytest.mark.parametrize("begins_at", [250, 18000, 60000])
async def test_the_database_is_restored_from_before_a_change_of_meter(
    home, meter, hass_storage, begins_at
):
    backup = await back_up(home)
    new = await change(home, begins_at)
    await next_hour(home)

    await stop(home, hass_storage)
    await restore(home, backup)
    new.frames = [telegram(kwh(begins_at + 5), id=NEW)]
    await start_again(home)
    await next_period(home)
    await next_hour(home)

    assert await bars(home) == {"2007-08": 15}


@pytest.mark.parametrize("behind", [DAY, 13700 * DAY], ids=["a day", "1970"])
async def test_a_start_with_the_clock_behind_erases_no_adjustment(
    home, meter, hass_storage, behind
):
    await change(home, 250)
    await next_hour(home)
    await adjust(home, "2007-08-27 11:20", 40)

    await stop(home, hass_storage)
    move_clock(home, -behind)
    await start_again(home)
    await home.wait(20)
    move_clock(home, behind)
    await home.update()
    await next_hour(home)

    assert await bars(home) == {"2007-08": 50}


async def test_the_meter_is_replaced_after_the_clock_was_a_day_ahead(
    home, meter, hass_storage
):
    await next_hour(home)
    for seconds in (DAY, -DAY):
        await stop(home, hass_storage)
        move_clock(home, seconds)
        await start_again(home)
        await next_period(home)
        await next_period(home)

    await change(home, 60000)
    await next_hour(home)
    assert await bars(home) == {"2007-08": 10}

    await skip(home, DAY)
    await next_hour(home)
    await home.call("import_history")
    assert await bars(home) == {"2007-08": 10}
    assert min((await bars(home, "hour")).values()) == 0
