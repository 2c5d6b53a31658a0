"""The four kinds of frame, and the requests that a master makes of them."""

from dataclasses import dataclass

ACK = 0xE5
SHORT_START = 0x10
LONG_START = 0x68
STOP = 0x16
MAX_DATA = 252
MAX_FRAME = 261

SND_NKE = 0x40
SND_UD = 0x53
REQ_UD2 = 0x5B
RSP_UD = 0x08
FCB = 0x20
FROM_MASTER = 0x40

MAX_PRIMARY = 250
GATEWAY = 251
SELECTED = 253
ANY_METER = 254
BROADCAST = 255

CI_RESET = 0x50
CI_WRITE = 0x51
CI_SELECT = 0x52
CI_BAUD = {
    300: 0xB8,
    600: 0xB9,
    1200: 0xBA,
    2400: 0xBB,
    4800: 0xBC,
    9600: 0xBD,
    19200: 0xBE,
    38400: 0xBF,
}
BAUD_RATES = tuple(CI_BAUD)
DEFAULT_BAUD = 2400


@dataclass(frozen=True, slots=True)
class Ack:
    """The single byte that says "heard"."""

    def __bytes__(self) -> bytes:
        return bytes([ACK])


@dataclass(frozen=True, slots=True)
class ShortFrame:
    """A request without data."""

    control: int
    address: int

    def __bytes__(self) -> bytes:
        return _close(bytes([SHORT_START]), bytes([self.control, self.address]))


@dataclass(frozen=True, slots=True)
class LongFrame:
    """A long frame, or a control frame when it has no data."""

    control: int
    address: int
    ci: int
    data: bytes = b""

    def __bytes__(self) -> bytes:
        body = bytes([self.control, self.address, self.ci]) + self.data
        return _close(bytes([LONG_START, len(body), len(body), LONG_START]), body)


Frame = Ack | ShortFrame | LongFrame


def checksum(body: bytes | bytearray) -> int:
    """Sum the bytes from the control field on."""
    return sum(body) & 0xFF


def _close(start: bytes, body: bytes) -> bytes:
    return start + body + bytes([checksum(body), STOP])


def is_request(frame: Frame) -> bool:
    """Tell a master's frame, and so an adapter's echo, from a meter's."""
    return not isinstance(frame, Ack) and bool(frame.control & FROM_MASTER)


def restart_request(address: int) -> ShortFrame:
    """Build SND_NKE."""
    return ShortFrame(SND_NKE, address)


def data_request(address: int, *, fcb: bool = True) -> ShortFrame:
    """Build REQ_UD2."""
    return ShortFrame(REQ_UD2 | FCB * fcb, address)


def command(address: int, ci: int, data: bytes = b"", *, fcb: bool = True) -> LongFrame:
    """Build SND_UD. The first after a restart has the FCB set."""
    return LongFrame(SND_UD | FCB * fcb, address, ci, data)
