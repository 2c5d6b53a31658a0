"""A meter that stops tells its owner, and so does one that was swapped or moved."""

from datetime import timedelta

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE
from homeassistant.helpers import device_registry as dr, issue_registry as ir
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import flush_store

from custom_components.mbus.messages.issues import Issue
from custom_components.mbus.polling.tidying import async_keep_tidy
from custom_components.mbus.silence.onsets import Onsets
from custom_components.mbus.wired_mbus.simulator import Quirks, ReplayMeter

from .dialog import Dialog
from .home import ENERGY, kwh, standard_meter, telegram

HOUR, DAY = 3600, 86400
COUNT = "sensor.cellar_meters_not_answering"
NEW = "87654321"


def meter(id, address, value=5, medium=0x04, **settings):
    frame = telegram(kwh(value), id=id, medium=medium)
    return ReplayMeter([frame], address=address, **settings)


def house(count=3):
    return [meter(f"1000000{n}", n) for n in range(1, count + 1)]


def kinds(home):
    issues = ir.async_get(home.hass).issues.values()
    return sorted(i.translation_key for i in issues if i.domain == "mbus" and i.active)


def says(home, kind):
    return home.issues()[kind].translation_placeholders


def change_device(home, name="Meter", **changes):
    dr.async_get(home.hass).async_update_device(home.device(name).id, **changes)


async def fail(home, times=3):
    for _ in range(times):
        await home.update()


async def test_a_days_silence_is_told_by_name_and_goes_with_the_answer(home):
    meters = house()
    await home.start(*meters, interval=HOUR)
    change_device(home, name_by_user="Flat 3")
    last = home.entry.runtime_data.meters[home.subentry().subentry_id].data.poll.read_at
    meters[0].silent = True

    await home.wait(23 * HOUR)
    assert not kinds(home)
    assert (home.state(COUNT), home.attributes(COUNT)["meters"]) == ("1", ["Flat 3"])
    await home.wait(2 * HOUR)
    assert kinds(home) == ["meter_silent"]
    since = f"{dt_util.as_local(last):%Y-%m-%d %H:%M}"
    assert says(home, "meter_silent") == {"name": "Flat 3", "since": since}

    change_device(home, name_by_user="Flat 4")
    await home.reload()
    assert says(home, "meter_silent") == {"name": "Flat 4", "since": since}

    meters[0].silent = False
    await home.wait(HOUR + 60)
    assert (kinds(home), home.state(COUNT)) == ([], "0")


async def test_a_long_interval_gets_three_tries(home):
    await home.start(silent := standard_meter(kwh(5)), interval=DAY)
    silent.silent = True

    await home.wait(2.5 * DAY)
    assert not kinds(home)
    await home.wait(0.6 * DAY)
    assert kinds(home) == ["meter_silent"]


@pytest.mark.parametrize("stored", ["as_written", "damaged"])
async def test_a_restart_does_not_start_the_day_anew(home, hass_storage, stored):
    await home.start(silent := standard_meter(kwh(5)), interval=HOUR)
    silent.silent = True
    await home.wait(20 * HOUR)
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    home.hass.bus.async_fire(EVENT_HOMEASSISTANT_FINAL_WRITE)
    await home.settle()
    if stored == "damaged":
        hass_storage["mbus_silence"]["data"] = {"a": 5}

    await Onsets(home.hass).async_start()
    await home.reload()
    await home.wait(5 * HOUR)

    assert kinds(home) == (["meter_silent"] if stored == "as_written" else [])


@pytest.mark.parametrize("fault", ["port", "port_at_start", "wires"])
async def test_a_dead_bus_is_one_repair(home, fault):
    meters = house()
    await home.start(*meters, raw_tcp=True, interval=HOUR)
    if fault == "wires":
        home.bus.meters.clear()
    else:
        await home.stack.aclose()
    if fault == "port_at_start":
        await home.reload()
        assert home.entry.state is ConfigEntryState.SETUP_RETRY

    await home.wait(600)
    home.time.freezer.tick(timedelta(hours=22))
    await home.wait(HOUR)
    assert not kinds(home)
    await home.wait(2 * HOUR)
    assert kinds(home) == ["bus_silent"]
    assert says(home, "bus_silent")["name"] == "Cellar"

    home.bus.meters[:] = meters
    dialog = await Dialog.reconfigure_bus(home, "url")
    await dialog.submit(url=await home.serve())
    assert (kinds(home), home.state(COUNT)) == ([], "0")


