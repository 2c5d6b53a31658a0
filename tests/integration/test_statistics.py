"""Stored months and counter resets, against the real recorder."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import (
    async_import_statistics,
    statistics_during_period,
)
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.mbus.wired_mbus.simulator import Supercal

from .home import ENERGY, kwh, standard_meter, telegram

# The differences of the month-end readings that Sensus's tool printed.
CAPTURE_MONTHS = {
    "2006-10": 0,
    "2006-11": 0,
    "2006-12": 3025,
    "2007-01": 4661,
    "2007-02": 4398,
    "2007-03": 3453,
    "2007-04": 2389,
    "2007-05": 813,
    "2007-06": 35,
    "2007-07": 214,
    "2007-08": 31,
}


@pytest.fixture
def enable_statistics():
    """Let the recorder compile every five minutes, as it does in a home."""
    return True


@pytest.fixture
def zone():
    return "Europe/Berlin"


@pytest.fixture
def local_time():
    """Start at the capture's own date."""
    return "2007-08-27T11:18:00"


@pytest.fixture(autouse=True)
def frozen(freezer, zone, local_time):
    start = datetime.fromisoformat(local_time).replace(
        tzinfo=dt_util.get_time_zone(zone)
    )
    freezer.move_to(start.astimezone(UTC))


@pytest.fixture
async def home(frozen, recorder_mock, home, zone):
    await home.hass.config.async_set_time_zone(zone)
    return home


async def rows(home, period, entity_id=ENERGY, unit="kWh"):
    await async_wait_recording_done(home.hass)
    found = await get_instance(home.hass).async_add_executor_job(
        statistics_during_period,
        home.hass,
        datetime(2000, 1, 1, tzinfo=UTC),
        None,
        {entity_id},
        period,
        {"energy": unit},
        {"change", "state", "sum"},
    )
    return found.get(entity_id, [])


async def bars(home, period="month", entity_id=ENERGY):
    """Return what the Energy dashboard would draw."""
    label = {"month": "%Y-%m", "hour": "%Y-%m-%d %H:%M"}[period]
    return {
        dt_util.as_local(dt_util.utc_from_timestamp(row["start"])).strftime(
            label
        ): round(row["change"], 6)
        for row in await rows(home, period, entity_id)
    }


def consume(meter, total):
    """Let the capture's energy register stand at this value."""
    first = meter.frames[0]
    digits = bytes.fromhex(f"{total:08}")[::-1]
    meter.frames[0] = replace(first, data=first.data[:14] + digits + first.data[18:])


@pytest.mark.parametrize(
    "zone",
    [
        "Europe/Berlin",
        "America/Los_Angeles",
        "Asia/Kolkata",
        "Australia/Lord_Howe",
        "Pacific/Auckland",
    ],
)
async def test_adding_the_real_meter_shows_its_months_and_later_hours_join_them(
    home, pollucom
):
    await home.start(pollucom, import_history=True)
    assert await bars(home) == CAPTURE_MONTHS

    await home.wait(1800)
    consume(pollucom, 19021)
    await home.wait(2 * 3600)

    assert await bars(home) == CAPTURE_MONTHS | {"2007-08": 33}
    assert min((await bars(home, "hour")).values()) == 0
    assert (await bars(home, entity_id="sensor.meter_volume"))["2007-07"] == 15.621


async def test_only_readings_are_imported_at_their_own_hour(home, pollucom):
    await home.start(pollucom, import_history=True)

    hours = await bars(home, "hour")

    assert len(hours) == 11
    assert (hours["2007-07-31 23:00"], hours["2007-01-31 23:00"]) == (214, 4661)
    assert hours["2007-08-27 10:00"] == 31


@pytest.mark.parametrize("recorded_for", [0, 600, 3 * 3600])
async def test_recorded_consumption_stays_and_a_second_import_changes_nothing(
    home, pollucom, recorded_for
):
    await home.start(pollucom)
    await home.wait(recorded_for / 2)
    consume(pollucom, 19024 if recorded_for else 19019)
    await home.update()
    await home.wait(recorded_for / 2)
    recorded = await bars(home, "hour")

    report = await home.call("import_history")

    assert report["imported"][0] == {
        "entity_id": ENERGY,
        "readings": 10,
        "first": "2006-10-31T23:59:00+01:00",
        "last": "2007-07-31T23:59:00+02:00",
    }
    assert recorded.items() <= (await bars(home, "hour")).items()
    once = await rows(home, "hour"), await rows(home, "5minute")
    assert (await home.call("import_history"))["imported"] == []
    assert (await rows(home, "hour"), await rows(home, "5minute")) == once

    await home.wait(2 * 3600)
    assert await bars(home) == CAPTURE_MONTHS | {"2007-08": 36 if recorded_for else 31}


