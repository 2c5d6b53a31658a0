"""Dialogs point the right way, warn where they can, and serve many meters at once."""

import asyncio

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import device_registry as dr
import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockModule,
    mock_integration,
)

from custom_components.mbus.wired_mbus.simulator import SimulatedBus, serve_tcp

from .dialog import Dialog
from .home import kwh, standard_meter
from .test_config_flow import by_hand, meter, plug_in, port_of, search

MULTICAL_302 = 0x30


async def empty_gateway(home):
    return await home.stack.enter_async_context(serve_tcp(SimulatedBus()))


def intervals(home):
    return [subentry.data["interval"] for subentry in home.entry.subentries.values()]


def zigbee(home, port, state=ConfigEntryState.LOADED):
    mock_integration(home.hass, MockModule("zigbee", dependencies=["usb"]))
    entry = MockConfigEntry(
        domain="zigbee", title="Zigbee stick", data={"device": port}
    )
    entry.add_to_hass(home.hass)
    entry.mock_state(home.hass, state)
    home.stack.callback(entry.mock_state, home.hass, ConfigEntryState.NOT_LOADED)


@pytest.mark.parametrize("host", ["192.168.1. 50", "192,168,1,50", "my gateway"])
async def test_a_host_with_spaces_or_commas(home, host):
    dialog = await Dialog.add_bus(home, "gateway")

    assert await dialog.submit(host=host) == "gateway: host_spelling"


@pytest.mark.parametrize("echo", [False, True])
async def test_a_mistyped_id_is_blamed(home, pollucom, echo):
    home.bus.echo = echo
    dialog = await by_hand(home, pollucom)

    await dialog.submit(id="6394 0054")

    assert dialog.error.startswith("No meter answers to the ID 63940054.")


async def test_a_meter_that_was_added_names_its_bus(home, pollucom):
    await home.start(pollucom)

    dialog = await search(home)
    assert "added already, on the bus Cellar" in dialog.error
    await dialog.submit(method="manual")
    await dialog.submit(address=0)

    assert "added already, on the bus Cellar" in dialog.says
    assert "Reconfigure" in dialog.says


@pytest.mark.parametrize("goes_on", [True, False])
async def test_a_port_without_the_meters_gets_a_warning(home, goes_on):
    await home.start(*(meter(f"100000{n:02}", address=n) for n in range(1, 21)))
    old, new = home.entry.data["device"], await empty_gateway(home)

    dialog = await Dialog.reconfigure_bus(home, "url")
    assert await dialog.submit(url=new) == "no_meter_answers"
    assert new in dialog.says
    assert 1 < int(dialog.result["description_placeholders"]["asked"]) < 20
    if goes_on:
        assert await dialog.submit() == "reconfigure_successful"

    assert home.entry.data["device"] == (new if goes_on else old)


async def test_one_meter_that_answers_is_enough(home):
    meters = [meter(f"1000000{n}", address=n) for n in (1, 2)]
    await home.start(*meters)
    meters[0].silent = True

    dialog = await Dialog.reconfigure_bus(home, "url")

    assert await dialog.submit(url=await home.serve()) == "reconfigure_successful"


async def test_the_own_port_is_tried_too_and_the_bus_goes_on(home):
    await home.start(own := standard_meter(kwh(5)))
    own.silent = True

    dialog = await Dialog.reconfigure_bus(home, "url")
    assert await dialog.submit(optical={"wake_up": "standard"}) == "no_meter_answers"
    dialog.close()
    own.silent = False
    await home.update()

    assert (home.state(), home.entry.data["wake_up"]) == ("5", "none")


@pytest.mark.parametrize("kind", ["link", "gateway"])
async def test_another_user_of_the_port_gets_a_warning(home, pollucom, tmp_path, kind):
    home.bus.meters.append(pollucom)
    if kind == "link":
        url = await plug_in(home, link := tmp_path / "by-id")
        zigbee(home, str(link.resolve()))
    else:
        url = await home.serve()
        zigbee(home, url.replace("rfc2217", "socket"))
    dialog = await Dialog.add_bus(home, "url")

    assert await dialog.submit(url=url) == "port_in_use"
    assert "Zigbee stick" in dialog.says
    assert not home.bus.requests
    assert await dialog.submit() == "pick"


async def test_a_stopped_user_or_another_port_gets_none(home, pollucom):
    url = await home.serve(pollucom)
    zigbee(home, url, ConfigEntryState.NOT_LOADED)
    zigbee(home, await empty_gateway(home))
    dialog = await Dialog.add_bus(home, "url")

    assert await dialog.submit(url=url) == "pick"


async def test_the_interval_of_all_meters_or_those_ticked(home):
    await home.start(*(meter(f"1000000{n}", address=n) for n in (1, 2, 3)))
    dialog = await Dialog.reconfigure_bus(home, "intervals")
    assert dialog.offered == ["Meter (900 s)", "Meter 2 (900 s)", "Meter 3 (900 s)"]
    assert await dialog.submit(interval=7200) == "intervals_set"
    assert intervals(home) == [7200] * 3

    dialog = await Dialog.reconfigure_bus(home, "intervals")
    assert dialog.filled_in["interval"] == 7200
    assert await dialog.submit(meters=[]) == "intervals: none_ticked"
    await dialog.submit(meters=[home.subentry("Meter 2").subentry_id], interval=60)
    home.bus.requests.clear()
    await home.wait(1000)

    assert intervals(home) == [7200, 60, 7200]
    assert {request.address for request in home.bus.requests} == {2}


async def test_a_rationing_meter_among_many_is_warned_of_by_its_name(home):
    rationing = standard_meter(kwh(5), version=MULTICAL_302)
    await home.start(rationing, meter("10000002", address=2))
    dr.async_get(home.hass).async_update_device(home.device().id, name_by_user="Attic")
    dialog = await Dialog.reconfigure_bus(home, "intervals")

    assert await dialog.submit(interval=60) == "interval"
    assert "**Attic**: 3600 s" in dialog.says
    await dialog.submit(interval=3600)

    assert intervals(home) == [3600, 60]


@pytest.mark.parametrize("protocol", ["socket", "rfc2217"])
async def test_a_web_servers_port_is_named(home, protocol):
    async def answer(reader, writer):
        await reader.read(1)
        writer.write(b"HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n")
        writer.close()

    server = await asyncio.start_server(answer, "127.0.0.1", 0)
    home.stack.callback(server.close)
    port = server.sockets[0].getsockname()[1]
    dialog = await Dialog.add_bus(home, "gateway")

    shown = await dialog.submit(host="127.0.0.1", port=port, protocol=protocol)

    assert shown == "gateway: web_server"
    assert f"127.0.0.1:{port}" in dialog.error


async def test_rfc_2217_chosen_for_a_raw_gateway(home, pollucom):
    port = port_of(await home.serve(pollucom, raw_tcp=True))
    dialog = await Dialog.add_bus(home, "gateway")

    await dialog.submit(host="127.0.0.1", port=port, protocol="rfc2217")

    for words in (str(port), "Raw TCP", "2400 baud, 8E1"):
        assert words in dialog.error
    assert await dialog.submit(protocol="socket") == "pick"
