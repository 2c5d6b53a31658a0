"""Adding, reconfiguring and removing the meters of a bus that runs."""

from homeassistant.const import EVENT_STATE_CHANGED
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.mbus.wired_mbus.simulator import Quirks, ReplayMeter, Sensus

from .dialog import Dialog
from .home import ENERGY, kwh, standard_meter, telegram

NEW_ENERGY = "sensor.kamstrup_20000002_energy"


def newcomer(id="20000002", address=2, **settings):
    return ReplayMeter([telegram(kwh(22), id=id)], address=address, **settings)


@pytest.fixture
async def meter(home):
    """Return the one meter of a running bus."""
    meter = standard_meter(kwh(5))
    await home.start(meter)
    return meter


async def test_meters_come_and_go_without_disturbing_the_others(home, meter):
    connections = list(home.bus.connections)
    changes = async_capture_events(home.hass, EVENT_STATE_CHANGED)
    home.bus.meters += [newcomer(), newcomer("30000003", 3, baud=9600)]

    dialog = await Dialog.add_meter(home)
    assert await dialog.choose("search") == "pick"
    assert dialog.offered == [
        "Kamstrup, heat, 22 kWh, ID 20000002",
        "Kamstrup, heat, 22 kWh, ID 30000003",
    ]
    assert await dialog.submit() == "done"
    assert home.state(NEW_ENERGY) == "22"

    gone = home.subentry("Kamstrup 20000002").subentry_id
    home.hass.config_entries.async_remove_subentry(home.entry, gone)
    await home.settle()
    home.bus.requests.clear()
    await home.wait(1000)

    assert home.hass.states.get(NEW_ENERGY) is None
    assert home.state("sensor.kamstrup_30000003_energy") == "22"
    assert {request.address for request in home.bus.requests} == {1, 3}
    assert not [event for event in changes if event.data["entity_id"] == ENERGY]
    assert home.bus.connections == connections


async def test_a_removed_meter_can_be_added_again(home, meter):
    home.hass.config_entries.async_remove_subentry(
        home.entry, home.subentry().subentry_id
    )
    dialog = await Dialog.add_meter(home)
    await dialog.choose("meter")

    assert await dialog.submit(address=1) == "done"
    states = map(home.hass.states.get, home.entities("Kamstrup 12345678"))
    assert "5" in [state.state for state in states if state]


async def test_polls_go_on_during_a_search_and_after_it_is_cancelled(home):
    meter = standard_meter(kwh(5))
    await home.start(meter, interval=10)
    dialog = await Dialog.add_meter(home)
    await dialog.choose("thorough", wait=False)

    meter.frames = [telegram(kwh(6))]
    await home.time.advance(15)
    assert home.state() == "6"
    assert await dialog.refresh(wait=False) == "search"

    dialog.close()
    await home.settle()
    home.bus.requests.clear()
    meter.frames = [telegram(kwh(7))]
    await home.wait(15)

    assert home.state() == "7"
    assert {request.address for request in home.bus.requests} == {1}
    assert len(home.bus.connections) == 1


async def test_a_search_that_finds_nothing_new_offers_the_thorough_one(home, meter):
    dialog = await Dialog.add_meter(home)

    assert await dialog.choose("search") == "retry: nothing_new"
    assert await dialog.refresh() == "retry: nothing_new"
    home.bus.meters.append(newcomer(quirks=Quirks(no_secondary=True)))
    assert await dialog.submit(method="thorough") == "pick"
    assert await dialog.submit() == "done"
    assert home.state(NEW_ENERGY) == "22"


async def test_a_bus_that_is_not_running_says_so(home, meter):
    home.bus.meters.append(newcomer())
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    dialog = await Dialog.add_meter(home)

    assert await dialog.choose("search") == "retry: not_loaded"
    assert await dialog.submit(method="manual") == "meter"
    assert await dialog.submit(address=2) == "meter: not_loaded"

    await home.reload()
    assert await dialog.submit() == "done"
    assert home.state(NEW_ENERGY) == "22"


async def test_a_reload_during_a_search_ends_it_with_a_reason(home, meter):
    home.bus.meters.append(newcomer())
    dialog = await Dialog.add_meter(home)
    await dialog.choose("thorough", wait=False)
    await home.time.advance(1)

    await home.reload()

    assert await dialog.refresh() == "retry: connection_lost"
    assert await dialog.submit(method="search") == "pick"


