"""Resets, false readings and holes, against the real recorder."""

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.tasks import CompileMissingStatisticsTask
import pytest

from custom_components.mbus.statistics import database

from ..dialog import Dialog
from ..home import ENERGY, kwh, standard_meter, telegram
from .dashboard import (
    CAPTURE_MONTHS,
    DAY,
    adjust,
    back,
    bars,
    consume,
    next_hour,
    next_period,
    purge,
    rows,
    send,
    silence,
    skip,
    start_again,
    stop,
    with_months,
)


@pytest.mark.parametrize(
    ("sent", "consumed"),
    [
        pytest.param([19000, 19010, 0, 19012], 12, id="one false zero"),
        pytest.param([19000, 19010, 5, 5, 19012], 12, id="a false five twice"),
        pytest.param([500, 510, 900000, 900000, 512, 512], 12, id="a false leap twice"),
        pytest.param([99999990, 99999999, 2, 4], 13, id="roll-over"),
        pytest.param([19000, 19010, 12000, 12000, 12005], 15, id="set far lower"),
        pytest.param([19000, 19010, 18500, 18500, 18505], 15, id="set a little lower"),
    ],
)
async def test_the_dashboard_does_not_jump(home, sent, consumed):
    meter = standard_meter(kwh(sent[0]))
    await home.start(meter)

    await send(home, meter, *sent[1:])
    await next_hour(home)

    assert await bars(home) == {"2007-08": consumed}
    assert all(0 <= row["change"] <= 10 for row in await rows(home, "5minute"))


async def test_false_zeros_are_taken_back_after_a_reload(home):
    meter = standard_meter(kwh(19000))
    await home.start(meter)
    await send(home, meter, 19010, 0, 0)

    await home.reload()
    await send(home, meter, 19012, 19012)
    await next_hour(home)

    assert await bars(home) == {"2007-08": 12}


@pytest.mark.parametrize("is_on_record", [True, False])
async def test_a_power_cut_after_a_roll_over(home, hass_storage, is_on_record):
    meter = standard_meter(kwh(99999990))
    await home.start(meter)
    early = dict(hass_storage)
    await send(home, meter, 3, 4)

    await stop(home, hass_storage, cleanly=False)
    if not is_on_record:
        hass_storage.update(early)
    await start_again(home)
    await send(home, meter, 5)
    await next_hour(home)

    assert await bars(home) == {"2007-08": 5}


async def test_after_a_power_cut_an_older_reading_is_not_published(home, hass_storage):
    meter = standard_meter(kwh(5))
    await home.start(meter)
    await home.reload()
    await send(home, meter, 20)
    await stop(home, hass_storage, cleanly=False)

    meter.frames = [telegram(kwh(0))]
    await start_again(home)

    assert home.state() == "unknown"
    await send(home, meter, 21)
    await next_hour(home)
    assert await bars(home) == {"2007-08": 16}


async def test_a_restart_is_no_power_cut(home, hass_storage):
    meter = standard_meter(kwh(5))
    await home.start(meter)
    await send(home, meter, 20)
    await stop(home, hass_storage)

    meter.frames = [telegram(kwh(0))]
    await start_again(home)

    assert home.state() == "20"


async def test_a_total_without_a_unit_is_set_lower(home):
    def units(value):
        return "04 6E" + kwh(value)[5:]

    meter = standard_meter(units(1000))
    await home.start(meter)
    (entity_id,) = (e for e in home.entities() if e.endswith("units"))

    await send(home, meter, 1010, 600, 600, 605, record=units, entity_id=entity_id)
    await next_hour(home)

    assert await bars(home, entity_id=entity_id) == {"2007-08": 15}


async def test_a_total_is_set_lower_while_its_sensor_is_disabled(home):
    meter = standard_meter(kwh(19000))
    await home.start(meter)
    await next_period(home)
    await home.enable(ENERGY, False)
    await send(home, meter, 12000, 12000, entity_id="sensor.meter_last_read")
    await next_hour(home)
    await skip(home, 2 * DAY)

    await home.enable(ENERGY)
    await send(home, meter, 12001)
    await next_hour(home)

    assert home.state() == "12001"
    assert await bars(home) == {"2007-08": 1}


@pytest.mark.parametrize("fate", ["done", "lost"])
async def test_the_real_meter_returns_after_the_recorder_has_purged(
    home, pollucom, faults, fate
):
    await home.start(pollucom)
    await home.call("import_history")
    consume(pollucom, 19021)
    await home.update()
    await silence(home, pollucom)
    await skip(home, 11 * DAY)
    await purge(home)
    assert await rows(home, "5minute") == []

    consume(pollucom, 19100)
    # Without the row to carry on from, the recorder begins again at zero.
    faults.coming = [fate] * 12
    home.bus.meters.append(pollucom)
    await home.update()
    await next_period(home)
    faults.coming = []
    await next_hour(home)

    assert await bars(home) == CAPTURE_MONTHS | {"2007-08": 33, "2007-09": 79}


