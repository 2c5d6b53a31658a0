"""Adding, reconfiguring and replacing check the same things, whichever way is taken."""

import pytest

from custom_components.mbus.wired_mbus.simulator import ReplayMeter, Supercal

from .dialog import Dialog
from .home import ENERGY, kwh, standard_meter, telegram

NEW = "87654321"
MULTICAL_302 = 0x30


def meter(value, address, **header):
    return ReplayMeter([telegram(kwh(value), **header)], address=address)


def delete(home):
    meter_id = home.subentry().subentry_id
    home.hass.config_entries.async_remove_subentry(home.entry, meter_id)
    return meter_id


async def swap(home, new):
    home.bus.meters[0] = new
    await home.update()


async def replace_by(home, way):
    """Go as far as naming the new meter, which has address 1."""
    if way == "repair":
        dialog = await Dialog.repair(home, "different_meter")
        await dialog.choose("replace")
        return dialog
    dialog = await Dialog.reconfigure_meter(home, option="replace")
    await dialog.submit(method=way)
    await dialog.submit(
        **{"address": 1} if way == "manual" else {"meter": f"KAM-{NEW}-04"}
    )
    return dialog


@pytest.mark.parametrize("twin_is_added", [True, False])
async def test_reconfiguring_refuses_the_address_of_a_twin(home, twin_is_added):
    await home.start(meter(5, 1, id="00000000"))
    home.bus.meters.append(meter(90000, 2, id="00000000"))
    if twin_is_added:
        dialog = await Dialog.add_meter(home)
        await dialog.choose("meter")
        assert await dialog.submit(address=2) == "done"
        home.bus.meters[0].silent = True

    dialog = await Dialog.reconfigure_meter(home)
    assert await dialog.submit(address=2) == "settings: twin"

    home.bus.meters[0].silent, home.bus.meters[0].address = False, 3
    assert await dialog.submit(address=3) == "reconfigure_successful"
    assert home.state() == "5"


async def test_a_new_meter_at_address_254_can_be_written_to(home):
    await home.start(Supercal(id="53100001"), address=254)
    await swap(home, new := Supercal(id="53100002"))

    await home.call("replace_meter", address=254)
    await home.call("set_address", address=6)

    assert new.address == 6


@pytest.mark.parametrize("way", ["search", "manual", "repair"])
async def test_replacing_keeps_the_timeout_and_warns_of_the_battery(home, way):
    await home.start(standard_meter(kwh(5000)), timeout=1.5)
    await swap(home, standard_meter(kwh(9), id=NEW, version=MULTICAL_302))

    dialog = await replace_by(home, way)

    assert dialog.shows == "interval"
    assert ": 3600 s" in dialog.says
    assert await dialog.submit(interval=3600) in ("replaced", "done")
    data = home.subentry().data
    assert (data["id"], data["timeout"], data["interval"]) == (NEW, 1.5, 3600)


async def test_the_repair_warns_of_the_battery_of_a_meter_that_it_adds(home):
    await home.start(standard_meter(kwh(5000)))
    await swap(home, standard_meter(kwh(9), id=NEW, version=MULTICAL_302))
    dialog = await Dialog.repair(home, "different_meter")

    assert await dialog.choose("add") == "interval"
    assert await dialog.submit(interval=3600) == "done"
    assert home.subentry(f"Multical 302 {NEW}").data["interval"] == 3600


@pytest.mark.parametrize("way", ["search", "manual", "repair"])
async def test_replacing_says_which_sensors_have_ended(home, way):
    await home.start(standard_meter(kwh(5000)))
    await swap(home, standard_meter("04 13 40 E2 01 00", id=NEW))

    dialog = await replace_by(home, way)

    assert dialog.shows == "replaced_in_part"
    assert ENERGY in dialog.says
    assert not home.issues()


@pytest.mark.parametrize("choice", ["replace", "add"])
async def test_the_repair_takes_no_other_meter_than_it_named(home, choice):
    await home.start(standard_meter(kwh(5000)))
    await swap(home, standard_meter(kwh(9), id=NEW))
    dialog = await Dialog.repair(home, "different_meter")
    home.bus.meters[0] = standard_meter(kwh(70000), id="33333330")

    assert await dialog.choose(choice) == "not_added"
    assert [s.data["id"] for s in home.entry.subentries.values()] == ["12345678"]


@pytest.mark.parametrize("placeholder", ["00000000", "11111111", "99999999"])
async def test_a_placeholder_id_may_occur_on_each_bus(home, placeholder):
    await home.start(meter(5, 1, id=placeholder))
    dialog = await Dialog.add_bus(home, "url")

    assert await dialog.submit(url=await home.serve()) == "pick"


@pytest.mark.parametrize(
    "step", ["settings", "interval", "successor", "successor_by_hand", "repair"]
)
async def test_deleting_a_meter_ends_its_open_dialog(home, step):
    await home.start(standard_meter(kwh(5), version=MULTICAL_302))
    await swap(home, standard_meter(kwh(9), id=NEW))
    entered = {}
    if step == "repair":
        dialog = await Dialog.repair(home, "different_meter")
    elif step in ("settings", "interval"):
        dialog = await Dialog.reconfigure_meter(home)
        if step == "interval":
            await dialog.submit(interval=60)
    else:
        dialog = await Dialog.reconfigure_meter(home, option="replace")
        await dialog.submit(method="search" if step == "successor" else "manual")
        entered = {"meter": f"KAM-{NEW}-04"} if step == "successor" else {"id": NEW}

    delete(home)
    await home.settle()
    await (dialog.choose("replace") if step == "repair" else dialog.submit(**entered))

    assert dialog.shows == "deleted"
    assert not home.entry.subentries


@pytest.mark.parametrize("bus_is_down", [True, False])
async def test_a_deleted_meter_leaves_nothing_behind(home, hass_storage, bus_is_down):
    await home.start(standard_meter(kwh(5)))
    await swap(home, standard_meter(kwh(9), id=NEW))
    if bus_is_down:
        await home.stack.aclose()
        await home.reload()
    key = f"mbus.{home.subentry().subentry_id}"
    assert key in hass_storage

    delete(home)
    await home.wait(4000)

    assert key not in hass_storage
    assert not home.issues()
