"""Stored months go into the real recorder's statistics."""

from datetime import timedelta

from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
import pytest

from custom_components.mbus.wired_mbus.simulator import Supercal

from ..home import ENERGY, kwh, standard_meter, telegram
from .dashboard import (
    CAPTURE_MONTHS,
    bars,
    consume,
    next_hour,
    next_period,
    rows,
    stored,
    with_months,
)


@pytest.mark.parametrize(
    "zone",
    [
        "America/Los_Angeles",
        "Australia/Lord_Howe",
    ],
)
async def test_adding_the_real_meter_shows_its_months_and_later_hours_join_them(
    home, pollucom
):
    await home.start(pollucom, import_history=True)
    assert await bars(home) == CAPTURE_MONTHS

    consume(pollucom, 19021)
    await home.update()
    await next_hour(home)

    assert await bars(home) == CAPTURE_MONTHS | {"2007-08": 33}
    assert min((await bars(home, "hour")).values()) == 0
    assert (await bars(home, entity_id="sensor.meter_volume"))["2007-07"] == 15.621


@pytest.mark.parametrize("recorded", [None, next_period, next_hour])
async def test_recorded_consumption_stays_and_a_second_import_changes_nothing(
    home, recorded
):
    months = {"2007-07-31": 900, "2007-06-30": 800}
    meter = standard_meter(with_months(1000, months))
    await home.start(meter)
    if recorded:
        meter.frames = [telegram(with_months(1005, months))]
        await home.update()
        await recorded(home)
    before = await bars(home, "hour")

    report = await home.call("import_history")

    assert report["imported"] == [
        {
            "entity_id": ENERGY,
            "readings": 2,
            "first": "2007-07-01T00:00:00+02:00",
            "last": "2007-08-01T00:00:00+02:00",
        }
    ]
    assert before.items() <= (await bars(home, "hour")).items()
    once = await rows(home, "hour"), await rows(home, "5minute")
    again = await home.call("import_history")
    assert again["imported"] == again["left_out"] == []
    assert again["skipped"] == [{"name": "Energy", "reason": "nothing_older"}]
    assert (await rows(home, "hour"), await rows(home, "5minute")) == once
    await next_hour(home)
    august = 105 if recorded else 100
    assert await bars(home) == {"2007-06": 0, "2007-07": 100, "2007-08": august}


TWO_MONTHS = with_months(19050, {"2007-07-31": 19019, "2007-06-30": 19000})
THEIR_BARS = {"2007-06": 0, "2007-07": 19, "2007-08": 31}


@pytest.mark.parametrize("tasks_done", range(2))
async def test_an_import_that_is_cut_short_says_so_and_goes_on_by_itself(
    home, faults, tasks_done
):
    await home.start(standard_meter(TWO_MONTHS))
    faults.coming = ["done"] * tasks_done + ["lost"] * 99

    report = await home.call("import_history")

    assert report["skipped"] == [{"name": "Energy", "reason": "unfinished"}]
    await home.reload()
    faults.coming = []
    await next_hour(home)
    assert await bars(home) == THEIR_BARS
    assert max((await bars(home, "day")).values()) < 2


async def test_a_total_without_a_unit_is_imported(home):
    months = stored(1, "2007-07-31", 600, "6E") + stored(2, "2007-06-30", 500, "6E")
    await home.start(standard_meter("04 6E 67 02 00 00" + months), import_history=True)
    (entity_id,) = (e for e in home.entities() if e.endswith("units"))

    assert await bars(home, entity_id=entity_id) == {
        "2007-06": 0,
        "2007-07": 100,
        "2007-08": 15,
    }


@pytest.mark.parametrize(("unit", "recorded"), [("MWh", False), ("GJ", True)])
async def test_a_changed_display_unit_and_a_new_name_make_no_difference(
    home, unit, recorded
):
    await home.start(standard_meter(TWO_MONTHS))
    if recorded:
        await next_period(home)
    er.async_get(home.hass).async_update_entity_options(
        ENERGY, "sensor", {"unit_of_measurement": unit}
    )
    await home.settle()
    assert home.attributes()["unit_of_measurement"] == unit

    er.async_get(home.hass).async_update_entity(ENERGY, new_entity_id="sensor.heat")
    await home.settle()

    await home.call("import_history")
    await next_hour(home)

    assert await bars(home, entity_id="sensor.heat") == THEIR_BARS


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
        "2026-11-01T00:40:00",
    ],
)
async def test_a_supercals_undated_months_land_in_the_months_they_close(home):
    await home.start(Supercal(now=dt_util.now))
    for entity_id, entity in home.entities().items():
        # Each further total would only take as long again.
        if entity_id != ENERGY and not entity.disabled:
            er.async_get(home.hass).async_remove(entity_id)
    await home.call("import_history")
    records = (await home.call("read"))["records"]
    stored = {
        r["storage"]: r["value"]
        for r in records
        if (r["quantity"], r["tariff"], r["subunit"], r["qualifiers"])
        == ("energy", 0, 0, [])
    }
    last_month = f"{dt_util.now().replace(day=1) - timedelta(days=1):%Y-%m}"
    await next_hour(home)

    months = await bars(home)

    closed = [change for month, change in months.items() if month <= last_month]
    assert closed == pytest.approx(
        [0, *(stored[n] - stored[n + 1] for n in range(31, 0, -1))]
    )
    present = (await rows(home, "hour"))[-1]["state"]
    assert sum(months.values()) == pytest.approx(present - stored[32])
    # It heats evenly, so no day stands out. Each hour of the last week has its share.
    *days, _today = list((await bars(home, "day")).values())[-25:]
    assert max(days) < 1.5 * min(days)
    hours = list((await bars(home, "hour")).values())[-7 * 24 :]
    assert max(hours) < max(days) / 20
    assert len(await bars(home, "day")) > 31 * 30


@pytest.mark.parametrize(
    ("readings", "months"),
    [
        pytest.param(
            {"2006-12-31": 100},
            {},
            id="a lone due date would give months that nobody measured",
        ),
        pytest.param(
            {"2007-07-31": 900, "2007-06-30": 800, "2007-05-31": 5000},
            {"2007-06": 0, "2007-07": 100, "2007-08": 100},
            id="months before a reset are left out",
        ),
        pytest.param(
            {"2007-08-01": 900, "2007-07-01": 800, "2007-05-01": 495},
            {
                "2007-04": 0,
                "2007-05": 155,
                "2007-06": 150,
                "2007-07": 100,
                "2007-08": 100,
            },
            id="the 1st closes the month before, and one month may be missing",
        ),
        pytest.param({"2007-07-31": 2000}, {}, id="the meter was reset since"),
    ],
)
async def test_a_standard_meters_dated_storages(home, readings, months):
    await home.start(standard_meter(with_months(1000, readings)), import_history=True)

    assert await bars(home) == months


async def test_values_without_a_date_or_a_sensor_are_reported_as_skipped(home):
    await home.start(standard_meter(kwh(9) + "44 06 05 00 00 00  44 13 05 00 00 00"))

    report = await home.call("import_history")

    assert report["imported"] == []
    assert report["skipped"] == [
        {"name": "Energy", "reason": "undated"},
        {"name": "Volume", "reason": "no_sensor"},
    ]


LAST_MONTH = stored(1, "2007-07-31", 900)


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
