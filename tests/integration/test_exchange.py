"""A new meter carries on an old one's device and entities."""

from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized
import pytest
import voluptuous as vol

from custom_components.mbus.wired_mbus.simulator import ReplayMeter

from .dialog import Dialog
from .home import ENERGY, kwh, standard_meter, telegram
from .test_faults import fix
from .texts import fails_with

NEW = "87654321"
COOLING = "sensor.meter_cooling_energy"
TARIFF = "sensor.meter_tariff_energy"
# 7.2 GJ, which is 2000 kWh; 1.8 GJ of cooling, as Kamstrup marks it; 12.34 m3.
MULTICAL = "04 0F D0 02 00 00  04 8F FF 02 B4 00 00 00  04 14 D2 04 00 00"


def multical(address=0, **settings):
    frame = telegram(MULTICAL, id=NEW, version=0x34)
    return ReplayMeter([frame], address=address, **settings)


def swap(home, meter):
    home.bus.meters[0] = meter
    return meter


async def test_sensors_carry_on_by_meaning_across_makes_and_units(home, pollucom):
    await home.start(pollucom, address=None)
    device, before = home.device(), home.entities()
    swap(home, multical())
    await home.update()
    assert home.state() == "unavailable"

    response = await home.call("replace_meter", id="8765 4321")

    assert response["meter"]["model"] == "Multical 403"
    assert {ENERGY, COOLING, "sensor.meter_volume"} <= set(response["carried_on"])
    assert TARIFF in response["ended"]
    for _ in ("now", "after a restart"):
        assert float(home.state()) == pytest.approx(2000)
        assert home.attributes()["unit_of_measurement"] == "kWh"
        assert float(home.state(COOLING)) == pytest.approx(500)
        assert home.state("sensor.meter_volume") == "12.34"
        for gone in (TARIFF, "sensor.meter_energy_at_due_date"):
            assert home.state(gone) == "unavailable"
        now = home.device()
        assert (now.id, now.manufacturer, now.model, now.serial_number) == (
            device.id,
            "Kamstrup",
            "Multical 403",
            NEW,
        )
        assert {k: e.unique_id for k, e in home.entities().items()} == {
            k: e.unique_id for k, e in before.items()
        }
        await home.reload()


async def test_a_key_with_another_meaning_gets_a_sensor_of_its_own(home, pollucom):
    await home.start(pollucom)
    # Tariff 2 is cooling on a PolluCom, and a tariff by the standard.
    swap(home, standard_meter(f"{kwh(7)} 84 20 06 03 00 00 00", id=NEW, maker="XYZ"))

    await home.call("replace_meter", address=1)
    await home.reload()

    assert home.state(COOLING) == "unavailable"
    assert home.state("sensor.meter_tariff_energy_2") == "3"

    swap(home, multical())
    await home.call("replace_meter", id=NEW)
    assert float(home.state(COOLING)) == pytest.approx(500)
    assert home.state("sensor.meter_tariff_energy_2") == "unavailable"


async def test_a_power_cut_before_the_settings_are_saved_loses_nothing(home, pollucom):
    await home.start(pollucom)
    old = home.subentry().data
    swap(home, multical())
    await home.call("replace_meter", id=NEW)
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    home.hass.config_entries.async_update_subentry(
        home.entry, home.subentry(), data=old
    )

    await home.reload()

    assert home.subentry().data["id"] == NEW
    assert float(home.state(COOLING)) == pytest.approx(500)


async def test_the_old_meter_feeds_nothing_and_can_be_added_anew(home):
    await home.start(standard_meter(kwh(5000)), baud_rate=2400, reset="50")
    home.bus.meters.append(new := multical(address=2))
    await home.call("replace_meter", address=2)
    assert home.subentry().data["reset"] == "none"

    new.silent = True
    await home.update()
    assert home.state() == "unavailable"

    dialog = await Dialog.add_meter(home)
    await dialog.choose("meter")
    assert await dialog.submit(address=1) == "done"
    assert home.state("sensor.kamstrup_12345678_energy") == "5000"
    assert home.subentry("Kamstrup 12345678").unique_id == "KAM-12345678-04-2"


async def test_a_new_meter_is_found_at_its_factory_rate(home):
    await home.start(ReplayMeter([telegram(kwh(5000))], baud=9600))
    swap(home, multical())

    await home.call("replace_meter", id=NEW)

    assert home.subentry().data["baud_rate"] == 2400


@pytest.mark.parametrize(
    ("data", "error"),
    [
        ({"id": "11111111"}, "no_such_id"),
        ({"address": 9}, "no_answer"),
        ({"address": 87654321}, "id_as_address"),
        ({"id": "ABCDEFGH"}, "invalid_id"),
        ({"address": 300}, "invalid_address"),
        ({"address": 1}, "meter_configured"),
        ({"address": 2}, "meter_configured"),
        ({"address": 3}, "other_supply"),
    ],
)
async def test_a_wrong_choice_changes_nothing(home, data, error):
    await home.start(standard_meter(kwh(5000)), multical(address=2))
    power = telegram(kwh(1), id="30000003", medium=0x02)
    home.bus.meters.append(ReplayMeter([power], address=3))
    before = home.subentry().data

    with fails_with(error):
        await home.call("replace_meter", **data)

    await home.update()
    assert (home.subentry().data, home.state()) == (before, "5000")


async def test_it_needs_an_administrator_and_a_meter(home, hass_read_only_user):
    await home.start(standard_meter(kwh(5000)))

    with pytest.raises(Unauthorized):
        await home.call(
            "replace_meter", context=Context(user_id=hass_read_only_user.id), id=NEW
        )
    with pytest.raises(vol.Invalid):
        await home.call("replace_meter")


async def test_reconfigure_searches_for_the_new_meter(home, pollucom):
    await home.start(pollucom)
    home.hass.config_entries.async_update_subentry(
        home.entry, home.subentry(), title="Sensus 63940045"
    )
    dialog = await Dialog.reconfigure_meter(home, "Sensus 63940045", "replace")
    assert await dialog.submit() == "replace: nothing_new"

    swap(home, multical())
    assert await dialog.submit() == "successor"
    assert dialog.offered == ["Multical 403, heat, 7.20 GJ, ID 87654321"]
    assert await dialog.submit(meter="KAM-87654321-04") == "replaced_in_part"

    assert TARIFF in dialog.says
    assert float(home.state()) == pytest.approx(2000)
    assert home.device("Multical 403 87654321")


async def test_reconfigure_takes_the_new_meters_id(home):
    await home.start(standard_meter(kwh(5000)))
    swap(home, multical())
    dialog = await Dialog.reconfigure_meter(home, option="replace")

    assert await dialog.submit(method="manual") == "successor_by_hand"
    assert await dialog.submit(id="1") == "successor_by_hand: no_such_id"
    assert await dialog.submit(id=NEW) == "replaced"
    assert float(home.state()) == pytest.approx(2000)
    assert home.subentry().data["interval"] == 900


@pytest.mark.parametrize(("medium", "state"), [(0x0C, "9"), (0x07, "unavailable")])
async def test_the_repair_offers_it(home, medium, state):
    await home.start(standard_meter(kwh(5000)))
    swap(home, standard_meter(kwh(9), id=NEW, medium=medium))
    await home.update()

    result = await fix(home, home.issues()["different_meter"], "replace")

    assert home.state() == state
    assert result.get("reason") == (None if state == "9" else "other_supply")
    assert bool(home.issues()) == (state != "9")