@pytest.mark.parametrize("recorded_for", [0, 2 * 3600])
@pytest.mark.parametrize("steps_done", [1, 2])
async def test_an_interrupted_import_runs_again_to_the_same_result(
    home, pollucom, monkeypatch, recorded_for, steps_done
):
    await home.start(pollucom)
    await home.wait(recorded_for)
    recorder, queued = get_instance(home.hass), []
    queue_task = recorder.queue_task

    def lose_the_rest(task):
        if type(task).__name__ in ("ImportStatisticsTask", "AdjustStatisticsTask"):
            queued.append(task)
            if len(queued) > steps_done:
                return
        queue_task(task)

    with monkeypatch.context() as power_cut:
        power_cut.setattr(recorder, "queue_task", lose_the_rest)
        await home.call("import_history")
    await home.call("import_history")
    await home.wait(2 * 3600)

    assert await bars(home) == CAPTURE_MONTHS
    assert (await bars(home, "hour"))["2007-08-27 10:00"] == 31


@pytest.mark.parametrize("recorded_before", [0, 3600])
@pytest.mark.parametrize("unit", ["MWh", "GJ"])
async def test_a_changed_display_unit_makes_no_difference(
    home, pollucom, unit, recorded_before
):
    await home.start(pollucom)
    await home.wait(recorded_before)
    er.async_get(home.hass).async_update_entity_options(
        ENERGY, "sensor", {"unit_of_measurement": unit}
    )
    await home.settle()
    assert home.attributes()["unit_of_measurement"] == unit

    await home.call("import_history")
    await home.wait(2 * 3600)

    assert await bars(home) == CAPTURE_MONTHS


@pytest.mark.parametrize("local_time", ["2007-08-30T11:18:00", "2007-08-24T11:18:00"])
async def test_a_clock_that_is_days_off_imports_nothing(home, pollucom):
    await home.start(pollucom, import_history=True)
    assert "clock_wrong" in home.issues()

    with pytest.raises(HomeAssistantError, match="more than a day off"):
        await home.call("import_history")

    assert await bars(home) == {}
    assert home.state() == "19019"


@pytest.mark.parametrize(
    "local_time",
    [
        "2026-12-21T14:59:58",
        "2026-10-25T02:30:00",
        "2026-03-29T03:02:00",
        "2026-11-01T00:40:00",
    ],
)
async def test_a_supercals_undated_months_land_in_the_months_they_close(home, caplog):
    await home.start(Supercal(now=dt_util.now), import_history=True)
    records = (await home.call("read"))["records"]
    stored = {
        r["storage"]: r["value"]
        for r in records
        if (r["quantity"], r["tariff"], r["subunit"], r["qualifiers"])
        == ("energy", 0, 0, [])
    }
    last_month = f"{dt_util.now().replace(day=1) - timedelta(days=1):%Y-%m}"
    await home.wait(2 * 3600)

    months = await bars(home)

    closed = [change for month, change in months.items() if month <= last_month]
    assert closed == pytest.approx(
        [0, *(stored[n] - stored[n + 1] for n in range(31, 0, -1))]
    )
    present = (await rows(home, "hour"))[-1]["state"]
    assert sum(months.values()) == pytest.approx(present - stored[32])
    assert "duplicated" not in caplog.text


def stored(storage, day, value):
    """Return a dated energy record, for storage numbers up to 31."""
    dife = f"{storage >> 1:02x}"
    dif = 0x80 | (storage & 1) << 6
    year = day.year - 2000
    stamp = bytes([day.day | (year & 7) << 5, day.month | year >> 3 << 4]).hex()
    return f"{dif | 2:02x} {dife} 6C {stamp} {dif | 4:02x} {dife} {kwh(value)[3:]}"


