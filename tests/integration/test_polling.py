"""How much is read, how often, and what is kept across a restart."""

import asyncio
from collections import Counter
from dataclasses import replace
from datetime import timedelta

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.helpers import device_registry as dr
from homeassistant.util import dt as dt_util
import pytest

from custom_components.mbus.wired_mbus.link.frames import ShortFrame
from custom_components.mbus.wired_mbus.simulator import Quirks, ReplayMeter, Supercal

from .home import ENERGY, kwh, standard_meter, telegram

DAY = 86400
SECOND_TELEGRAM = (
    "tariff_energy",
    "cooling_energy",
    "pulse_counter_1",
    "pulse_counter_2",
    "time_in_error",
    "clock_deviation",
)


def store_key(home):
    return f"mbus.{home.subentry().subentry_id}"


@pytest.mark.parametrize("address", [0, 254, None])
async def test_a_pollucom_is_polled_for_two_telegrams(home, pollucom, address):
    await home.start(pollucom, address=address)
    assert home.telegrams_asked() == 3 + 19

    await home.wait(905)

    assert home.telegrams_asked() == 2
    assert home.state("sensor.meter_energy_at_due_date") == "3025"


async def test_a_supercal_is_polled_for_three_until_a_later_value_is_enabled(home):
    await home.start(Supercal(now=dt_util.now))
    home.telegrams_asked()

    await home.update()
    assert home.telegrams_asked() == 3

    await home.enable("sensor.meter_days_without_flow")
    home.telegrams_asked()
    await home.update()
    assert home.telegrams_asked() == 4
    assert home.state("sensor.meter_days_without_flow").isdecimal()


async def test_disabling_sensors_shortens_the_poll(home, pollucom):
    await home.start(pollucom)
    for name in SECOND_TELEGRAM:
        await home.enable(f"sensor.meter_{name}", False)
    home.telegrams_asked()

    await home.update()

    assert home.telegrams_asked() == 1


async def test_a_disabled_meter_is_left_in_peace(home, pollucom):
    await home.start(pollucom)
    registry, device = dr.async_get(home.hass), home.device()

    registry.async_update_device(device.id, disabled_by=dr.DeviceEntryDisabler.USER)
    home.telegrams_asked()
    await home.wait(3600)
    assert home.telegrams_asked() == 0

    registry.async_update_device(device.id, disabled_by=None)
    await home.wait(35)
    assert home.state() == "19019"


