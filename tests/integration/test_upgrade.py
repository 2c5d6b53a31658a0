"""Homes that earlier releases ran, started on today's code.

Each sample in formats/ is all that a release's own code stored, and is never written
again.

home-1.0.json (commit 88cbe7b): a PolluCom E, a Supercal, a Kamstrup heat meter and a
Saia electricity meter, with their months imported and 90 minutes recorded. Its owner
renamed one sensor and disabled another.

home-1.1.json (commit e80ee05), after two hours:
- Meter: a Multical 403 has replaced a PolluCom E, and carries on its cooling energy
  from another record. The owner has added 7 kWh to 10 August.
- Meter 2 was set from 19,010 to 12,000 kWh.
- Meter 3 was replaced by one at 60,000 kWh. The recorder lost the mend, so 54,990 kWh
  too much still stand in the statistics.
- Meter 4 has a definition of the owner's.
Meter and Meter 3 have a price of 0.10 in the Energy dashboard.
"""

from copy import deepcopy
from dataclasses import replace
from datetime import UTC, datetime
import json
import logging
from pathlib import Path

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.db_schema import Statistics, StatisticsShortTerm
from homeassistant.components.recorder.models import StatisticMeanType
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
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.mbus.wired_mbus import decode
from custom_components.mbus.wired_mbus.link.stream import split_frames
from custom_components.mbus.wired_mbus.simulator import ReplayMeter

from .home import ENERGY, kwh, telegram
from .statistics.dashboard import (
    adjust,
    bars,
    consume,
    next_hour,
    next_period,
    start_again,
    stop,
)
from .statistics.prices import set_price

FORMATS = Path(__file__).parent / "formats"
MOVING = ("_last_read", "_clock_deviation")
NO_VALUE = ("unknown", "unavailable")
THIRD = "sensor.meter_3_energy"


def from_release(*versions):
    return pytest.mark.parametrize("version", versions)


def registered(released, registry, what):
    return released["storage"][f"core.{registry}_registry"]["data"][what]


@pytest.fixture
def released(version):
    return json.loads((FORMATS / f"home-{version}.json").read_text())


@pytest.fixture
def enable_statistics():
    return True


@pytest.fixture
def hass_storage(hass_storage, freezer, released, caplog):
    freezer.move_to(released["stopped_at"])
    hass_storage.update(deepcopy(released["storage"]))
    caplog.set_level(logging.WARNING, "sqlalchemy.engine")
    return hass_storage


@pytest.fixture
def load_registries():
    return False


def multical(energy, cooling, volume):
    """Return the frames of Meter in 1.1: in 0.01 GJ, 0.01 GJ and 0.01 m3."""
    codes = {"04 0F": energy, "04 8F FF 02": cooling, "04 14": volume}
    records = "".join(code + kwh(value)[5:] for code, value in codes.items())
    return [telegram(records, id="87654321", version=0x34)]


def released_meters(released, version):
    """Return the meters, which have counted on since their archives were read."""
    meters = []
    for subentry in released["entry"]["subentries"]:
        store = released["storage"][f"mbus.{subentry['subentry_id']}"]["data"]
        raw = bytes.fromhex("".join(store["archive"]["telegrams"]))
        meters.append(ReplayMeter([span.frame for span in split_frames(raw)]))
    if version == "1.0":
        consume(meters[0], 19021)
    else:
        meters[0].frames = multical(729, 189, 1284)
        for meter, value in zip(meters[1:], (12005, 60005, 73), strict=True):
            count_to(meter, value)
    return meters


def count_to(meter, value):
    """Set a meter's first record, a total of four bytes."""
    (frame,) = meter.frames
    data = frame.data[:14] + value.to_bytes(4, "little") + frame.data[18:]
    meter.frames = [replace(frame, data=data)]


def fill_recorder(hass, released):
    for statistic_id, stored in released["statistics"].items():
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
                {
                    "start": datetime.fromtimestamp(at, UTC),
                    "state": state,
                    "sum": sum_,
                    "last_reset": datetime.fromtimestamp(*reset, UTC)
                    if reset
                    else None,
                }
                for at, state, sum_, *reset in stored[period]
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
async def home(
    recorder_db_url, registries, recorder_mock, home, released, version, tmp_path
):
    hass, stored = home.hass, released["entry"]
    await hass.config.async_set_time_zone("Europe/Berlin")
    hass.config.config_dir = str(tmp_path)
    (tmp_path / "mbus").mkdir()
    for name, text in released.get("definitions", {}).items():
        (tmp_path / "mbus" / name).write_text(text)
    fill_recorder(hass, released)
    await async_wait_recording_done(hass)
    meters = released_meters(released, version)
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


@from_release("1.0", "1.1")
async def test_no_device_entity_or_value_is_lost(home, released):
    hass = home.hass
    assert home.entry.state is ConfigEntryState.LOADED
    for was in released["entry"]["subentries"]:
        subentry = home.entry.subentries[was["subentry_id"]]
        assert subentry.unique_id == was["unique_id"]
        assert subentry.title == was["title"]
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), home.entry.entry_id)
    assert {device.id for device in devices} >= {
        device["id"] for device in registered(released, "device", "devices")
    }

    for was in registered(released, "entity", "entities"):
        entity = er.async_get(hass).async_get(was["entity_id"])
        assert (entity.unique_id, entity.device_id, entity.name) == (
            was["unique_id"],
            was["device_id"],
            was["name"],
        )
        if was["disabled_by"] != "integration":
            assert entity.disabled_by == was["disabled_by"], entity.entity_id
    for entity_id, (value, unit) in released["states"].items():
        if value in NO_VALUE:
            # A button, or what only the meter before it had.
            continue
        state = hass.states.get(entity_id)
        assert state.attributes.get("unit_of_measurement") == unit, entity_id
        assert state.state == value or entity_id.endswith(MOVING), entity_id
        assert state.state not in NO_VALUE, entity_id