@pytest.mark.parametrize(
    ("readings", "months"),
    [
        pytest.param(
            {"2006-12-31": 100}, {}, id="a lone due date would be one giant bar"
        ),
        pytest.param(
            {"2007-07-31": 900, "2007-06-30": 800, "2007-05-31": 5000},
            {"2007-06": 0, "2007-07": 100, "2007-08": 100},
            id="months before a reset are left out",
        ),
        pytest.param(
            {"2007-08-01": 900, "2007-07-01": 800, "2007-05-01": 500},
            {"2007-04": 0, "2007-06": 300, "2007-07": 100, "2007-08": 100},
            id="the 1st closes the month before, and one month may be missing",
        ),
        pytest.param({"2007-07-31": 2000}, {}, id="the meter was reset since"),
    ],
)
async def test_a_standard_meters_dated_storages(home, readings, months):
    records = (
        stored(n, datetime.fromisoformat(day), value)
        for n, (day, value) in enumerate(readings.items(), 1)
    )
    await home.start(standard_meter(kwh(1000) + "".join(records)), import_history=True)

    assert await bars(home) == months


async def test_values_without_a_date_or_a_sensor_are_reported_as_skipped(home):
    await home.start(standard_meter(kwh(9) + "44 06 05 00 00 00  44 13 05 00 00 00"))

    assert await home.call("import_history") == {
        "imported": [],
        "skipped": [
            {"name": "Energy", "reason": "undated"},
            {"name": "Volume", "reason": "no_sensor"},
        ],
    }


@pytest.mark.parametrize(
    ("sent", "consumed"),
    [
        pytest.param([19000, 19010, 0, 19012], 12, id="one false zero"),
        pytest.param([19000, 19010, 0, 0, 19012, 19012], 12, id="a false zero twice"),
        pytest.param([99999990, 99999999, 2, 4], 13, id="roll-over"),
        pytest.param([19000, 19010, 0, 3], 13, id="reset to zero"),
        pytest.param([19000, 19010, 12000, 12000, 12005], 15, id="set far lower"),
        pytest.param([19000, 19010, 18500, 18500, 18505], 15, id="set a little lower"),
    ],
)
async def test_the_dashboard_does_not_jump(home, sent, consumed):
    meter = standard_meter(kwh(sent[0]))
    await home.start(meter)
    for value in sent[1:]:
        await home.wait(400)
        meter.frames = [telegram(kwh(value))]
        await home.update()
    await home.reload()
    await home.wait(2 * 3600)

    assert await bars(home) == {"2007-08": consumed}
    assert all(0 <= row["change"] <= 10 for row in await rows(home, "5minute"))


LAST_MONTH = stored(1, datetime(2007, 7, 31), 900)


async def test_a_ticked_import_waits_until_the_total_has_a_value(home):
    meter = standard_meter("0C 06 EE EE EE EE" + LAST_MONTH)
    await home.start(meter, import_history=True)
    assert await bars(home) == {}

    meter.frames = [telegram(kwh(1000) + LAST_MONTH)]
    await home.update()

    assert await bars(home) == {"2007-07": 0, "2007-08": 100}


@pytest.mark.parametrize("recorder_config", [{"exclude": {"entities": [ENERGY]}}])
async def test_a_sensor_that_is_not_recorded_gets_no_statistics(home):
    await home.start(standard_meter(kwh(1000) + LAST_MONTH))

    report = await home.call("import_history")

    assert report["skipped"] == [{"name": "Energy", "reason": "not_recorded"}]
    assert await bars(home) == {}


async def test_months_in_a_unit_that_does_not_convert_are_left_out(home):
    reading_in_reactive_unit = "42 6C FF 07  44 FB 02 09 00 00 00"
    await home.start(standard_meter("04 FB 02 0A 00 00 00" + reading_in_reactive_unit))
    entity_id = "sensor.meter_reactive_energy"
    async_import_statistics(
        home.hass,
        {
            "mean_type": StatisticMeanType.NONE,
            "has_sum": True,
            "name": None,
            "source": "recorder",
            "statistic_id": entity_id,
            "unit_class": "volume",
            "unit_of_measurement": "m³",
        },
        [],
    )

    report = await home.call("import_history")

    assert report["skipped"] == [{"name": "Reactive energy", "reason": "other_unit"}]
