"""A change of meter, and a sensor that a definition corrects, on the real recorder."""

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.statistics import list_statistic_ids
import pytest

from ..home import ENERGY, kwh, standard_meter, telegram
from .dashboard import (
    DAY,
    bars,
    next_hour,
    next_period,
    send,
    silence,
    skip,
    start_again,
    stop,
    stored,
    with_months,
)

NEW = "87654321"


def megajoules(kilowatt_hours):
    return "04 0E" + kwh(round(kilowatt_hours * 3.6))[5:]


@pytest.mark.parametrize(
    ("record", "begins_at"),
    [(kwh, 0), (kwh, 3), (kwh, 18900), (kwh, 500_000), (megajoules, 250)],
)
async def test_a_new_meters_starting_reading_is_no_consumption(home, record, begins_at):
    old = standard_meter(kwh(19000))
    await home.start(old)
    await send(home, old, 19010)

    home.bus.meters[0] = new = standard_meter(record(begins_at), id=NEW, maker="XYZ")
    await home.call("replace_meter", id=NEW)
    await next_period(home)
    for value in (begins_at, begins_at + 5):
        new.frames = [telegram(record(value), id=NEW, maker="XYZ")]
        await home.update()
    await next_hour(home)

    assert await bars(home) == {"2007-08": 15}


async def test_weeks_of_silence_a_power_cut_and_a_new_meters_own_past(
    home, hass_storage
):
    old = standard_meter(with_months(1000, {"2007-07-31": 900}))
    await home.start(old, import_history=True)
    await silence(home, old)
    await skip(home, 44 * DAY)

    past = {"2007-09-30": 6500, "2007-08-31": 6000, "2007-06-30": 5000}
    new = standard_meter(with_months(7000, past), id=NEW)
    home.bus.meters.append(new)
    await home.call("replace_meter", id=NEW)
    await stop(home, hass_storage, cleanly=False)
    new.frames = [telegram(with_months(7004, past), id=NEW)]
    await start_again(home)
    await next_hour(home)
    await home.call("import_history")

    assert await bars(home) == {
        "2007-07": 0,
        "2007-08": 100,
        "2007-09": 0,
        "2007-10": 4,
    }


async def test_the_new_meters_later_months_fill_later_holes(home):
    await home.start(standard_meter(kwh(1000)), import_history=True)
    await next_period(home)
    home.bus.meters[0] = new = standard_meter(kwh(50), id=NEW)
    await home.call("replace_meter", id=NEW)
    await next_period(home)
    await silence(home, new)
    await skip(home, 14 * DAY)

    new.frames = [telegram(kwh(250) + stored(1, "2007-08-31", 60), id=NEW)]
    home.bus.meters.append(new)
    await home.update()
    await next_hour(home)

    assert await bars(home) == {"2007-08": 10, "2007-09": 190}


@pytest.fixture
def define(home, tmp_path):
    async def define(*rows):
        home.hass.config.config_dir = str(tmp_path)
        (tmp_path / "mbus").mkdir()
        (tmp_path / "mbus" / "mine.toml").write_text(
            'format = 1\nmeters = [{ manufacturer = "KAM" }]\n'
            f"records = [{', '.join(rows)}]"
        )
        await home.reload()

    return define


async def test_a_corrected_scale_is_no_consumption(home, define):
    meter = standard_meter(kwh(20))
    await home.start(meter)
    await send(home, meter, 22)

    await define('{ quantity = "energy", scale = 1000 }')
    await send(home, meter, 22, 23)
    await next_hour(home)

    assert home.state() == "23000"
    assert await bars(home) == {"2007-08": 1002}


async def test_statistics_go_on_in_a_corrected_unit(home, define):
    def with_power(value):
        return kwh(value) + "02 2B 0A 00"

    meter = standard_meter(with_power(500))
    await home.start(meter)
    await send(home, meter, 502, record=with_power)

    await define(
        '{ quantity = "energy", is = "reactive_energy" }',
        '{ quantity = "power", is = "apparent_power" }',
    )
    await send(home, meter, 505, record=with_power)
    await next_hour(home)

    assert await bars(home) == {"2007-08": 5}
    listed = await get_instance(home.hass).async_add_executor_job(
        list_statistic_ids, home.hass, {ENERGY, "sensor.meter_power"}
    )
    assert {one["statistics_unit_of_measurement"] for one in listed} == {"kvarh", "VA"}