@from_release("1.0")
async def test_every_disabled_entity_can_still_be_enabled(home, released):
    registry = er.async_get(home.hass)
    for was in registered(released, "entity", "entities"):
        registry.async_update_entity(was["entity_id"], disabled_by=None)
    await home.wait(35)

    for was in registered(released, "entity", "entities"):
        state = home.hass.states.get(was["entity_id"])
        assert state.state != "unavailable", was["entity_id"]


@from_release("1.0")
async def test_no_month_is_lost_and_counting_goes_on(home, released):
    await home.wait(2 * 3600)
    await async_wait_recording_done(home.hass)

    # The hour with the PolluCom's last 2 kWh was not over when the release stopped.
    expected = released["months"]
    expected["sensor.meter_energy"]["2007-08"] += 2
    for statistic_id, was in expected.items():
        now = await bars(home, "month", statistic_id)
        assert {month: now[month] for month in was} == was, statistic_id
        assert not any(now[month] for month in now.keys() - was.keys())

    # The release drew July as one bar of 214 kWh.
    days = await bars(home, "day")
    july = [days[f"2007-07-{day:02}"] for day in range(1, 32)]
    assert july == pytest.approx([214 / 31] * 31)


@from_release("1.1")
async def test_every_total_counts_on_and_no_bar_is_lost(home, released):
    first, *others = home.bus.meters
    first.frames = multical(738, 207, 1384)
    for meter, value in zip(others, (12008, 60009, 75), strict=True):
        count_to(meter, value)
    await home.wait(900)
    await next_hour(home)

    used_since = {
        ENERGY: 25,
        "sensor.meter_cooling_energy": 50,
        "sensor.meter_volume": 1,
        "sensor.meter_2_energy": 3,
        # And 5 kWh in the hour that was not over when the release stopped.
        THIRD: 4 + 5,
        "sensor.meter_4_energy": 20,
    }
    for statistic_id, months in released["months"].items():
        months["2007-08"] += used_since.get(statistic_id, 0)
        if not statistic_id.endswith("_cost"):
            now = await bars(home, "month", statistic_id)
            assert now == pytest.approx(months), statistic_id
    days = await bars(home, "day")
    assert days["2007-08-10"] == pytest.approx(days["2007-08-09"] + 7)
    assert home.device("Meter 4").model == "Wattwise 1"
    assert not home.issues()


@from_release("1.1")
async def test_the_unfinished_mend_is_finished_once(home, hass_storage):
    await next_hour(home)
    assert await bars(home, "month", THIRD) == {"2007-08": 15}

    # The owner adds what nobody read, to the very bar that was mended.
    await adjust(home, "2007-08-27 13:05", 40, THIRD)
    await stop(home, hass_storage, cleanly=False)
    await start_again(home)
    await next_period(home)
    await home.call("import_history", "Meter 3")

    assert await bars(home, "month", THIRD) == {"2007-08": 55}


@pytest.fixture
async def dashboard(recorder_db_url, registries, recorder_mock, hass):
    assert await async_setup_component(hass, "energy", {})


@from_release("1.1")
async def test_changes_of_meter_lose_their_cost(dashboard, home):
    await next_hour(home)

    assert await bars(home, "month", f"{THIRD}_cost") == {"2007-08": 1.5}
    assert await bars(home, "month", f"{ENERGY}_cost") == {"2007-08": 2.7}

    # The book lacks the months of a meter that was replaced, but a price reaches them.
    await home.call("import_history", price=0.1)
    used, cost = await bars(home), await bars(home, "month", f"{ENERGY}_cost")
    assert cost == pytest.approx({month: bar / 10 for month, bar in used.items()})


@from_release("1.0")
async def test_the_imported_months_get_a_cost(home):
    await set_price(home, 0.1)
    await home.call("import_history")
    await next_hour(home)

    used, cost = await bars(home), await bars(home, "month", f"{ENERGY}_cost")
    del used["2007-08"], cost["2007-08"]
    assert cost == pytest.approx({month: bar / 10 for month, bar in used.items()})


@from_release("1.1")
async def test_a_further_meter_takes_over_the_same_sensors(home):
    # Tariff 2 was cooling on the PolluCom, but is a tariff by the standard.
    records = f"{kwh(7)} 84 20 06 03 00 00 00"
    home.bus.meters[0] = ReplayMeter([telegram(records, id="55555555", maker="ABC")])

    await home.call("replace_meter", id="55555555")

    assert home.state() == "7"
    assert home.state("sensor.meter_cooling_energy") == "unavailable"
    assert home.state("sensor.meter_tariff_energy_2") == "3"


@from_release("1.1")
def test_its_diagnostics_still_open(released):
    dump = decode(json.dumps({"data": released["diagnostics"]}).encode())

    assert dump.problems == []
    shown = {readout.present("energy").value for readout in dump.readouts}
    assert shown >= {19000, 60000, 70}