@pytest.mark.parametrize("end", ["meter_deleted", "device_disabled", "bus_disabled"])
async def test_the_repair_goes_with_its_meter(home, end):
    meters = house(2)
    await home.start(*meters, interval=HOUR)
    meters[0].silent = True
    await home.wait(26 * HOUR)
    assert kinds(home) == ["meter_silent"]

    entries = home.hass.config_entries
    if end == "meter_deleted":
        entries.async_remove_subentry(home.entry, home.subentry().subentry_id)
    elif end == "device_disabled":
        change_device(home, disabled_by=dr.DeviceEntryDisabler.USER)
    else:
        await entries.async_set_disabled_by(
            home.entry.entry_id, ConfigEntryDisabler.USER
        )
    await home.wait(60)

    assert not kinds(home)
    assert end == "bus_disabled" or home.state(COUNT) == "0"


@pytest.mark.parametrize(
    ("read_by", "old", "new", "others", "read_then_by"),
    [
        ("id", {"address": 0}, {"address": 0}, [], None),
        ("id", {"address": 7}, {"address": 7}, [8], 7),
        ("address", {"address": 7}, {"address": 0}, [8], None),
        ("address", {"address": 7}, {"address": 9}, [], 9),
        ("address", {"address": 7, "baud": 9600}, {"address": 0}, [8], None),
        ("id", {"address": 0}, {"address": 0}, [0, 0], None),
        (
            "address",
            {"address": 7},
            {"address": 0, "quirks": Quirks(no_secondary=True)},
            [8],
            0,
        ),
    ],
)
async def test_a_successor_is_offered_after_three_failed_polls(
    home, read_by, old, new, others, read_then_by
):
    neighbours = [meter(f"2000000{n}", address) for n, address in enumerate(others)]
    settings = {"address": None} if read_by == "id" else {}
    await home.start(meter("10000001", value=5000, **old), *neighbours, **settings)
    home.bus.meters[0] = meter(NEW, value=9, **new)

    await fail(home, 2)
    assert not kinds(home)
    await fail(home, 1)
    assert kinds(home) == ["different_meter"]
    dialog = await Dialog.repair(home, "different_meter")
    assert NEW in dialog.says
    assert await dialog.choose("replace") == "done"

    assert (home.state(), kinds(home), home.state(COUNT)) == ("9", [], "0")
    assert home.subentry().data["address"] == read_then_by


async def test_a_meter_that_measures_something_else_is_no_successor(home):
    await home.start(meter("10000001", 7))
    home.bus.meters[0] = meter(NEW, 0, medium=0x02)

    await fail(home)

    assert not kinds(home)


async def test_looks_are_seldom_shared_and_find_a_late_successor(home):
    meters = house(4)
    await home.start(*meters, interval=HOUR)
    del home.bus.meters[:3]

    def looks():
        return sum(request.address == 0 for request in home.bus.requests)

    await home.wait(4 * HOUR)
    one_look = looks()
    assert 0 < one_look <= 5
    await home.wait(44 * HOUR)
    assert looks() == 3 * one_look

    home.bus.meters.append(meter(NEW, 0))
    await home.wait(25 * HOUR)
    assert kinds(home) == ["different_meter"] * 3

    dialog = await Dialog.repair(home, "different_meter")
    assert await dialog.choose("replace") == "done"
    assert kinds(home) == ["meter_silent"] * 2


async def test_an_offer_does_not_hide_the_silence_of_one_who_ignores_it(home):
    await home.start(own := meter("10000001", 7), interval=HOUR)
    home.bus.meters.append(meter(NEW, 0))
    own.silent = True
    await fail(home)

    dialog = await Dialog.repair(home, "different_meter")
    assert await dialog.choose("ignore") == "ignored"
    await home.wait(25 * HOUR)
    assert "meter_silent" in kinds(home)
    assert home.issues()["different_meter"].dismissed_version

    home.bus.meters[1] = meter("30000003", 0)
    await home.wait(8 * HOUR)
    assert kinds(home) == ["different_meter"]
    assert not home.issues()["different_meter"].dismissed_version


async def test_an_open_offer_does_not_replace_a_meter_that_is_back(home):
    await home.start(own := meter("10000001", 7))
    home.bus.meters.append(meter(NEW, 0, value=90000))
    own.silent = True
    await fail(home)
    dialog = await Dialog.repair(home, "different_meter")

    own.silent = False
    await home.update()

    assert await dialog.choose("replace") == "over"
    assert home.state() == "5"


async def test_among_several_new_meters_the_person_chooses(home):
    await home.start(meter("10000001", 7, value=5000))
    home.bus.meters[:] = [meter(NEW, 0, value=9), meter("30000003", 0, value=70)]
    await fail(home)
    assert kinds(home) == ["meter_silent"]

    dialog = await Dialog.repair(home, "meter_silent")
    assert await dialog.choose("search") == "successor"
    assert len(dialog.offered) == 2
    assert await dialog.submit(meter=f"KAM-{NEW}-04") == "done"

    assert (home.state(), kinds(home)) == ("9", [])


