"""A home that release 1.0 (commit 88cbe7b) ran, started on today's code.

formats/home-1.0.json is all that this release stored after adding four meters,
importing their months and recording for 90 minutes: a PolluCom E, a Supercal, a
Kamstrup heat meter and a Saia electricity meter. Its owner renamed one sensor and
disabled another. The file is never written again.
"""

from dataclasses import replace
from datetime import UTC, datetime
import json
from pathlib import Path

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.db_schema import Statistics, StatisticsShortTerm
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import (
    area_registry,
    category_registry,
    device_registry as dr,
    entity_registry as er,
    floor_registry,
    issue_registry,
    label_registry,
    restore_state,
)
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.mbus.wired_mbus.link.stream import split_frames
from custom_components.mbus.wired_mbus.simulator import ReplayMeter

RELEASED_TEXT = (Path(__file__).parent / "formats" / "home-1.0.json").read_text()
RELEASED = json.loads(RELEASED_TEXT)
ENTITIES = RELEASED["storage"]["core.entity_registry"]["data"]["entities"]
DEVICES = RELEASED["storage"]["core.device_registry"]["data"]["devices"]
MOVING = ("_last_read", "_clock_deviation")


@pytest.fixture
def enable_statistics():
    return True


@pytest.fixture
def hass_storage(hass_storage, freezer):
    freezer.move_to(RELEASED["stopped_at"])
    hass_storage.update(json.loads(RELEASED_TEXT)["storage"])
    return hass_storage


@pytest.fixture
def load_registries():
    return False


def released_meters():
    for subentry in RELEASED["entry"]["subentries"]:
        store = RELEASED["storage"][f"mbus.{subentry['subentry_id']}"]["data"]
        raw = bytes.fromhex("".join(store["archive"]["telegrams"]))
        yield ReplayMeter([span.frame for span in split_frames(raw)])


def fill_recorder(hass):
    for statistic_id, stored in RELEASED["statistics"].items():
        metadata = {
            "mean_type": StatisticMeanType.NONE,
            "has_sum": True,
            "name": None,
            "source": "recorder",
            "statistic_id": statistic_id,
            "unit_class": stored["unit_class"],
            "unit_of_measurement": stored["unit"],
        }
        for period, table in (("hour", Statistics), ("5minute", StatisticsShortTerm)):
            rows = [
                {"start": datetime.fromtimestamp(at, UTC), "state": state, "sum": sum_}
                for at, state, sum_ in stored[period]
            ]
            get_instance(hass).async_import_statistics(metadata, rows, table)


@pytest.fixture
async def registries(hass_storage, hass):
    dr.async_setup(hass)
    for registry in (
        area_registry,
        category_registry,
        floor_registry,
        label_registry,
        issue_registry,
        restore_state,
        dr,
        er,
    ):
        await registry.async_load(hass)


@pytest.fixture
async def home(recorder_db_url, registries, recorder_mock, home):
    hass, stored = home.hass, RELEASED["entry"]
    await hass.config.async_set_time_zone("Europe/Berlin")
    fill_recorder(hass)
    await async_wait_recording_done(hass)
    meters = list(released_meters())
    # The PolluCom counted 2 kWh after its archive was read.
    first = meters[0].frames[0]
    meters[0].frames[0] = replace(
        first, data=first.data[:14] + bytes.fromhex("21 90 01 00") + first.data[18:]
    )
    home.entry = MockConfigEntry(
        domain="mbus",
        entry_id=stored["entry_id"],
        version=stored["version"],
        minor_version=stored["minor_version"],
        title=stored["title"],
        data=stored["data"] | {"device": await home.serve(*meters)},
        subentries_data=stored["subentries"],
    )
    home.entry.add_to_hass(hass)
    await hass.config_entries.async_setup(home.entry.entry_id)
    await home.settle()
    await home.wait(60)
    return home


async def bars(home, statistic_id, period="month"):
    label = {"month": "%Y-%m", "day": "%Y-%m-%d"}[period]
    found = await get_instance(home.hass).async_add_executor_job(
        statistics_during_period,
        home.hass,
        datetime(2000, 1, 1, tzinfo=UTC),
        None,
        {statistic_id},
        period,
        {"energy": "kWh"},
        {"change"},
    )
    return {
        f"{dt_util.as_local(dt_util.utc_from_timestamp(row['start'])):{label}}": round(
            row["change"], 6
        )
        for row in found[statistic_id]
    }


async def test_no_device_entity_or_value_is_lost(home):
    hass = home.hass
    assert home.entry.state is ConfigEntryState.LOADED
    for released in RELEASED["entry"]["subentries"]:
        subentry = home.entry.subentries[released["subentry_id"]]
        assert subentry.unique_id == released["unique_id"]
        assert subentry.title == released["title"]
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), home.entry.entry_id)
    assert {device.id for device in devices} == {device["id"] for device in DEVICES}

    for released in ENTITIES:
        entity = er.async_get(hass).async_get(released["entity_id"])
        assert (entity.unique_id, entity.device_id, entity.name) == (
            released["unique_id"],
            released["device_id"],
            released["name"],
        )
        if released["disabled_by"] != "integration":
            assert entity.disabled_by == released["disabled_by"], entity.entity_id
    for entity_id, (value, unit) in RELEASED["states"].items():
        state = hass.states.get(entity_id)
        assert state.attributes.get("unit_of_measurement") == unit, entity_id
        assert state.state == value or entity_id.endswith(MOVING), entity_id
        assert state.state not in ("unknown", "unavailable"), entity_id


async def test_every_disabled_entity_can_still_be_enabled(home):
    registry = er.async_get(home.hass)
    for released in ENTITIES:
        registry.async_update_entity(released["entity_id"], disabled_by=None)
    await home.wait(35)

    for released in ENTITIES:
        state = home.hass.states.get(released["entity_id"])
        assert state.state != "unavailable", released["entity_id"]


async def test_no_month_is_lost_and_counting_goes_on(home):
    await home.wait(2 * 3600)
    await async_wait_recording_done(home.hass)

    # The hour with the PolluCom's last 2 kWh was not over when the release stopped.
    expected = json.loads(RELEASED_TEXT)["months"]
    expected["sensor.meter_energy"]["2007-08"] += 2
    for statistic_id, released in expected.items():
        now = await bars(home, statistic_id)
        assert {month: now[month] for month in released} == released, statistic_id
        assert not any(now[month] for month in now.keys() - released.keys())

    # The release drew July as one bar of 214 kWh.
    days = await bars(home, "sensor.meter_energy", "day")
    july = [days[f"2007-07-{day:02}"] for day in range(1, 32)]
    assert july == pytest.approx([214 / 31] * 31)
