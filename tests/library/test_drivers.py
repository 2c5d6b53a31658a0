"""What a real driver does and a pseudo-terminal hides: parity, and changing settings."""

import asyncio
import errno
import termios

from hypothesis import given, strategies as st
import pytest

from custom_components.mbus.wired_mbus import AnswerError, Master, PortError, Target
from custom_components.mbus.wired_mbus.link import port
from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.link.stream import split_frames
from custom_components.mbus.wired_mbus.link.tty import MarkedBytes
from custom_components.mbus.wired_mbus.simulator import (
    ReplayMeter,
    Sensus,
    SimulatedBus,
    serve_pty,
)

from .adapter import Adapter, through

METER = Target(address=0)
IFLAG, CFLAG, SPEED = 0, 2, 5
# 0x80FF80 kWh. Its two bytes 80 add up to 0, so the checksum does not miss them.
TELEGRAM = LongFrame(
    0x08, 0, 0x72, bytes.fromhex("45009463 AE4C 08 04 00 00 0000  04 06 80 FF 80 00")
)


class Uart:
    """Gives pseudo-terminals the parity of a real driver."""

    def __init__(self, monkeypatch):
        self.iflag = self.parity = 0
        self._set, self._get = termios.tcsetattr, termios.tcgetattr
        monkeypatch.setattr(port, "_is_pty", lambda _: False)
        monkeypatch.setattr(termios, "tcsetattr", self.tcsetattr)
        monkeypatch.setattr(termios, "tcgetattr", self.tcgetattr)
        monkeypatch.setattr("serialx.platforms.serial_posix.tcsetattr", self.tcsetattr)

    def tcsetattr(self, fd, when, settings):
        iflag, oflag, cflag, *rest = settings
        self.iflag, self.parity = iflag, cflag & termios.PARENB
        self._set(fd, when, [0, oflag, cflag & ~termios.PARENB, *rest])

    def tcgetattr(self, fd):
        settings = self._get(fd)
        settings[IFLAG] = self.iflag
        settings[CFLAG] |= self.parity
        return settings

    def received(self, data, damaged):
        """Return what a program reads, as termios(3) describes it."""
        checks, marks = self.iflag & termios.INPCK, self.iflag & termios.PARMRK
        assert not self.iflag & termios.IGNPAR
        read = b""
        for at, byte in enumerate(data):
            if checks and at in damaged:
                read += bytes([0xFF, 0, byte]) if marks else b"\0"
            else:
                read += bytes([byte]) * (2 if marks and byte == 0xFF else 1)
        return read


@pytest.fixture
def uart(monkeypatch, virtual_time):
    virtual_time.grace = 0.004
    return Uart(monkeypatch)


@pytest.mark.parametrize("flips", [{21: 0x01, 22: 0x01}, {21: 0x80, 23: 0x80}], ids=str)
async def test_two_flipped_bits_that_pass_the_checksum_give_no_wrong_value(uart, flips):
    meter, left = ReplayMeter([TELEGRAM]), [1]
    answers = meter.answers

    def with_damage(*args):
        (sent,) = answers(*args)
        if len(sent) == 1 or not left:
            return [uart.received(sent, ())]
        left.pop()
        wire = bytes(byte ^ flips.get(at, 0) for at, byte in enumerate(sent))
        assert split_frames(wire)
        return [uart.received(wire, flips)]

    meter.answers = with_damage
    async with serve_pty(SimulatedBus([meter])) as path, Master(path) as master:
        readout = await master.read(METER)
        assert (readout.present("energy").value, master.counts["garbled"]) == (
            0x80FF80,
            1,
        )


async def test_a_collision_in_which_every_byte_is_damaged_is_not_silence(uart):
    meter = ReplayMeter([TELEGRAM])
    answers = meter.answers
    meter.answers = lambda *args: [uart.received(a, range(99)) for a in answers(*args)]
    async with serve_pty(SimulatedBus([meter])) as path, Master(path) as master:
        with pytest.raises(AnswerError) as caught:
            await master.read(METER)
    assert caught.value.code == "garbled"


@given(
    st.lists(st.tuples(st.sampled_from([0, 0xFF, 0x68]), st.booleans())),
    st.integers(1, 4),
)
def test_marks_are_found_however_the_bytes_arrive(wire, piece):
    stream = b"".join(
        bytes([0xFF, 0, byte] if damaged else [byte] * (1 + (byte == 0xFF)))
        for byte, damaged in wire
    )
    marked = MarkedBytes()

    pieces = [marked.feed(stream[n : n + piece]) for n in range(0, len(stream), piece)]

    assert b"".join(map(b"?".join, pieces)) == bytes(
        ord("?") if damaged else byte for byte, damaged in wire
    )


async def test_a_port_that_drops_parity_says_what_to_use_each_time(monkeypatch):
    # A pseudo-terminal drops it just as the Raspberry Pi's mini UART does.
    monkeypatch.setattr(port, "_is_pty", lambda _: False)
    async with serve_pty(SimulatedBus()) as path:
        master = Master(path)
        for _ in range(3):
            with pytest.raises(
                PortError, match=r"2400 baud .* parity.*ttyAMA0"
            ) as caught:
                await master.open()
            assert caught.value.code == "port_settings"
        await master.close()


@pytest.fixture
def lacks_300_baud(uart, monkeypatch):
    def tcsetattr(fd, when, settings):
        if settings[SPEED] != termios.B300:
            uart.tcsetattr(fd, when, settings)

    monkeypatch.setattr(termios, "tcsetattr", tcsetattr)


@pytest.mark.usefixtures("lacks_300_baud")
async def test_no_meter_is_moved_to_a_rate_that_the_port_drops():
    meter = ReplayMeter([LongFrame(0x08, 0, 0x72, TELEGRAM.data[:12])])
    async with serve_pty(SimulatedBus([meter])) as path, Master(path) as master:
        with pytest.raises(PortError, match="cannot do 300 baud"):
            await master.set_baud(METER, 300)
        assert meter.baud == 2400
        assert len((await master.scan(bauds=[2400, 300])).meters) == 1


async def test_a_gateway_that_refuses_a_rate_is_not_called_lost():
    adapter = Adapter(SimulatedBus([Sensus()]))
    async with through(adapter) as master:
        await master.open()
        adapter.errors["configure"] = OSError(errno.EINVAL, "Invalid argument")
        with pytest.raises(PortError) as caught:
            await master.read(Target(address=0, baud=300))
    assert caught.value.code == "port_settings"


async def test_changing_settings_while_bytes_arrive_loses_neither_them_nor_the_port():
    bus, received = SimulatedBus(), b""
    async with serve_pty(bus) as path:
        local = port.SerialxPort(path)
        await local.open()
        for change in range(200):
            bus.connections[0].answer(b"U", 0, then_drop=False)
            await local.configure(9600 if change % 2 else 300)
            received += b"".join(await local.read(0))
        deadline = asyncio.get_running_loop().time() + 5
        while len(received) < 200 and (runs := await local.read(deadline)):
            received += b"".join(runs)
        await local.close()
    assert received == b"U" * 200
