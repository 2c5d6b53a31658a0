"""A meter's frame, opened by its CI field."""

from dataclasses import dataclass

from ..link.frames import LongFrame
from .decode import MORE_FOLLOWS, decode_records
from .fixed import FIXED_LENGTH, decode_fixed
from .header import APPLICATION_ERRORS, Identity
from .model import Record

CI_ERROR = 0x70
CI_ERROR_SHORT_HEADER = 0x6E
CI_ERROR_LONG_HEADER = 0x6F
CI_VARIABLE = 0x72
CI_FIXED = {0x73, 0x77}
CI_MSB_FIRST = {0x76, 0x77}
HEADER_LENGTHS = {CI_VARIABLE: 12, 0x76: 12, 0x78: 0, 0x7A: 4}
ACCESS_NUMBER_AT = {CI_VARIABLE: 8, 0x76: 8, 0x7A: 0, 0x73: 4, 0x77: 4}
ACCESS_NUMBER_AT |= {CI_ERROR_SHORT_HEADER: 0, CI_ERROR_LONG_HEADER: 8}
_ERROR_CODE_AT = {CI_ERROR: 0, CI_ERROR_SHORT_HEADER: 4, CI_ERROR_LONG_HEADER: 12}

# Old meters fill the field with other values, such as FF FF, and send plain data.
_ENCRYPTION_MODES = range(1, 16)
# The mark of a good decryption. Some gateways decrypt, and leave the mode as it was.
_DECRYPTED = b"\x2f\x2f"


@dataclass(frozen=True, slots=True)
class Telegram:
    """One answer of a meter."""

    frame: LongFrame
    identity: Identity | None = None
    status: int | None = None
    records: tuple[Record, ...] = ()
    tail: bytes = b""
    """Manufacturer data, or the bytes that could not be decoded."""
    more_follows: bool = False
    encrypted: bool = False
    application_error: str | None = None
    problem: str | None = None
    """Why some or all of it was not decoded."""

    @property
    def access_number(self) -> int | None:
        """The meter's count of its answers."""
        at = ACCESS_NUMBER_AT.get(self.frame.ci)
        return None if at is None or self.status is None else self.frame.data[at]


def content_of(frame: LongFrame) -> bytes:
    """Return what is equal in a telegram and its repeat: all but the access number."""
    at = ACCESS_NUMBER_AT.get(frame.ci, len(frame.data))
    return bytes([frame.ci]) + frame.data[:at] + frame.data[at + 1 :]


def error_code(frame: LongFrame) -> int:
    """Return the number of an application error. A meter may leave it out."""
    return next(iter(frame.data[_ERROR_CODE_AT[frame.ci] :]), 0)


def decode_telegram(frame: LongFrame, number: int = 1) -> Telegram:
    """Decode by the standard alone. What cannot be decoded is named in `problem`."""
    ci, data = frame.ci, frame.data
    if ci in _ERROR_CODE_AT and len(data) >= _ERROR_CODE_AT[ci]:
        return _application_error(frame, data[: _ERROR_CODE_AT[ci]])
    length = FIXED_LENGTH if ci in CI_FIXED else HEADER_LENGTHS.get(ci)
    length = _ERROR_CODE_AT.get(ci, length)
    if length is None:
        return Telegram(
            frame,
            tail=data,
            more_follows=data.endswith(bytes([MORE_FOLLOWS])),
            problem=f"unknown CI {ci:02X}",
        )
    if len(data) < length:
        return Telegram(frame, tail=data, problem="the header is cut short")
    if ci in CI_FIXED:
        identity, records = decode_fixed(data, number, msb_first=ci in CI_MSB_FIRST)
        # The two lowest bits describe the counters, not the meter's state.
        return Telegram(frame, identity, data[5] & ~3, tuple(records))
    return _variable(frame, data[:length], data[length:], number)


def _application_error(frame: LongFrame, header: bytes) -> Telegram:
    code = error_code(frame)
    error = APPLICATION_ERRORS.get(code, f"code_{code:02x}")
    return Telegram(
        frame,
        Identity.from_bytes(header) if len(header) > 4 else None,
        header[-3] if header else None,
        application_error=error,
        problem=f"application error: {error}",
    )


def _variable(frame: LongFrame, header: bytes, body: bytes, number: int) -> Telegram:
    msb_first = frame.ci in CI_MSB_FIRST
    if msb_first:
        header = header[3::-1] + header[5:3:-1] + header[6:10] + header[:9:-1]
    identity = Identity.from_bytes(header) if len(header) > 4 else None
    status = header[-3] if header else None
    block = decode_records(body, number, msb_first=msb_first)
    if header and (mode := header[-1] & 0x1F) in _ENCRYPTION_MODES:
        decrypted = body.startswith(_DECRYPTED) and not block.problem
        if not decrypted:
            problem = f"encrypted (mode {mode})"
            return Telegram(frame, identity, status, encrypted=True, problem=problem)
    return Telegram(
        frame,
        identity,
        status,
        tuple(block.records),
        block.tail,
        block.more_follows,
        problem=block.problem,
    )