async def test_the_advanced_settings_reach_the_meter(home, meter):
    stubborn = Sensus(address=2, quirks=Quirks(needs_reset=True, reset_subcode=0x50))
    home.bus.meters.append(stubborn)
    advanced = {"timeout": 1.5, "reset": "50", "standard_time": True}
    dialog = await Dialog.add_meter(home)
    await dialog.choose("meter")

    await dialog.submit(address=2, interval=10, import_history=False, advanced=advanced)
    await home.wait(25)

    data = home.subentry("PolluCom E 64120007").data
    assert (
        advanced | {"interval": 10, "import_history": False}
    ).items() <= data.items()
    assert float(home.state("sensor.pollucom_e_64120007_energy")) > 0


async def test_a_stored_subcode_that_is_not_listed_is_shown_kept_and_changed(home):
    await home.start(standard_meter(kwh(5)), reset="b0")

    for changes, stored in (
        ({}, "b0"),
        ({"reset_subcode": "10"}, "10"),
        ({"reset": "none"}, "none"),
    ):
        before = home.subentry().data["reset"]
        dialog = await Dialog.reconfigure_meter(home)
        shown = dialog.filled_in["advanced"]
        assert (shown["reset"], shown["reset_subcode"]) == ("custom", before)
        assert await dialog.submit(advanced=changes) == "reconfigure_successful"
        assert home.subentry().data["reset"] == stored


@pytest.mark.parametrize("entered", [{"address": 1}, {"id": "12345678"}])
async def test_a_meter_is_not_added_twice(home, meter, entered):
    dialog = await Dialog.add_meter(home)
    await dialog.choose("meter")

    assert await dialog.submit(**entered) == "meter_configured"


async def test_a_meter_with_a_new_id_is_still_known(home, meter):
    await home.call("set_id", id="87654321")
    dialog = await Dialog.add_meter(home)

    assert await dialog.choose("search") == "retry: nothing_new"
    await dialog.submit(method="manual")
    assert await dialog.submit(id="87654321") == "meter_configured"


async def test_a_meter_that_another_tool_moved_keeps_its_entities(home, meter):
    before = {key: entity.id for key, entity in home.entities().items()}
    meter.address, meter.baud = 9, 9600
    await home.update()
    assert home.state() == "unavailable"

    dialog = await Dialog.reconfigure_meter(home)
    assert dialog.filled_in == {
        "import_history": False,
        "address": 1,
        "id": "12345678",
        "baud_rate": "2400",
        "interval": 900,
        "advanced": {"reset": "none", "standard_time": False, "write_statistics": True},
    }
    assert await dialog.submit(address=9) == "settings: no_answer"
    assert home.subentry().data["address"] == 1
    assert await dialog.submit(baud_rate="9600") == "reconfigure_successful"

    assert home.state() == "5"
    assert home.state("select.meter_baud_rate") == "9600"
    assert {key: entity.id for key, entity in home.entities().items()} == before


async def test_without_an_address_a_meter_is_read_by_its_id(home, meter):
    dialog = await Dialog.reconfigure_meter(home)
    assert await dialog.submit(address=None, id=None) == "reconfigure_successful"

    home.bus.meters.append(newcomer(address=1))
    await home.update()

    assert home.state() == "5"


@pytest.mark.parametrize(
    ("entered", "error"),
    [
        ({"address": 2}, "wrong_meter"),
        ({"address": 2, "id": None}, "wrong_meter"),
        ({"address": None, "id": "20000002"}, "wrong_meter"),
        ({"address": 252}, "invalid_address"),
    ],
)
async def test_reconfiguring_cannot_swap_the_meter(home, meter, entered, error):
    home.bus.meters.append(newcomer())
    before = home.subentry().data
    dialog = await Dialog.reconfigure_meter(home)

    assert await dialog.submit(**entered) == f"settings: {error}"
    assert home.subentry().data == before
    assert await dialog.submit(address=1, id=None) == "reconfigure_successful"


async def test_the_interval_can_be_changed_while_the_meter_is_silent(home, meter):
    meter.silent = True
    dialog = await Dialog.reconfigure_meter(home)
    assert await dialog.submit(interval=7200) == "reconfigure_successful"

    meter.silent = False
    await home.update()
    home.telegrams_asked()
    await home.wait(7000)
    assert home.telegrams_asked() == 0
    await home.wait(300)
    assert home.telegrams_asked() == 1
