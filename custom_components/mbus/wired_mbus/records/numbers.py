"""The numeric data types: A (BCD), B and C (integers) and H (float)."""

from decimal import Decimal
import math
import struct

from .model import NoValueError


def decode_integer(data: bytes, *, signed: bool) -> int:
    """Read an integer, least significant byte first."""
    value = int.from_bytes(data, "little", signed=signed)
    # The standard keeps the most negative number to mean "invalid".
    if value == -1 << (8 * len(data) - 1):
        raise NoValueError("invalid_number")
    return value


def decode_bcd(data: bytes) -> int:
    """Read BCD, where a top digit F is a minus sign."""
    digits = data[::-1].hex()
    if digits.isdecimal():
        return int(digits)
    if digits[0] == "f" and digits[1:].isdecimal():
        return -int(digits[1:])
    raise NoValueError("invalid_bcd")


def encode_bcd(value: int, size: int) -> bytes:
    """Write BCD."""
    sign = "f" if value < 0 else ""
    digits = sign + str(abs(value)).zfill(2 * size - len(sign))
    if len(digits) > 2 * size:
        raise OverflowError
    return bytes.fromhex(digits)[::-1]


def decode_float(data: bytes) -> Decimal:
    """Read a float as the shortest decimal that gives the same 32 bits."""
    (value,) = struct.unpack("<f", data)
    if not math.isfinite(value):
        raise NoValueError("not_a_number")
    if not value:
        return Decimal(0)
    for digits in (6, 7, 8):
        text = f"{value:.{digits}g}"
        if abs(float(text)) <= _MAX_FLOAT and struct.pack("<f", float(text)) == data:
            return Decimal(text)
    return Decimal(f"{value:.9g}")


_MAX_FLOAT = 3.4028235e38
