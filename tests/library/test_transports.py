"""Every way of connecting, through real transports on this computer."""

import asyncio
from contextlib import asynccontextmanager
import json
from pathlib import Path
import shutil
import socket

import pytest

from custom_components.mbus.wired_mbus import (
    WAKE_UPS,
    InvalidValueError,
    Master,
    PortError,
    Target,
    WakeUp,
    readout_json,
)
from custom_components.mbus.wired_mbus.simulator import (
    CAPTURE_NOISE,
    Quirks,
    ReplayMeter,
    Sensus,
    SimulatedBus,
    serve_pty,
    serve_rfc2217,
    serve_tcp,
)

from .adapter import after_request

METER = Target(address=0)
EXPECTED = Path(__file__).parents[1] / "captures" / "pollucom-e.expected.jsonl"
SER2NET = shutil.which("ser2net") or shutil.which("/usr/sbin/ser2net")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_taken(port):
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return True
    return False


@asynccontextmanager
async def ser2net(bus, scheme, accepter):
    if not SER2NET:
        pytest.skip("ser2net is not installed")
    port = free_port()
    async with serve_pty(bus) as path:
        config = (
            f"connection: &bus#  accepter: {accepter},127.0.0.1,{port}"
            f"#  connector: serialdev,{path},2400n81,local"
        )
        process = await asyncio.create_subprocess_exec(
            SER2NET, "-n", "-u", "-Y", config
        )
        try:
            async with asyncio.timeout(20):
                while not is_taken(port):  # noqa: ASYNC110 - another process
                    await asyncio.sleep(0.05)
            yield f"{scheme}://127.0.0.1:{port}"
        finally:
            process.kill()
            await process.wait()


def ser2net_raw(bus):
    return ser2net(bus, "socket", "tcp")


def ser2net_rfc2217(bus):
    return ser2net(bus, "rfc2217", "telnet(rfc2217),tcp")


RAW = [serve_tcp, ser2net_raw]
ADJUSTABLE = [serve_pty, serve_rfc2217, ser2net_rfc2217]


@pytest.fixture
def expected():
    return [json.loads(line) for line in EXPECTED.read_text().splitlines()]


@pytest.mark.parametrize("serve", RAW + ADJUSTABLE)
async def test_the_capture_arrives_with_its_echo_and_noise(capture, expected, serve):
    bus = SimulatedBus([ReplayMeter(capture)], echo=True, noise=CAPTURE_NOISE)
    async with serve(bus) as url, Master(url) as master:
        records = readout_json(await master.read(METER))["records"]
    assert (len(records), len(expected)) == (245, 204)
    for row in expected:
        assert any(row.items() <= record.items() for record in records), row


@pytest.mark.parametrize("serve", ADJUSTABLE)
async def test_the_port_follows_a_meter_to_another_baud_rate(serve):
    bus = SimulatedBus([meter := Sensus()])
    async with serve(bus) as url, Master(url) as master:
        result = await master.set_baud(METER, 9600)
        assert (await master.read(result.target)).complete
    assert meter.baud == 9600


@pytest.mark.parametrize("serve", RAW)
async def test_a_raw_gateway_refuses_to_strand_a_meter(serve):
    bus = SimulatedBus([Sensus()])
    async with serve(bus) as url, Master(url) as master:
        assert not master.can_change_baud
        with pytest.raises(InvalidValueError, match="raw TCP gateway"):
            await master.set_baud(METER, 9600)
    assert not bus.requests


@pytest.mark.parametrize("serve", RAW + ADJUSTABLE)
async def test_an_optical_head_is_woken(capture, serve):
    bus = SimulatedBus([ReplayMeter(capture, quirks=Quirks(wake_up_bytes=20))])
    wake_up = WakeUp(count=20, pause=WAKE_UPS["standard"].pause)
    async with serve(bus) as url, Master(url, wake_up=wake_up) as master:
        assert (await master.read(METER)).complete


@pytest.mark.parametrize("serve", [serve_tcp, serve_rfc2217])
async def test_a_gateway_that_drops_in_mid_frame_or_when_idle_is_reopened(
    capture, serve
):
    bus = SimulatedBus([ReplayMeter(capture)])
    async with serve(bus) as url, Master(url) as master:
        after_request(bus, 5, bus.drop_in_next_answer)
        assert len((await master.read(METER)).records) == 245
        bus.drop_connections()
        assert (await master.read(METER)).complete
        assert master.counts["connections"] == 3


async def test_an_adapter_unplugged_in_mid_frame_is_found_again(capture, tmp_path):
    bus, link = SimulatedBus([ReplayMeter(capture)]), tmp_path / "ttyUSB0"
    master = Master(str(link))
    async with serve_pty(bus, link):
        after_request(bus, 5, bus.drop_in_next_answer)
        assert len((await master.read(METER)).records) == 245
    with pytest.raises(PortError) as caught:
        await master.read(METER)
    assert caught.value.code == "port_not_found"
    async with serve_pty(bus, link):
        assert (await master.read(METER)).complete
        await master.close()


@pytest.mark.parametrize("serve", [serve_pty, serve_tcp, serve_rfc2217])
async def test_an_opening_that_is_cancelled_or_closed_leaves_the_port_free(
    capture, serve
):
    async with serve(SimulatedBus([ReplayMeter(capture[-1:])])) as url:
        for step in range(16):
            master = Master(url)
            opening = asyncio.create_task(master.__aenter__())
            await asyncio.sleep(step / 1000)
            if step % 2:
                opening.cancel()
            if not step % 2 or opening.done():
                await master.close()
            await asyncio.gather(opening, return_exceptions=True)
        async with Master(url) as master:
            assert (await master.read(METER)).complete


async def test_a_stream_pair_from_pyserial_asyncio_works_too(capture):
    serial_asyncio = pytest.importorskip("serial_asyncio")
    async with serve_pty(SimulatedBus([ReplayMeter(capture)])) as path:
        streams = await serial_asyncio.open_serial_connection(url=path, baudrate=2400)
        async with Master(streams) as master:
            assert (await master.read(METER)).frames == capture
