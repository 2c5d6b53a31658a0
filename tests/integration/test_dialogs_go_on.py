"""Dialogs speak their user's language, and go on after whatever came between."""

import asyncio
from datetime import timedelta

from aiohttp.test_utils import make_mocked_request
from homeassistant.components.frontend.storage import async_user_store
from homeassistant.components.http.const import KEY_HASS_USER
from homeassistant.helpers.http import current_request
from homeassistant.util import dt as dt_util
import pytest

from .dialog import Dialog
from .home import kwh, standard_meter, telegram
from .test_flow_warnings import MULTICAL_302, empty_gateway
from .test_same_checks import delete
from .test_silence import NEW, house, meter

SUCCESSOR = f"KAM-{NEW}-04"


@pytest.mark.parametrize(
    ("profile", "browser", "medium"),
    [
        ({"language": "de"}, "fr", "Wärme"),
        (None, "de-CH,de;q=0.9,en;q=0.8", "Wärme"),
        ({"number_format": "language"}, "xx, fr;q=0.5", "chaleur"),
        (None, "*", "heat"),
    ],
)
async def test_the_list_of_meters_is_in_the_users_language(
    home, hass_admin_user, profile, browser, medium
):
    store = await async_user_store(home.hass, hass_admin_user.id)
    await store.async_set_item("language", profile)
    request = make_mocked_request("GET", "/", {"Accept-Language": browser})
    request[KEY_HASS_USER] = hass_admin_user
    token = current_request.set(request)

    dialog = await Dialog.add_bus(home, "url")
    await dialog.submit(url=await home.serve(standard_meter(kwh(5))))
    current_request.reset(token)

    assert dialog.offered == [f"Kamstrup, {medium}, 5 kWh, ID 12345678"]


async def test_a_search_ends_when_its_bus_was_deleted(home):
    await home.start(standard_meter(kwh(5)))
    dialog = await Dialog.add_meter(home)
    await home.hass.config_entries.async_remove(home.entry.entry_id)

    assert await dialog.choose("search") == "deleted"


async def test_a_successor_is_found_once_it_is_wired_and_answers(home):
    await home.start(meter("10000001", 7, value=5000))
    home.bus.meters.clear()
    dialog = await Dialog.reconfigure_meter(home, option="replace")
    assert await dialog.submit(method="search") == "replace: nothing_found"

    home.bus.meters.append(new := meter(NEW, 3, value=9))
    assert await dialog.submit(method="search") == "successor"
    new.silent = True
    assert await dialog.submit(meter=SUCCESSOR) == "successor: no_answer"

    new.silent = False
    assert await dialog.submit(meter=SUCCESSOR) == "replaced"
    assert home.state() == "9"


async def at_the_battery_warning(home):
    await home.start(standard_meter(kwh(5000)))
    home.bus.meters[0] = standard_meter(kwh(9), id=NEW, version=MULTICAL_302)
    dialog = await Dialog.reconfigure_meter(home, option="replace")
    await dialog.submit(method="manual")
    assert await dialog.submit(id="87654320") == "successor_by_hand: no_such_id"
    assert await dialog.submit(id=NEW) == "interval"
    return dialog


async def test_a_successor_that_falls_silent_at_the_last_step_can_be_tried_again(home):
    dialog = await at_the_battery_warning(home)
    home.bus.meters[0].silent = True
    assert await dialog.submit() == "replace: no_answer"

    home.bus.meters[0].silent = False
    await dialog.submit(method="manual")
    await dialog.submit(address=1)
    assert await dialog.submit() == "replaced"


async def test_a_meter_is_deleted_while_its_successor_is_being_read(home):
    dialog = await at_the_battery_warning(home)
    submitted = asyncio.create_task(dialog.submit(wait=False))
    await asyncio.sleep(0)
    delete(home)

    assert await submitted == "deleted"
    await home.settle()
    assert not home.entry.subentries