async def test_the_repair_tries_again_and_says_when_a_search_finds_nothing(home):
    await home.start(silent := standard_meter(kwh(5)), interval=4 * HOUR)
    silent.silent = True
    await home.wait(29 * HOUR)

    for option, shown in (("search", "no_successor"), ("read", "not_added")):
        dialog = await Dialog.repair(home, "meter_silent")
        assert await dialog.choose(option) == shown
    silent.silent = False
    dialog = await Dialog.repair(home, "meter_silent")

    assert await dialog.choose("read") == "done"
    assert home.state() == "5"


@pytest.mark.parametrize(("address", "read_by"), [(9, 9), (0, None), (2, None)])
@pytest.mark.parametrize("its_place_is_taken", [False, True])
async def test_a_meter_that_moved_can_be_followed(
    home, address, read_by, its_place_is_taken
):
    meters = house(2)
    await home.start(*meters)
    meters[0].address = address
    if its_place_is_taken:
        home.bus.meters.append(meter(NEW, 1))

    await fail(home, 4)
    assert kinds(home) == ["meter_moved"]
    dialog = await Dialog.repair(home, "meter_moved")
    assert f"at address {address} and shows 5 kWh" in dialog.says
    assert await dialog.submit() == "done"

    assert (home.state(), kinds(home)) == ("5", [])
    assert home.subentry().data["address"] == read_by


async def test_a_silent_meter_is_not_said_to_have_moved_to_its_twin(home):
    await home.start(own := meter("00000000", 1))
    home.bus.meters.append(meter("00000000", 2, value=90000))
    dialog = await Dialog.add_meter(home)
    await dialog.choose("meter")
    await dialog.submit(address=2)
    own.silent = True

    await fail(home)

    assert not kinds(home)


async def test_stored_values_stay_while_the_meter_is_silent(home, pollucom):
    await home.start(pollucom)
    pollucom.silent = True
    await home.update()

    for _ in ("now", "after a restart"):
        assert home.state() == "unavailable"
        assert home.state("sensor.meter_energy_at_due_date") == "3025"
        assert home.state("sensor.meter_energy_this_billing_year") != "unavailable"
        await home.reload()


@pytest.mark.parametrize("mend", ["clock_set", "meter_replaced"])
async def test_the_clocks_repair_stays_until_it_is_mended(home, mend):
    def clock(at):
        year = at.year - 2000
        data = [at.minute, at.hour, at.day | (year & 7) << 5, at.month | year >> 3 << 4]
        return f"{kwh(5)} 04 6D {bytes(data).hex()}"

    await home.start(own := standard_meter(clock(dt_util.now() - timedelta(days=9))))
    Issue.CLOCK_WRONG.report(home.hass, home.subentry().subentry_id)
    # After a restart, the registry holds no more than an issue's ID.
    registry = ir.async_get(home.hass)
    await flush_store(registry._store)
    await registry._async_load()
    assert not kinds(home)
    async_keep_tidy(home.hass)
    await home.reload()
    assert kinds(home) == ["clock_wrong"]

    if mend == "clock_set":
        own.frames = [telegram(clock(dt_util.now()))]
        await home.update()
    else:
        home.bus.meters[0] = standard_meter(kwh(9), id=NEW)
        await home.call("replace_meter", address=1)

    assert not kinds(home)


async def start_a_look(home):
    """Let the third poll fail, and return before the look has asked anything."""
    await fail(home, 2)
    await home.hass.services.async_call(
        "homeassistant", "update_entity", {"entity_id": ENERGY}, blocking=True
    )


async def test_a_meter_that_is_back_for_the_look_has_not_moved(home):
    await home.start(own := meter("10000001", 7))
    own.silent = True
    await start_a_look(home)
    own.silent = False
    await home.settle()

    assert not kinds(home)


async def test_a_port_that_dies_during_the_look_offers_nothing(home):
    await home.start(meter("10000001", 7), raw_tcp=True)
    home.bus.meters[0] = meter(NEW, 0)
    await start_a_look(home)
    await home.stack.aclose()
    await home.settle()

    assert (kinds(home), home.state(COUNT)) == ([], "1")


async def test_a_new_meter_that_answers_only_once_is_not_offered(home):
    class Exhausted(ReplayMeter):
        def telegram(self, position):
            self.silent = True
            return super().telegram(position)

    await home.start(meter("10000001", 7))
    home.bus.meters[0] = new = Exhausted([telegram(kwh(9), id=NEW)], address=0)

    await fail(home)

    assert (new.silent, kinds(home)) == (True, [])
