"""The firmware on a simulated bus, in a network that holds nothing but loopback."""

import fcntl
import os
import socket
import struct

import pytest

from custom_components.mbus.wired_mbus.simulator import (
    CAPTURE_NOISE,
    ReplayMeter,
    SimulatedBus,
    serve_pty,
)

from .firmware import Firmware

# The other tests' environment has neither the firmware nor ESPHome's client.
collect_ignore_glob = [] if "MBUS_FIRMWARE" in os.environ else ["test_*.py"]

GET_FLAGS, SET_FLAGS, UP = 0x8913, 0x8914, 1
REQUEST = struct.Struct("16sH22x")


@pytest.fixture
def loopback_alone(loopback_sockets):
    """Refuse to go on where the firmware could be reached, and bring loopback up."""
    with socket.socket() as control:
        for _, name in socket.if_nameindex():
            answer = fcntl.ioctl(control, GET_FLAGS, REQUEST.pack(name.encode(), 0))
            if name != "lo" and REQUEST.unpack(answer)[1] & UP:
                pytest.exit("The firmware listens everywhere: use script/test-esphome.")
        fcntl.ioctl(control, SET_FLAGS, REQUEST.pack(b"lo", UP))


@pytest.fixture
def bus(capture):
    """Return the real PolluCom E, with its adapter's echo and noise."""
    return SimulatedBus([ReplayMeter(capture)], echo=True, noise=CAPTURE_NOISE)


@pytest.fixture
async def firmware(loopback_alone, bus, tmp_path):
    """Run the firmware, with its port "M-Bus master" on the bus."""
    async with serve_pty(bus) as terminal:
        firmware = Firmware(terminal, tmp_path)
        try:
            await firmware.start()
            yield firmware
        finally:
            await firmware.stop()
