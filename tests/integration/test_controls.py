"""The boxes and buttons of a device page, as a person works them."""

import asyncio
from datetime import datetime, timedelta

from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import device_registry as dr
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.mbus.wired_mbus.link.frames import CI_RESET, CI_WRITE
from custom_components.mbus.wired_mbus.simulator import Sensus
from tests.library.handmade import t230

ADDRESS = "number.meter_primary_address"


def sent(home, ci):
    return [r.data.hex(" ") for r in home.bus.requests if getattr(r, "ci", None) == ci]


async def enter(home, value, context=None):
    data = {"entity_id": ADDRESS, "value": value}
    await home.hass.services.async_call("number", "set_value", data, True, context)


async def press(home, *values):
    calls = []
    for value in values:
        calls.append(asyncio.create_task(enter(home, value)))
        await home.time.advance(0.8)
    await asyncio.gather(*calls)
    await home.settle()


@pytest.mark.parametrize(
    ("values", "written"), [((6, 7, 8), ["01 7a 08"]), ((6, 5), [])]
)
async def test_of_several_presses_only_the_last_goes_out(home, values, written):
    meter = Sensus(now=dt_util.now, address=5)
    # The arrow passes over a neighbour's address.
    await home.start(meter, Sensus(now=dt_util.now, id="64120008", address=6))

    await press(home, *values)

    assert sent(home, CI_WRITE) == written
    assert (meter.address, home.state(ADDRESS)) == (values[-1], str(values[-1]))


async def test_a_number_that_waits_is_dropped_with_its_bus(home):
    await home.start(Sensus(now=dt_util.now, address=5))
    call = asyncio.create_task(enter(home, 6))
    await home.time.advance(1)

    await home.hass.config_entries.async_unload(home.entry.entry_id)
    await call

    assert sent(home, CI_WRITE) == []


async def test_a_refusal_names_the_meter_and_resets_the_box(home, hass_read_only_user):
    other = Sensus(now=dt_util.now, id="64120008", address=6)
    await home.start(Sensus(now=dt_util.now, address=5), other)
    dr.async_get(home.hass).async_update_device(
        home.device("Meter 2").id, name_by_user="Flat 2"
    )
    events = async_capture_events(home.hass, "state_changed")

    with pytest.raises(ServiceValidationError, match="“Flat 2” has 6"):
        await enter(home, 6)
    hass_read_only_user.mock_policy({"entities": True})
    with pytest.raises(Unauthorized):
        await enter(home, 7, Context(user_id=hass_read_only_user.id))
    await home.settle()

    # The frontend redraws the box only when the state changes.
    states = [e.data["new_state"] for e in events if e.data["entity_id"] == ADDRESS]
    assert [state.state for state in states] == ["6", "5", "unknown", "5"]
    assert sent(home, CI_WRITE) == []


async def test_only_an_administrator_switches_a_meter_to_its_months(
    home, hass_read_only_user, hass_admin_user
):
    await home.start(t230(address=1))

    guest = await home.call("get_history", context=Context(hass_read_only_user.id))

    assert sent(home, CI_RESET) == []
    assert (guest["series"], guest["complete"]) == ([], False)
    assert "takes an administrator" in guest["notes"][0]

    admin = await home.call("get_history", context=Context(hass_admin_user.id))

    assert len(admin["series"][0]["readings"]) == 6
    assert admin["complete"]


@pytest.mark.parametrize("second", [0, 15, 28, 29, 30, 31, 45, 59])
async def test_the_clock_does_not_deviate_just_after_it_was_set(home, freezer, second):
    freezer.move_to(datetime(2027, 3, 2, 12, tzinfo=dt_util.UTC))
    await home.start(Sensus(now=dt_util.now, clock_offset=timedelta(minutes=-8)))
    await home.wait((second - dt_util.now().second) % 60)

    await home.call("set_clock")

    assert home.state("sensor.meter_clock_deviation") == "0"
