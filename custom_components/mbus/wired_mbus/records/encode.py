"""Values to records, for writes and for the simulator."""

from datetime import date, time
from decimal import Decimal
import struct

from ..errors import InvalidValueError
from .dates import encode_time_point
from .decode import BCD, EXTENSION, FLOAT, LAST_TEXT_LVAR, SIZES, VARIABLE
from .model import Function, Value
from .numbers import encode_bcd
from .vif import Form, Meaning
from .vife import meaning_of


def encode_dib(
    coding: int,
    *,
    function: Function = Function.INSTANTANEOUS,
    storage: int = 0,
    tariff: int = 0,
    subunit: int = 0,
    min_difes: int = 0,
) -> bytes:
    """Build a DIF with the fewest DIFEs that will do."""
    dib = bytearray([coding | list(Function).index(function) << 4 | (storage & 1) << 6])
    storage >>= 1
    while storage or tariff or subunit or len(dib) <= min_difes:
        dib[-1] |= EXTENSION
        dib.append(storage & 0x0F | (tariff & 3) << 4 | (subunit & 1) << 6)
        storage, tariff, subunit = storage >> 4, tariff >> 2, subunit >> 1
    return bytes(dib)


def encode_record(dib: bytes, vib: bytes, value: Value | float) -> bytes:
    """Build a record from a value in the unit that decoding gives."""
    try:
        return dib + vib + _encode_data(dib[0] & 0x0F, meaning_of(vib), value)
    except (ArithmeticError, ValueError):
        raise InvalidValueError("not_encodable", value=value) from None


def _encode_data(coding: int, meaning: Meaning, value: Value | float) -> bytes:
    size = SIZES[coding]
    if value is None:
        return bytes(size)
    if isinstance(value, date | time):
        return encode_time_point(value, size)
    if coding == VARIABLE:
        text = str(value).encode("latin-1")
        if len(text) > LAST_TEXT_LVAR:
            raise OverflowError
        return bytes([len(text)]) + text[::-1]
    # By way of text, so that the float 805.49 is not cut down to 805.48.
    number = Decimal(str(value)) / meaning.scale
    if coding == FLOAT:
        return struct.pack("<f", number)
    # A register shows whole steps only, so the rest is cut off.
    if coding in BCD:
        return encode_bcd(int(number), size)
    return int(number).to_bytes(size, "little", signed=meaning.form is Form.SIGNED)