async def test_a_meter_is_reconfigured_once_its_bus_runs_again(home):
    await home.start(own := standard_meter(kwh(5)))
    dialog = await Dialog.reconfigure_meter(home)
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    own.address = 2
    assert await dialog.submit(address=2) == "settings: not_loaded"

    await home.reload()
    assert await dialog.submit() == "reconfigure_successful"
    assert home.state() == "5"


async def test_a_landlord_does_not_wait_for_24_meters_on_a_wrong_port(home):
    flats = [meter(f"100000{n:02}", n) for n in range(1, 25)]
    await home.start(*flats, timeout=2)
    dialog = await Dialog.reconfigure_bus(home, "url")

    assert await dialog.submit(url=await empty_gateway(home)) == "no_meter_answers"
    asked = dialog.result["description_placeholders"]
    assert 0 < int(asked["asked"]) < int(asked["count"]) == 24


async def test_the_interval_is_set_for_the_meters_that_are_left(home):
    await home.start(standard_meter(kwh(5), version=MULTICAL_302), house(2)[1])
    dialog = await Dialog.reconfigure_bus(home, "intervals")
    assert await dialog.submit(meters=[]) == "intervals: none_ticked"
    assert (
        await dialog.submit(meters=list(home.entry.subentries), interval=60)
        == "interval"
    )
    delete(home)

    assert await dialog.submit() == "intervals_set"
    assert home.subentry("Meter 2").data["interval"] == 60


async def test_past_readings_wait_for_a_first_read(home, hass_storage):
    await home.start(own := standard_meter(kwh(5)))
    own.silent = True
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    del hass_storage[f"mbus.{home.subentry().subentry_id}"]
    await home.reload()
    assert (await Dialog.reconfigure_meter(home, option="past")).shows == "never_read"

    own.silent = False
    await home.wait(1000)
    dialog = await Dialog.reconfigure_meter(home, option="past")
    assert dialog.shows == "past_readings"


async def test_a_read_after_the_check_can_still_refuse_a_past_reading(home):
    await home.start(own := standard_meter(kwh(5000)))
    own.silent = True
    await home.update()
    home.time.freezer.tick(timedelta(days=3))
    line = f"{dt_util.now() - timedelta(days=1):%Y-%m-%d %H:%M}; "
    dialog = await Dialog.reconfigure_meter(home, option="past")
    assert await dialog.submit(readings=f"{line}5010") == "past_check"

    own.silent, own.frames = False, [telegram(kwh(5002))]
    await home.update()
    assert await dialog.choose("past_save") == "past_readings: reading_too_high"

    await dialog.submit(readings=f"{line}5001")
    assert await dialog.choose("past_save") == "readings_saved"


async def test_a_cost_allocator_is_asked_for_no_unit(home):
    await home.start(standard_meter("02 6E 2A 00", medium=0x08))

    dialog = await Dialog.reconfigure_meter(home, option="past")

    assert dialog.filled_in == {"readings": ""}


async def test_a_cost_allocator_has_no_place_in_the_dashboard(home):
    dialog = await Dialog.add_bus(home, "url")
    await dialog.submit(
        url=await home.serve(standard_meter("02 6E 2A 00", medium=0x08))
    )

    assert await dialog.submit() == "done"
    assert "Energy" not in dialog.says


async def test_a_meter_that_was_added_during_the_warning_is_not_added_twice(home):
    await home.start(meter("10000001", 7))
    home.bus.meters.append(standard_meter(kwh(5), version=MULTICAL_302))
    dialogs = [await Dialog.add_meter(home), await Dialog.add_meter(home)]
    for dialog in dialogs:
        await dialog.choose("meter")
        assert await dialog.submit(address=1, interval=60) == "interval"

    assert [await dialog.submit() for dialog in dialogs] == ["done", "meter_configured"]
    assert len(home.entry.subentries) == 2


async def test_a_few_meters_are_all_asked_on_a_new_port(home):
    await home.start(*house(2), timeout=0.2)
    dialog = await Dialog.reconfigure_bus(home, "url")

    await dialog.submit(url=await empty_gateway(home))

    assert "(asked: 2 of 2)" in dialog.says
