"""Meters that give some values only when they are asked in a way of their own."""

import asyncio
import copy

from homeassistant.helpers import entity_registry as er

from tests.library.test_further import eastron, t230

RESET, LIVE_VALUES = 0x50, 0xB1


def commands(home, ci):
    """Return the data of each such command since the last call."""
    found = [r.data for r in home.bus.requests if getattr(r, "ci", None) == ci]
    home.bus.requests.clear()
    return found


async def test_a_poll_asks_for_live_values_only_while_a_sensor_needs_them(home):
    await home.start(eastron())
    assert home.state("sensor.meter_voltage_l1") == "230.12"
    commands(home, LIVE_VALUES)

    await home.update()
    assert len(commands(home, LIVE_VALUES)) == 1

    for entity_id, entity in home.entities().items():
        if entity.original_device_class in ("voltage", "current", "power"):
            er.async_get(home.hass).async_update_entity(
                entity_id, disabled_by=er.RegistryEntryDisabler.USER
            )
    await home.wait(35)
    commands(home, LIVE_VALUES)
    await home.update()
    assert not commands(home, LIVE_VALUES)
    assert home.state() == "123456.78"


async def test_unanswered_live_values_are_unavailable_and_cost_no_total(home):
    await home.start(meter := eastron())

    meter.further.clear()
    await home.update()

    assert home.state("sensor.meter_voltage_l1") == "unavailable"
    assert home.state() == "123456.78"


async def test_a_meter_is_switched_to_its_months_only_when_a_person_asks(home):
    await home.start(t230(), import_history=True)
    await home.wait(25 * 3600)
    await home.call("read")
    assert not commands(home, RESET)

    response = await home.call("get_history")

    assert len(response["series"][0]["readings"]) == 6
    assert commands(home, RESET) == [b"\x00", b""]
    await home.update()
    assert (home.state(), home.telegrams_asked()) == ("1000", 1)


async def test_it_is_switched_back_after_a_crash(home, hass_storage):
    await home.start(meter := t230())
    key = f"mbus.{home.subentry().subentry_id}"
    asking = asyncio.create_task(home.call("get_history"))
    while meter.telegram_count == 1:
        await home.time.advance(0.001)
    on_disk, months = copy.deepcopy(hass_storage[key]), meter.frames
    await asking
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    hass_storage[key], meter.frames = on_disk, months
    commands(home, RESET)

    await home.reload()
    await home.update()

    assert commands(home, RESET) == [b""]
    assert (meter.telegram_count, home.state()) == (1, "1000")