async def test_the_archive_is_read_once_a_day(home, pollucom):
    await home.start(pollucom, interval=DAY // 4)
    home.telegrams_asked()

    await home.wait(DAY * 3 // 4 + 60)
    assert home.telegrams_asked() == 3 * 2

    await home.wait(DAY // 2)
    assert home.telegrams_asked() == 2 * 2 + 19


async def test_an_archive_that_breaks_off_is_tried_less_and_less(home, capture):
    class Failing(ReplayMeter):
        def hear(self, *args, **kwargs):
            asked = len(home.bus.requests) - home.bus.requests[::-1].index(restart)
            return (
                None
                if len(home.bus.requests) - asked > 5
                else super().hear(*args, **kwargs)
            )

    restart = ShortFrame(0x40, 0)
    await home.start(Failing(capture))
    failures = [home.state("sensor.meter_failed_reads")]
    for _ in range(4):
        await home.wait(3700)
        failures.append(home.state("sensor.meter_failed_reads"))

    assert failures == ["1", "2", "2", "3", "3"]
    assert home.state() == "19019"


async def test_entities_that_ask_together_share_one_read_and_each_call_reads(
    home, pollucom
):
    await home.start(pollucom)
    home.telegrams_asked()

    await home.update([ENERGY, "sensor.meter_volume", "sensor.meter_power"])
    assert home.telegrams_asked() == 2
    await home.update()
    assert home.telegrams_asked() == 2


async def test_a_restart_neither_waits_for_the_wire_nor_reads_the_archive(
    home, pollucom
):
    await home.start(pollucom)
    pollucom.answer_delay = 0.15
    home.telegrams_asked()

    await home.hass.config_entries.async_reload(home.entry.entry_id)

    assert home.entry.state is ConfigEntryState.LOADED
    assert home.state() == "unavailable", "a stored value is not a present one"
    assert "restored" not in home.attributes()
    await home.settle()
    assert home.telegrams_asked() == 2
    assert home.state("sensor.meter_energy_at_month_end") == "18988"


async def test_a_value_that_moved_to_a_later_telegram_is_followed(home):
    archive = ["44 06 01 00 00 00 1F", "84 01 06 02 00 00 00"]
    meter = standard_meter(kwh(5) + "1F", *archive)
    await home.start(meter)
    home.telegrams_asked()
    await home.update()
    assert home.telegrams_asked() == 1

    meter.frames = [telegram(t) for t in (archive[0], kwh(6) + "1F", archive[1])]
    await home.update()
    assert (home.state(), home.telegrams_asked()) == ("6", 3)

    await home.update()
    assert home.telegrams_asked() == 2


async def test_a_meter_that_rewinds_only_on_a_reset_never_shows_its_archive_as_present(
    home, capture
):
    meter = ReplayMeter(capture, quirks=Quirks(needs_reset=True, reset_subcode=0x50))
    await home.start(meter)
    seen = set()
    for _ in range(3):
        await home.update()
        seen.add(home.state())
    assert seen <= {"19019", "unavailable"}

    subentry = home.subentry()
    home.hass.config_entries.async_update_subentry(
        home.entry, subentry, data=subentry.data | {"reset": "50"}
    )
    await home.settle()
    home.telegrams_asked()
    await home.update()
    assert (home.state(), home.telegrams_asked()) == ("19019", 2)


async def test_new_firmware_keeps_the_entities(home, pollucom):
    await home.start(pollucom, address=None)
    before = home.entities().keys()

    pollucom.identity = replace(pollucom.identity, version=0x19)
    await home.update()

    assert home.state() == "19019"
    assert home.entities().keys() == before


async def test_unloading_and_stopping_close_the_port(home, pollucom):
    await home.start(pollucom)
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    await home.wait(1)
    assert not home.bus.connections

    await home.reload()
    assert len(home.bus.connections) == 1
    home.hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    await home.wait(1)
    assert not home.bus.connections


async def test_unloading_in_mid_read_is_no_failure(home, pollucom, caplog):
    await home.start(pollucom, interval=10)
    home.bus.paced = True
    home.bus.requests.clear()
    while not home.bus.requests:
        await home.time.advance(0.1)

    await home.hass.config_entries.async_unload(home.entry.entry_id)
    await home.wait(30)

    assert not [r for r in caplog.records if r.levelno >= 30 and "mbus" in r.name]
    assert not home.bus.connections


async def test_removing_a_meter_or_its_bus_deletes_its_store(
    home, pollucom, hass_storage
):
    await home.start(pollucom, standard_meter(kwh(1)))
    first, second = store_key(home), f"mbus.{home.subentry('Meter 2').subentry_id}"

    home.hass.config_entries.async_remove_subentry(
        home.entry, home.subentry().subentry_id
    )
    await home.settle()
    home.telegrams_asked()
    await home.wait(timedelta(hours=1, minutes=1))

    assert (first in hass_storage, second in hass_storage) == (False, True)
    assert home.hass.states.get(ENERGY) is None
    assert home.telegrams_asked() == 4

    await home.hass.config_entries.async_remove(home.entry.entry_id)
    await home.wait(timedelta(hours=2))
    assert second not in hass_storage


async def test_an_overloaded_bus_takes_turns_and_says_what_would_fit(home):
    meters = [
        ReplayMeter([telegram(kwh(5))], address=n, id=f"{n:08}", answer_delay=0.55)
        for n in range(1, 21)
    ]
    await home.start(*meters, interval=3600, timeout=1)
    assert not home.issues()

    async def set_interval(seconds):
        for subentry in home.entry.subentries.values():
            home.hass.config_entries.async_update_subentry(
                home.entry, subentry, data=subentry.data | {"interval": seconds}
            )
        home.bus.requests.clear()
        await home.time.advance(300)

    await set_interval(10)

    turns = Counter(r.address for r in home.bus.requests if r.control == 0x40)
    assert len(turns) == 20
    assert max(turns.values()) - min(turns.values()) <= 1
    # A poll is two answers of 0.55 s, so the wire carries 272 in five minutes.
    assert 250 < turns.total() <= 273
    assert len(asyncio.all_tasks()) < 3 * len(meters)
    assert home.issues()["bus_overloaded"].translation_placeholders["interval"] == "30"

    await set_interval(30)
    assert not home.issues()
