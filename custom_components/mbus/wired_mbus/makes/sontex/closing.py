"""Frames 106 and 107, whose fixed layouts are restated as ordinary records."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from ...link.frames import LongFrame
from ...records.decode import SIZES, decode_records
from ...records.encode import encode_dib
from ...records.model import Function
from ...records.telegram import Telegram
from .codes import COUNTER_UNITS, ENERGY_UNITS, VOLUME_UNITS

_CI = 0xB7
_NUMBERS = {(b"\x01\x01", 182): 106, (b"\x01\x02", 183): 107}
_INT8, _INT16, _INT32, _FLOAT, _BCD8 = 0x1, 0x2, 0x4, 0x5, 0xC
_MONTHS = 14
OPTIONS_VIB = b"\xff\x70"
"""No record carries the option bits, so they borrow a code that Sontex leaves free."""
_UNIT_UNKNOWN = b"\xff\x71"
SERIAL_NUMBER_OFFSETS = (9, 13, 47, 56)


class _Field(NamedTuple):
    offset: int
    coding: int
    vib: bytes
    storage: int = 0
    tariff: int = 0
    subunit: int = 0
    function: Function = Function.INSTANTANEOUS
    count_: int = 1


def closing_number(frame: LongFrame) -> int | None:
    """Return 106 or 107 for a closing frame."""
    return _NUMBERS.get((frame.data[:2], len(frame.data))) if frame.ci == _CI else None


def _frame_106(data: bytes) -> Iterator[_Field]:
    energy = ENERGY_UNITS.get(data[33], _UNIT_UNKNOWN)
    yield _Field(2, _INT8, b"\xfd\x09")
    yield _Field(3, _INT32, OPTIONS_VIB)
    yield _Field(7, _INT16, b"\xfd\x17")
    yield _Field(9, _BCD8, b"\x78")
    yield _Field(13, _BCD8, b"\x78", subunit=7)
    yield _Field(17, _INT32, b"\x6d")
    yield _Field(21, _FLOAT, b"\x2b")
    yield _Field(25, _FLOAT, b"\x3e")
    yield _Field(29, _INT32, energy)
    yield _Field(34, _INT32, VOLUME_UNITS.get(data[38], _UNIT_UNKNOWN))
    yield _Field(39, _INT32, energy, tariff=1)
    yield _Field(43, _INT32, energy, tariff=2)
    for counter, offset in ((1, 47), (2, 56)):
        unit = COUNTER_UNITS.get(data[offset + 8], _UNIT_UNKNOWN)
        yield _Field(offset, _BCD8, b"\x79", subunit=counter)
        yield _Field(offset + 4, _INT32, unit, subunit=counter)
    yield _Field(65, _INT32, energy, storage=41)
    yield _Field(69, _INT32, energy, storage=1, count_=_MONTHS)
    yield _Field(125, _INT32, energy, storage=1, tariff=1, count_=_MONTHS)


def _frame_107(counter_vibs: Mapping[int, bytes]) -> Iterator[_Field]:
    yield _Field(2, _INT16, b"\xff\x05")
    yield _Field(4, _INT16, b"\xff\x06")
    yield _Field(6, _FLOAT, b"\x5b")
    yield _Field(10, _FLOAT, b"\x5f")
    for counter, offset in ((1, 14), (2, 70)):
        unit = counter_vibs.get(counter, _UNIT_UNKNOWN)
        yield _Field(offset, _INT32, unit, storage=1, subunit=counter, count_=_MONTHS)
    yield _Field(126, _FLOAT, b"\x2b", storage=101, function=Function.MAXIMUM, count_=7)
    yield _Field(154, _INT32, b"\x6d", storage=101, count_=7)


def open_closing_frame(
    telegram: Telegram, position: int, counter_vibs: Mapping[int, bytes]
) -> Telegram:
    """Decode a closing frame. 107 takes its counters' units from earlier frames."""
    data = telegram.frame.data
    is_106 = closing_number(telegram.frame) == 106
    body = bytearray()
    for field in _frame_106(data) if is_106 else _frame_107(counter_vibs):
        size = SIZES[field.coding]
        for n in range(field.count_):
            body += encode_dib(
                field.coding,
                function=field.function,
                storage=field.storage + n,
                tariff=field.tariff,
                subunit=field.subunit,
            )
            start = field.offset + n * size
            body += field.vib + data[start : start + size]
    records = tuple(
        replace(r, quantity="unknown", value=None, reason="unit_unknown", qualifiers=())
        if r.vib == _UNIT_UNKNOWN
        else r
        for r in decode_records(bytes(body), position).records
    )
    return replace(telegram, records=records, tail=b"", problem=None)
