"""The library on an esphome:// port."""

import logging
import traceback
from urllib.parse import quote

import pytest

from custom_components.mbus.wired_mbus import Master, PortError, Target
from custom_components.mbus.wired_mbus.simulator import Sensus, Supercal

from .encryption import encrypted
from .firmware import DEVICE, URL, until

KEY = "+Uhz/bWL0c+yRN3kQm7/1x5vT8+aGdE2fJpOiXs4C9Y="
OTHER_KEY = KEY.replace("U", "V")
METER = Target(address=0)

pytestmark = pytest.mark.usefixtures("firmware")


async def refusal(url):
    with pytest.raises(PortError) as caught:
        async with Master(url):
            pass
    return caught.value


async def test_the_capture_is_read_whole(capture):
    async with Master(URL) as master:
        readout = await master.read(METER)
    assert readout.complete
    assert readout.frames == capture


async def test_a_search_finds_meters_that_share_an_address(bus):
    bus.meters += [Supercal(id="53100001"), Sensus(id="64120007")]
    async with Master(URL) as master:
        result = await master.scan(bauds=[2400])
    found = sorted(meter.identity.id for meter in result.meters)
    assert found == ["53100001", "63940045", "64120007"]


async def test_a_device_that_restarts_is_found_again(firmware, capture):
    async with Master(URL) as master:
        await firmware.stop()
        with pytest.raises(PortError) as caught:
            await master.read(METER)
        assert caught.value.code == "gateway_unreachable"
        await firmware.start()
        assert (await master.read(METER)).frames == capture


async def test_a_port_that_another_client_holds():
    async with Master(URL):
        assert (await refusal(URL)).code == "port_busy"


@pytest.mark.parametrize(
    ("port", "pins"), [("dtr", {1}), ("rts", {2}), ("both", {3, 4})]
)
async def test_each_control_line_that_the_port_has_is_set(firmware, port, pins):
    async with Master(f"{DEVICE}?port_name={port}"):
        await until(lambda: firmware.high_pins >= pins)
        assert firmware.high_pins == pins


@pytest.mark.parametrize(
    "query", ["", "?port_name=", "?port_name=mbus", "?port_name=7"]
)
async def test_a_wrong_or_missing_port_name_is_named(query):
    assert (await refusal(DEVICE + query)).code == "unknown_port_name"


@pytest.mark.parametrize(
    "given", [f"key={KEY}", f"key={quote(KEY, safe='')}", f'noise_psk="{KEY}"']
)
async def test_a_key_is_taken_as_printed_or_encoded(capture, given):
    async with encrypted(KEY) as url, Master(f"{url}&{given}") as master:
        readout = await master.read(METER, enough=lambda _: True)
    assert readout.frames == capture[:1]


@pytest.mark.parametrize("given", ["", f"&key={OTHER_KEY}"])
async def test_a_wrong_or_missing_key_is_named_but_not_shown(caplog, given):
    caplog.set_level(logging.DEBUG)
    async with encrypted(KEY) as url:
        error = await refusal(url + given)
    assert error.code == "wrong_key"
    assert "aGdE2f" not in f"{traceback.format_exception(error)} {caplog.text}"


async def test_a_key_for_a_device_that_has_none():
    assert (await refusal(f"{URL}&key={KEY}")).code == "wrong_key"