JULY = {"2007-07-31": 900}
AUTUMN = {"2007-09-30": 1700, "2007-08-31": 1100} | JULY
THEIR_BARS = {"2007-07": 0, "2007-08": 200, "2007-09": 600, "2007-10": 300}


async def away_until_october(home, meter, total=2000, months=AUTUMN):
    await silence(home, meter)
    await skip(home, 44 * DAY)
    meter.frames = [telegram(with_months(total, months))]
    await back(home, meter)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Kolkata"])
async def test_a_hole_is_filled_through_the_stored_months(home):
    meter = standard_meter(with_months(1000, JULY))
    await home.start(meter, import_history=True)

    await away_until_october(home, meter)

    assert await bars(home) == THEIR_BARS
    days = await bars(home, "day")
    assert {days[f"2007-09-{day:02}"] for day in range(1, 31)} == {20}
    last_week = list((await bars(home, "hour")).values())[-7 * 24 : -2]
    assert last_week == pytest.approx([last_week[0]] * len(last_week))


async def test_without_the_option_a_hole_waits_for_the_action(home):
    meter = standard_meter(with_months(1000, JULY))
    await home.start(meter)
    await away_until_october(home, meter)
    assert await bars(home) == {"2007-08": 0, "2007-10": 1000}

    report = await home.call("import_history")

    assert report["imported"][0]["readings"] == 3
    assert await bars(home) == THEIR_BARS


async def test_the_option_can_be_turned_on_later(home):
    meter = standard_meter(with_months(1000, JULY))
    await home.start(meter)
    await away_until_october(home, meter)

    dialog = await Dialog.reconfigure_meter(home)
    await dialog.submit(address=1, import_history=True)
    await next_period(home)

    assert await bars(home) == THEIR_BARS


async def test_a_roll_over_within_a_hole(home):
    meter = standard_meter(kwh(99999000))
    await home.start(meter, import_history=True)

    months = {"2007-09-30": 200, "2007-08-31": 99999600}
    await away_until_october(home, meter, 499, months)
    meter.frames = [telegram(with_months(500, months))]
    await home.update()
    await next_hour(home)

    assert await bars(home) == {"2007-08": 600, "2007-09": 200, "2007-10": 300}


async def test_a_short_hole_over_a_months_end_asks_the_meter_first(home):
    meter = standard_meter(kwh(1000) + "1F", with_months(0, JULY)[len(kwh(0)) :])
    await home.start(meter, import_history=True)
    await next_hour(home)
    await skip(home, 4 * DAY + 7 * 3600)
    await silence(home, meter)
    await skip(home, 9 * 3600)

    months = with_months(0, {"2007-08-31": 1001})[len(kwh(0)) :]
    meter.frames = [telegram(kwh(1090) + "1F"), telegram(months)]
    await back(home, meter)

    assert await bars(home) == {"2007-07": 0, "2007-08": 101, "2007-09": 89}


@pytest.mark.parametrize("recorder_config", [{"purge_keep_days": 1}])
async def test_hours_that_the_recorder_makes_up_after_downtime_are_a_hole(home):
    meter = standard_meter(with_months(1000, JULY))
    await home.start(meter, import_history=True)
    await next_hour(home)

    meter.frames = [telegram(with_months(2000, AUTUMN))]
    home.time.stall(44 * DAY)
    get_instance(home.hass).queue_task(CompileMissingStatisticsTask())
    await next_hour(home)

    assert len(await rows(home, "5minute")) > 288
    assert await bars(home) == THEIR_BARS
    assert max(list((await bars(home, "hour")).values())[-7 * 24 :]) < 2


async def test_a_persons_adjustments_stay(home, hass_storage):
    meter = standard_meter(with_months(19000, {"2007-07-31": 18000}))
    await home.start(meter, import_history=True)
    await send(home, meter, 12000, 12001)
    await next_hour(home)
    await adjust(home, "2007-08-10 23:00", -100)
    await adjust(home, "2007-08-25 03:00", 7)
    await adjust(home, "2007-08-27 11:20", 50)
    adjusted = await bars(home, "hour")

    await stop(home, hass_storage, cleanly=False)
    await start_again(home)
    await home.call("import_history")
    await next_period(home)

    assert await bars(home, "hour") == adjusted
    assert await bars(home) == {"2007-07": 0, "2007-08": 958}


async def test_a_routine_check_reads_only_what_is_new(home, monkeypatch):
    await home.start(standard_meter(with_months(1000, JULY)), import_history=True)
    await next_hour(home)
    await home.reload()
    await next_period(home)
    counts = []

    def counting(*args):
        found = read_rows(*args)
        counts.append(len(found.hours) + len(found.periods))
        return found

    read_rows = database.read_rows
    monkeypatch.setattr(database, "read_rows", counting)
    await home.update()
    await next_period(home)
    assert counts == []

    await home.reload()
    assert 0 < max(counts) < 24
