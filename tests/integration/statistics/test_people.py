"""What people do to their statistics, on the real recorder. It all stays theirs."""

from datetime import datetime

from homeassistant.components.recorder.db_schema import StatisticsShortTerm
from homeassistant.util import dt as dt_util
import pytest

from ..home import ENERGY, kwh, standard_meter
from .dashboard import (
    DAY,
    adjust,
    bars,
    damage_stores,
    next_hour,
    next_period,
    put_rows,
    rename,
    send,
    silence,
    skip,
    start_again,
    stop,
    with_months,
)

HOUR = 3600
OLD, NEW = "sensor.old_mqtt", "87654321"
MONTHS = {"2007-07-31": 18900, "2007-06-30": 18600, "2007-05-31": 18000}


def at(text):
    zone = dt_util.get_default_time_zone()
    return datetime.fromisoformat(text).replace(tzinfo=zone).timestamp()


def old_sensor(until, state, total, *, days=60, per_hour=1):
    """Return the hours of a sensor that ended at this state and sum."""
    return [
        (at(until) - (n + 1) * HOUR, state - n * per_hour, total - n * per_hour)
        for n in reversed(range(days * 24))
    ]


@pytest.mark.parametrize(
    ("has_state", "is_ticked"), [(False, True), (False, False), (True, True)]
)
async def test_a_persons_own_days_keep_their_bars(home, has_state, is_ticked):
    totals = [100 * sum(n >= day for day in (3, 4, 10, 36, 51)) for n in range(62)]
    days = [
        (at("2007-05-31 23:00") + n * DAY, has_state * (18000 + used) or None, used)
        for n, used in enumerate(totals)
    ]
    meter = standard_meter(with_months(19000, MONTHS))
    if not is_ticked:
        await home.start(meter)
        await next_hour(home)
    await put_rows(home, days)
    theirs = {k: v for k, v in (await bars(home, "hour")).items() if k < "2007-08"}

    if is_ticked:
        await home.start(meter, import_history=True)
    else:
        await home.call("import_history")
    await next_hour(home)

    now = await bars(home, "hour")
    assert {hour: bar for hour, bar in now.items() if hour < "2007-08"} == theirs


async def test_the_meters_months_go_round_a_suppliers_hours(home):
    hours = [(at("2007-07-01") + n * HOUR, None, n / 4) for n in range(56 * 24)]
    await put_rows(home, hours)
    theirs = await bars(home, "hour")

    await home.start(standard_meter(with_months(19000, MONTHS)), import_history=True)
    await next_hour(home)

    now = await bars(home, "hour")
    assert theirs.items() <= now.items()
    assert min(now.values()) == 0
    assert (await bars(home))["2007-06"] == 600


@pytest.mark.parametrize(("unit", "size"), [("kWh", 1), ("MWh", 0.001)])
async def test_our_sensor_takes_over_from_one_that_died_a_month_ago(home, unit, size):
    hours = old_sensor("2007-07-27", 58900 * size, 50000 * size, per_hour=size)
    await put_rows(home, hours, OLD, unit)
    await home.start(standard_meter(kwh(59000)), import_history=True)
    await next_period(home)

    await rename(home, ENERGY, OLD)
    await next_hour(home)

    # 100 kWh in 31 and a half days, of which five lie in July.
    assert (await bars(home, entity_id=OLD))["2007-08"] == pytest.approx(84, abs=0.5)
    assert min((await bars(home, "hour", OLD)).values()) >= 0


async def test_our_sensor_takes_over_from_a_pulse_counter(home):
    await put_rows(home, old_sensor("2007-08-27 11:00", 1440, 1440), OLD)
    last = [(at("2007-08-27 11:10"), 1440, 1440)]
    await put_rows(home, last, OLD, table=StatisticsShortTerm)
    meter = standard_meter(kwh(59000))
    await home.start(meter, import_history=True)

    await rename(home, ENERGY, OLD)
    await send(home, meter, 59002, entity_id=OLD)
    await next_hour(home)
    assert sum((await bars(home, entity_id=OLD)).values()) == 1442

    await adjust(home, "2007-08-27 11:15", 40, OLD)
    await skip(home, 7 * HOUR)
    await next_hour(home)
    assert sum((await bars(home, entity_id=OLD)).values()) == 1482


async def test_a_real_reset_in_an_old_sensors_history_stays(home):
    before = old_sensor("2007-07-20 11:00", 19000, 720, days=30)
    await put_rows(home, before + old_sensor("2007-08-27 11:00", 1119, 1839, days=30))
    theirs = await bars(home)

    await home.start(standard_meter(kwh(1119)))
    await next_hour(home)

    assert await bars(home) == theirs


@pytest.mark.parametrize("is_added_again", [True, False])
async def test_the_store_is_lost_after_a_change_of_meter(
    home, hass_storage, is_added_again
):
    old = standard_meter(kwh(19000))
    await home.start(old, import_history=True)
    await send(home, old, 19030)
    await silence(home, old)
    await skip(home, 2 * DAY)
    home.bus.meters.append(new := standard_meter(kwh(60000), id=NEW))
    await home.call("replace_meter", id=NEW)
    await next_hour(home)

    if is_added_again:
        await home.hass.config_entries.async_remove(home.entry.entry_id)
        home.bus.meters.clear()
        await home.start(new, import_history=True)
    else:
        await stop(home, hass_storage)
        damage_stores(hass_storage)
        await start_again(home)
    await next_hour(home)

    assert await bars(home) == {"2007-08": 30}


async def test_a_spike_that_a_person_removed_before_we_could_stays_as_they_left_it(
    home, faults
):
    await home.start(standard_meter(kwh(19000)))
    await next_period(home)
    home.bus.meters[0] = standard_meter(kwh(60000), id=NEW)
    faults.coming = ["lost"] * 99
    await home.call("replace_meter", id=NEW)
    await next_period(home)

    await adjust(home, "2007-08-27 11:20", 40 - 41000)
    faults.coming = []
    await next_hour(home)

    assert await bars(home) == {"2007-08": 40}
