"""Recognise the Supercal's frames by content, since they carry no number."""

from collections.abc import Sequence
from dataclasses import replace

from ...records.model import Record
from ...records.telegram import Telegram
from .closing import closing_number

LAST_FRAME = 107
ALL_FRAMES = 255
_PER_FRAME = 16
_MONTHS, _SET_DAYS, _AVERAGES, _COUNTER_MAXIMA, _ERRORS = 0, 40, 50, 300, 400
_MAXIMA = (100, 140, 180, 220, 260)
_SERIES_STARTS = {
    base + 1 + half * _PER_FRAME: (base, half)
    for base in (_MONTHS, _AVERAGES, *_MAXIMA, _COUNTER_MAXIMA, _ERRORS)
    for half in (0, 1)
}
_AVERAGE_VIFS = (0x2B, 0x3E, 0x5B, 0x5F, 0x63)
_ERROR_VIFS = (0xFD, 0x71, 0x6D)
_START_OF_FRAME_1 = [b"\x02\xfd\x17", b"\x34\x75", b"\x04\x6d"]
_COUNTERS_NOT_IN_FRAME_0 = range(3, 7)
# Each of these stands in one frame only, and is not allowed in frame 0.
_MARKS = {b"\xff\x07": 2, b"\xff\x04": 2, b"\xff\x0d": 3, b"\xff\x0c": 4}


def _series(records: tuple[Record, ...]) -> tuple[int, int] | None:
    """Return a series frame's base storage number, and which half it is."""
    kinds = {(r.vib, r.function, r.tariff, r.subunit) for r in records}
    if len(records) != _PER_FRAME or len(kinds) != 1:
        return None
    return _SERIES_STARTS.get(records[0].storage)


def renumber_series(telegram: Telegram) -> Telegram:
    """Take a series' storage numbers from position: the specifications misprint some."""
    if _series(telegram.records) is None:
        return telegram
    records = (
        record if record.storage == storage else replace(record, storage=storage)
        for storage, record in enumerate(telegram.records, telegram.records[0].storage)
    )
    return replace(telegram, records=tuple(records))


def frame_number(telegram: Telegram) -> int:
    """Return the number by which a frame is selected. 0 is the user-defined one."""
    records = telegram.records
    if closing := closing_number(telegram.frame):
        return closing
    if not records:
        return 0
    first = records[0]
    if series := _series(records):
        return _series_number(first, series[0]) + series[1]
    if _SET_DAYS < first.storage <= _SET_DAYS + 5:
        return 4 + first.storage - _SET_DAYS
    if mark := next((_MARKS[r.vib] for r in records if r.vib in _MARKS), None):
        return mark
    if [r.dib + r.vib for r in records[:3]] == _START_OF_FRAME_1:
        return 1
    if any(r.vib == b"\xfd\x0c" for r in records):
        return 4 if first.subunit else 3
    return 0


def possible_numberings(telegrams: Sequence[Telegram]) -> list[list[int]]:
    """Number a read-out's frames. A user's frame 0 may look just like frame 1."""
    first, *later = map(frame_number, telegrams)
    if first == 1 and later[:1] == [1]:
        return [[0, *later]]
    counters = {record.subunit for record in telegrams[0].records}
    if first == 1 and counters.isdisjoint(_COUNTERS_NOT_IN_FRAME_0):
        return [[0, *later], [1, *later]]
    return [[first, *later]]


def _series_number(first: Record, base: int) -> int:
    vif, counter = first.vib[0], first.subunit - 1
    stamps = 2 * (first.quantity == "date_time")
    if base == _MONTHS:
        total = 10 + 4 * first.tariff + 2 * (first.quantity == "volume")
        return 22 + 2 * counter if first.subunit else total
    if base == _AVERAGES:
        return 44 + 2 * counter if first.subunit else 34 + 2 * _rank(vif, _AVERAGE_VIFS)
    if base == _ERRORS:
        return 100 + 2 * _rank(vif, _ERROR_VIFS)
    if base == _COUNTER_MAXIMA:
        return 76 + 4 * counter + stamps
    return 56 + 4 * _MAXIMA.index(base) + stamps


def _rank(vif: int, order: tuple[int, ...]) -> int:
    return order.index(vif) if vif in order else 0
