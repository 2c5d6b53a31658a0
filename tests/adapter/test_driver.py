"""The installed package on Linux's ftdi_sio driver and an emulated FTDI chip."""

import asyncio
import json
import os
from pathlib import Path

import pytest
import pytest_asyncio

from custom_components.mbus.wired_mbus.simulator import (
    Quirks,
    ReplayMeter,
    Sensus,
    SimulatedBus,
)

from ..library.adapter import after_request
from .guest import booted

pytestmark = [
    pytest.mark.skipif(
        "MBUS_KERNEL" not in os.environ, reason="run script/test-adapter"
    ),
    pytest.mark.asyncio(loop_scope="module"),
]

EXPECTED = Path(__file__).parents[1] / "captures" / "pollucom-e.expected.jsonl"
# The guest and the simulator may each be kept waiting for a processor.
TIMEOUT = 2


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def guest(tmp_path_factory):
    bus = SimulatedBus(paced=True, echo=True)
    async with booted(bus, tmp_path_factory.mktemp("guest")) as guest:
        yield guest


async def mbus(guest, command, *options):
    options = (*options, "--json", "--timeout", str(TIMEOUT))
    result = await guest.call("mbus", command, "/dev/ttyUSB0", *options)
    assert result["code"] == 0, result["err"]
    return [json.loads(line) for line in result["out"].splitlines()]


async def test_the_capture_is_read_at_2400_8e1(guest, capture):
    guest.bus.meters = [ReplayMeter(capture)]
    # While the driver marks damaged bytes, it sends each real FF twice.
    assert any(b"\xff" in frame.data for frame in capture)

    (readout,) = await mbus(guest, "read", "--address", "0")

    assert await guest.call("driver") == "ftdi_sio"
    assert (readout["complete"], len(readout["records"])) == (True, 245)
    for row in map(json.loads, EXPECTED.read_text().splitlines()):
        assert any(row.items() <= record.items() for record in readout["records"]), row
    parities, rates = guest.chip_settings()
    assert (parities[-1], rates[-1]) == ("E", "2400")


async def test_a_search_tells_two_meters_on_one_address_apart(guest, capture):
    ids = ["63940047", "63940079"]
    guest.bus.meters = [ReplayMeter(capture, id=id_) for id_ in ids]

    found = await mbus(guest, "scan", "--secondary", "--baud", "2400")

    assert [meter["meter"]["id"] for meter in found] == ids


async def test_an_echoing_head_wakes_the_meter_without_parity(guest, capture):
    quirks = Quirks(wake_up_bytes=500, stays_awake=0)
    guest.bus.meters = [ReplayMeter(capture[-2:], quirks=quirks)]
    before = len(guest.chip_settings()[0])

    (readout,) = await mbus(guest, "read", "--address", "254", "--wake-up", "standard")

    assert (readout["complete"], readout["telegrams"]) == (True, 2)
    assert "".join(guest.chip_settings()[0][before:]).count("ENE") >= 1


async def test_the_port_follows_a_meter_to_another_baud_rate(guest):
    guest.bus.meters = [meter := Sensus(address=5)]

    (written,) = await mbus(guest, "set-baud", "--address", "5", "9600")
    (readout,) = await mbus(guest, "read", "--address", "5", "--baud", "9600")

    assert (meter.baud, written["verified"], readout["complete"]) == (9600, True, True)
    assert guest.chip_settings()[1][-1] == "9600"


async def test_an_adapter_that_is_unplugged_in_a_read_is_found_again(guest, capture):
    guest.bus.meters = [ReplayMeter([*capture[:3], capture[-1]])]
    assert await guest.call("poll", 0, TIMEOUT) == 19019

    asked = asyncio.Event()
    after_request(guest.bus, 2, asked.set)
    poll = asyncio.create_task(guest.call("poll", 0, TIMEOUT))
    await asked.wait()
    await guest.unplug()
    assert await poll in ("connection_lost", "port_not_found")
    await guest.call("wait_for_port", False)
    assert await guest.call("poll", 0, TIMEOUT) == "port_not_found"

    await guest.plug_in()
    assert await guest.call("poll", 0, TIMEOUT) == 19019
    await guest.call("close")
