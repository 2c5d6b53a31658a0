"""A landlord asks for the readings of a house on a date."""

import csv
from datetime import timedelta

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
    label_registry as lr,
)
from homeassistant.util import dt as dt_util
import pytest
import voluptuous as vol

from .home import ENERGY, kwh, standard_meter

SECOND = "sensor.meter_2_energy"
DAY = 86400


@pytest.fixture
async def meters(home):
    await home.hass.config.async_set_time_zone("Europe/Zurich")
    meters = [standard_meter(kwh(19019)), standard_meter(kwh(500), id="00000042")]
    meters[1].address = 2
    await home.start(*meters)
    return meters


async def statement(home, **data):
    return await home.hass.services.async_call(
        "mbus", "get_readings", data, blocking=True, return_response=True
    )


async def rows(home, **data):
    return {
        row["entity_id"]: row for row in (await statement(home, **data))["readings"]
    }


def some(row, *columns):
    return tuple(row[column] for column in columns)


async def test_without_a_date_it_lists_the_present_and_asks_no_meter(home, meters):
    home.telegrams_asked()

    found = await rows(home)

    assert [
        some(row, "name", "id", "reading", "unit", "source") for row in found.values()
    ] == [
        ("Meter 2 Energy", "00000042", 500, "kWh", "read"),
        ("Meter Energy", "12345678", 19019, "kWh", "read"),
    ]
    assert "consumption" not in found[ENERGY]
    assert (await rows(home, date=dt_util.now().date()))[ENERGY]["reading"] == 19019
    assert home.telegrams_asked() == 0


async def test_any_target_will_do_and_hidden_totals_count(home, meters):
    hass, device = home.hass, home.device("Meter 2")
    area = ar.async_get(hass).async_create("Attic")
    label = lr.async_get(hass).async_create("Let")
    dr.async_get(hass).async_update_device(
        device.id, area_id=area.id, labels={label.label_id}
    )
    entity = er.async_get(hass).async_update_entity(
        SECOND, hidden_by=er.RegistryEntryHider.USER
    )

    for target in (
        {"entity_id": SECOND},
        {"entity_id": entity.id},
        {"device_id": device.id},
        {"area_id": area.id, "entity_id": SECOND},
        {"area_id": area.id},
        {"label_id": label.label_id},
    ):
        found = await rows(home, **target)
        assert [some(row, "entity_id", "area") for row in found.values()] == [
            (SECOND, "Attic")
        ]
    await home.enable(SECOND, False)
    assert (await rows(home, entity_id="all")).keys() == {ENERGY}


async def test_a_bus_stands_for_all_its_meters(home, meters):
    found = await rows(home, device_id=home.device("Cellar").id)

    assert found.keys() == {ENERGY, SECOND}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"entity_id": [ENERGY, "sensor.slip"]}, "does not know sensor.slip"),
        ({"area_id": "nowhere"}, "does not know nowhere"),
        ({"entity_id": "sensor.meter_failed_reads"}, "No enabled total"),
        ({"device_id": []}, "No enabled total"),
        ({"date": "2024-01-01", "since": "2024-02-01"}, "lies after"),
        ({"date": "31.12."}, "31.12."),
        ({"date": "9999-12-31"}, "expected a date"),
    ],
)
async def test_a_slip_is_refused(home, meters, data, message):
    with pytest.raises((ServiceValidationError, vol.Invalid), match=message):
        await statement(home, **data)


async def test_an_estimate_says_so_and_beyond_the_book_there_is_none(home, meters):
    await home.enter("1.1.2024 1000\n30.1.2024 1100")

    found = await rows(home, date="2024-01-10", since="2024-01-01")

    assert some(found[ENERGY], "reading", "time", "source") == (
        1033,
        "2024-01-11T00:00:00+01:00",
        "estimated",
    )
    assert some(found[ENERGY], "consumption", "since_reading", "since_source") == (
        33,
        1000,
        "entered",
    )
    assert some(found[SECOND], "reading", "source", "consumption") == (None,) * 3
    assert (await rows(home, date="2099-01-01"))[ENERGY]["reading"] is None


async def test_consumption_goes_on_across_a_change_of_meter(home, meters):
    await home.enter("1.1.2024 45000\n15.6.2024 50000\n15.6.2024 19")

    now = (await rows(home, since="2024-01-01"))[ENERGY]
    then = (await rows(home, date="2024-01-01"))[ENERGY]

    assert some(now, "reading", "consumption", "id") == (19019, 24000, "12345678")
    assert some(then, "reading", "id") == (45000, None)


async def test_a_dead_meter_is_listed_with_what_is_known_of_it(home, meters):
    alive = dt_util.now()
    home.bus.meters.remove(meters[1])
    await home.wait(DAY)

    assert (await rows(home, date=alive))[SECOND]["reading"] == 500
    now = (await rows(home))[SECOND]
    assert some(now, "id", "reading", "last_reading") == ("00000042", None, 500)
    assert abs(dt_util.parse_datetime(now["last_time"]) - alive) < timedelta(minutes=1)


async def test_a_meter_that_is_read_once_a_day_gives_its_last_reading(home):
    await home.start(standard_meter(kwh(7)), interval=DAY)
    await home.wait(DAY / 2)

    assert some((await rows(home))[ENERGY], "reading", "source") == (7, "read")


async def test_a_bus_whose_adapter_is_gone_still_answers(home, meters, tmp_path):
    await home.enter("1.1.2024 1000\n1.1.2025 11000")
    before = await statement(home, date="2024-01-31", since="2024-01-01")
    gone = {**home.entry.data, "device": str(tmp_path / "gone")}
    home.hass.config_entries.async_update_entry(home.entry, data=gone)
    await home.reload()

    assert home.entry.state is ConfigEntryState.SETUP_RETRY
    assert await statement(home, date="2024-01-31", since="2024-01-01") == before
    assert before["readings"][1]["consumption"] == 1700


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("\t@SUM(A1)", "' @SUM(A1)"),
        ('Flat "3", left;-2', 'Flat "3", left;\'-2'),
    ],
)
async def test_names_stay_text_in_the_csv(home, meters, name, cell):
    area = ar.async_get(home.hass).async_create(name)
    dr.async_get(home.hass).async_update_device(
        home.device().id, name_by_user=name, area_id=area.id
    )

    response = await statement(home, entity_id=ENERGY)

    (row,) = csv.DictReader(response["csv"].splitlines())
    assert some(row, "name", "area", "reading") == (f"{cell} Energy", cell, "19019")
    assert row.keys() == response["readings"][0].keys()
