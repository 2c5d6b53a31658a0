"""A meter is never lost by a change of its address, ID or baud rate."""

import asyncio
from copy import deepcopy

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.exceptions import ServiceValidationError
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.mbus.wired_mbus.simulator import ReplayMeter

from .home import kwh, telegram
from .texts import fails_with

NEW_ID = "87654321"

each_move = pytest.mark.parametrize(
    ("action", "change", "address"),
    [
        ("set_address", {"address": 17}, 1),
        ("set_id", {"id": NEW_ID}, 1),
        ("set_id", {"id": NEW_ID}, None),
        ("set_baud_rate", {"baud_rate": 9600}, 1),
        ("set_baud_rate", {"baud_rate": 4800}, None),
    ],
)


class WatchedMeter(ReplayMeter):
    """Calls `on_move` at the instant at which it takes a new place."""

    def __init__(self, address=1):
        frame = telegram(kwh(5), id=f"1000000{address}")
        super().__init__([frame], address=address)
        self.on_move = lambda: None

    def hear(self, request, at):
        before = self.address, self.identity, self.baud
        answer = super().hear(request, at)
        if before != (self.address, self.identity, self.baud):
            self.on_move()
        return answer

    def count(self, energy):
        self.frames = [telegram(kwh(energy), id=self.identity.id)]

    def fall_silent(self):
        self.silent = True


def registered(home):
    """Return all that dashboards and statistics rest on."""
    entities = {(key, e.id, e.unique_id) for key, e in home.entities().items()}
    return home.device().id, home.device().identifiers, entities


@each_move
async def test_the_configuration_follows_and_all_else_stays(
    home, action, change, address
):
    meter = WatchedMeter()
    await home.start(meter, address=address)
    before, data = registered(home), home.subentry().data
    changes = async_capture_events(home.hass, EVENT_STATE_CHANGED)
    meter.count(6)

    await home.call(action, **change)

    assert home.subentry().data == data | change
    assert home.device().serial_number == meter.identity.id
    assert home.state() == "6"
    assert "unavailable" not in {event.data["new_state"].state for event in changes}
    await home.reload()
    assert registered(home) == before
    assert home.state() == "6"


async def test_a_meter_read_by_its_id_stays_so_with_a_new_address(home):
    await home.start(WatchedMeter(), address=None)

    await home.call("set_address", address=17)

    assert home.subentry().data["address"] is None
    assert home.state("number.meter_primary_address") == "17"


@each_move
@pytest.mark.parametrize("took", [True, False], ids=["taken", "not_heard"])
async def test_home_assistant_stops_between_the_write_and_the_save(
    home, hass_storage, action, change, address, took
):
    meter = WatchedMeter()
    await home.start(meter, address=address)
    before, data, on_disk = registered(home), home.subentry().data, {}
    old_place = meter.address, meter.identity, meter.baud
    meter.on_move = lambda: on_disk.update(deepcopy(hass_storage))
    await home.call(action, **change)

    entries = home.hass.config_entries
    await entries.async_unload(home.entry.entry_id)
    entries.async_update_subentry(home.entry, home.subentry(), data=data)
    hass_storage.update(on_disk)
    if not took:
        meter.address, meter.identity, meter.baud = old_place
    meter.count(6)
    await home.wait(86400)
    await home.reload()

    assert home.state() == "6"
    assert home.subentry().data == data | (change if took else {})
    assert home.device().serial_number == meter.identity.id
    assert registered(home) == before
    assert not home.issues()


@each_move
async def test_a_meter_that_falls_silent_after_the_write_is_found_later(
    home, action, change, address
):
    meter = WatchedMeter()
    await home.start(meter, address=address)
    meter.on_move = meter.fall_silent

    with fails_with("write_unconfirmed"):
        await home.call(action, **change)
    await home.settle()
    assert home.state() == "unavailable"

    await home.wait(3600)
    meter.silent = False
    await home.wait(7200)

    assert home.state() == "5"
    assert change.items() <= home.subentry().data.items()


@each_move
@pytest.mark.parametrize("mishap", ["script_stopped", "gateway_dropped"])
async def test_a_write_cut_short_loses_no_meter(home, action, change, address, mishap):
    meter = WatchedMeter()
    await home.start(meter, address=address)
    call = asyncio.create_task(home.call(action, **change))
    stopped = mishap == "script_stopped"
    meter.on_move = call.cancel if stopped else home.bus.drop_connections
    meter.count(6)

    await asyncio.gather(call, return_exceptions=True)
    await home.wait(905)

    assert home.state() == "6"
    assert change.items() <= home.subentry().data.items()


@each_move
async def test_a_write_goes_ahead_of_queued_polls_and_fails_none(
    home, action, change, address
):
    others = [WatchedMeter(n) for n in (2, 3, 4)]
    meter = WatchedMeter()
    await home.start(meter, *others, **{} if address else {"address": None})
    home.bus.paced = True
    read_by_then = []
    meter.on_move = lambda: read_by_then.extend(
        home.state(f"sensor.meter_{n}_energy") for n in (2, 3, 4)
    )
    for each in (meter, *others):
        each.count(6)

    for name in ("meter_2", "meter_3", "meter_4", "meter"):
        await home.hass.services.async_call(
            "button", "press", {"entity_id": f"button.{name}_read_now"}
        )
    await asyncio.sleep(0.01)
    await home.call(action, **change)

    assert read_by_then == ["6", "5", "5"]
    assert (home.state(), home.state("sensor.meter_4_energy")) == ("6", "6")
    assert home.state("sensor.meter_failed_reads") == "0"


async def test_writes_called_together_each_find_the_meter(home):
    meter = WatchedMeter()
    await home.start(meter)

    await asyncio.gather(
        home.call("set_address", address=17),
        home.call("set_baud_rate", baud_rate=9600),
        home.call("set_id", id=NEW_ID),
    )

    assert (meter.address, meter.baud, meter.identity.id) == (17, 9600, NEW_ID)
    assert home.state() == "5"


async def test_a_meter_can_have_its_first_id_back(home):
    await home.start(WatchedMeter())

    await home.call("set_id", id=NEW_ID)
    await home.call("set_id", id="10000001")

    assert home.device().serial_number == "10000001"


@pytest.mark.parametrize("owner", ["unknown", "silent"])
@pytest.mark.parametrize(
    ("action", "change"),
    [("set_address", {"address": 2}), ("set_id", {"id": "10000002"})],
)
async def test_a_place_that_another_meter_has_is_refused(home, action, change, owner):
    meter, other = WatchedMeter(), WatchedMeter(2)
    if owner == "silent":
        other.fall_silent()
        await home.start(meter, other)
    else:
        await home.start(meter)
        home.bus.meters.append(other)

    error = ("taken_by_meter", "Meter 2") if owner == "silent" else ("address_taken",)
    with fails_with(*error, str(*change.values()), kind=ServiceValidationError):
        await home.call(action, **change)

    assert (meter.address, meter.identity.id) == (1, "10000001")


@pytest.mark.parametrize(
    ("action", "change"), [("set_address", {"address": 17}), ("set_id", {"id": NEW_ID})]
)
async def test_a_place_where_another_meter_may_be_is_refused(home, action, change):
    meter = WatchedMeter()
    await home.start(meter, WatchedMeter(2))
    meter.on_move = meter.fall_silent
    with fails_with("write_unconfirmed"):
        await home.call(action, **change)

    with fails_with("taken_by_meter", "“Meter”"):
        await home.call(action, "Meter 2", **change)
