"""A repair bears its device's present name, and goes with its meter and its cause."""

from datetime import timedelta

from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.helpers.storage import Store
import pytest

from custom_components.mbus.messages.issues import Issue
from custom_components.mbus.wired_mbus.simulator import serve_tcp

from .dialog import Dialog
from .home import ENERGY, kwh, standard_meter, telegram
from .test_doubt import show
from .test_same_checks import delete
from .test_silence import HOUR, NEW, change_device, fail, house, kinds, meter, says

TEMPERATURE = "02 5A 23 01"
CUT = "04 13 01"


async def cause(home, kind, patch):
    """Start a meter, and bring about one kind of repair."""
    records = {"no_totals": TEMPERATURE, "not_decoded": kwh(5) + CUT}.get(kind, kwh(5))
    if kind == "not_saved":
        write = Store._async_write_data

        async def full(store, data):
            if store.key.startswith("mbus."):
                raise OSError("No space left on device")
            await write(store, data)

        patch.setattr(Store, "_async_write_data", full)
    await home.start(own := standard_meter(records))
    if kind == "total_jumped":
        await show(home, own, 7, 12346, 12347)
    elif kind == "clock_wrong":
        Issue.CLOCK_WRONG.report(home.hass, home.subentry().subentry_id)
    assert kinds(home) == [kind]
    return own


@pytest.mark.parametrize("end", ["deleted", "disabled", "bus_disabled", "bus_deleted"])
@pytest.mark.parametrize(
    "kind", ["total_jumped", "not_saved", "no_totals", "not_decoded", "clock_wrong"]
)
async def test_it_follows_the_name_and_goes_with_the_meter(home, kind, end):
    entries = home.hass.config_entries
    with pytest.MonkeyPatch.context() as patch:
        await cause(home, kind, patch)
        change_device(home, name_by_user="Flat 3")
        await home.settle()
        assert says(home, kind)["name"] == "Flat 3"

        if end == "deleted":
            delete(home)
        elif end == "disabled":
            change_device(home, disabled_by=dr.DeviceEntryDisabler.USER)
        elif end == "bus_deleted":
            await entries.async_remove(home.entry.entry_id)
        else:
            user = ConfigEntryDisabler.USER
            await entries.async_set_disabled_by(home.entry.entry_id, user)
        await home.settle()

        # Nothing would find the wrong dates again when the bus is enabled.
        stays = (kind, end) == ("clock_wrong", "bus_disabled")
        assert kinds(home) == ([kind] if stays else [])


async def test_a_renamed_meter_renames_its_device_and_its_repair(home):
    await cause(home, "no_totals", None)

    entries = home.hass.config_entries
    entries.async_update_subentry(home.entry, home.subentry(), title="Attic")
    await home.settle()

    assert says(home, "no_totals")["name"] == home.device("Attic").name


async def test_a_question_follows_its_sensor(home):
    await cause(home, "total_jumped", None)

    er.async_get(home.hass).async_update_entity(ENERGY, name="Heat")
    await home.update()
    assert says(home, "total_jumped")["sensor"] == "Heat"

    await home.enable(ENERGY, False)
    await home.wait(900)
    assert not kinds(home)


async def test_a_meter_that_never_decodes_says_why_it_has_no_sensors(home):
    own = await cause(home, "not_decoded", None)
    assert ENERGY not in home.entities()

    own.frames = [telegram(kwh(5))]
    await home.wait(901)  # Home Assistant staggers polls by up to half a second.

    assert (kinds(home), home.state()) == ([], "5")


async def test_damage_after_the_totals_needs_no_repair(home):
    await home.start(standard_meter(f"{kwh(5)} 1F", TEMPERATURE + CUT))

    assert (kinds(home), home.state()) == ([], "5")


async def test_missing_totals_are_still_told_after_a_restart(home):
    await home.start(standard_meter(f"{TEMPERATURE} 1F", "02 5E 23 01"))
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    Issue.NO_TOTALS.clear_all(home.hass)

    await home.reload()

    assert kinds(home) == ["no_totals"]


@pytest.mark.parametrize("count", [1, 3])
async def test_a_port_that_opens_again_has_mended_nothing(home, count):
    await home.start(*house(count), raw_tcp=True, interval=HOUR)
    await home.stack.aclose()
    await home.reload()
    home.time.freezer.tick(timedelta(hours=25))
    await home.wait(700)
    since = says(home, "bus_silent")["since"]

    home.bus.meters.clear()
    url = await home.stack.enter_async_context(serve_tcp(home.bus))
    data = home.entry.data | {"device": url}
    home.hass.config_entries.async_update_entry(home.entry, data=data)
    await home.reload()

    kind = "bus_silent" if count > 1 else "meter_silent"
    assert (kinds(home), says(home, kind)["since"]) == ([kind], since)


async def silent_among_new_meters(home):
    await home.start(meter("10000001", 7))
    home.bus.meters[:] = [meter(NEW, 0), meter("30000003", 0)]
    await fail(home)
    return await Dialog.repair(home, "meter_silent")


@pytest.mark.parametrize("option", ["read", "search", "thorough", "successor"])
async def test_the_dialog_of_a_silent_meter_ends_with_it(home, option):
    dialog = await silent_among_new_meters(home)
    if option == "successor":
        await dialog.choose("search")
    delete(home)
    await home.settle()

    if option == "successor":
        await dialog.submit(meter=f"KAM-{NEW}-04")
    else:
        await dialog.choose(option)

    assert (dialog.shows, home.entry.subentries) == ("deleted", {})


@pytest.mark.parametrize("option", ["add", "ignore"])
async def test_the_offer_of_a_successor_ends_with_the_old_meter(home, option):
    await home.start(meter("10000001", 7))
    home.bus.meters[0] = meter(NEW, 7)
    await home.update()
    dialog = await Dialog.repair(home, "different_meter")
    delete(home)
    await home.settle()

    assert await dialog.choose(option) == "deleted"


async def test_the_offer_to_follow_a_meter_ends_with_it(home):
    await home.start(own := meter("10000001", 7))
    own.address = 9
    await fail(home)
    dialog = await Dialog.repair(home, "meter_moved")
    assert await dialog.refresh() == "confirm"
    delete(home)
    await home.settle()

    assert await dialog.submit() == "deleted"


async def test_an_answer_for_a_deleted_meter_changes_nothing(home):
    await cause(home, "total_jumped", None)
    dialog = await Dialog.repair(home, "total_jumped")
    delete(home)
    await home.settle()

    assert await dialog.choose("counted_on") == "outdated"
