"""Compact profiles (EN 13757-3, Annex F): a series of values in one record.

A profile counts from the base value and the base time, which are ordinary records of its
storage number. Its first byte gives the mode, the spacing's unit and the entries' coding,
and its second the spacing. `7A FE 58 02 32 03` holds monthly increments in four BCD
digits: 258, then 332. The first entry lies one step after the base, or in an inverse
profile one step before it.
"""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from .dates import add_months, is_month_end
from .decode import BCD, FLOAT, SIZES, decode_records
from .model import NoValueError, Record
from .numbers import decode_bcd, decode_float, decode_integer

# The qualifier of each kind, and whether it runs forward or backward in time.
DIRECTIONS = {
    "compact_profile": 1,
    "compact_profile_with_registers": 1,
    "inverse_compact_profile": -1,
}
_ABSOLUTE, _INCREMENTS, _DECREMENTS, _DIFFERENCES = range(4)
_SECONDS = (1, 60, 3600, 86400)
_LONGEST_SPACING, _HALF_MONTH, _MONTHS = 250, 0xFD, 0xFE
# As in exmbus's table of spacings. Unit 0 is reserved, and taken for a month too.
_MONTHS_BY_UNIT = (1, 6, 3, 1)


def direction(record: Record) -> int:
    """Return 1 or -1 for a profile, and 0 for any other record."""
    return next((DIRECTIONS[q] for q in record.qualifiers if q in DIRECTIONS), 0)


def one_step(profile: Record) -> Record | None:
    """Return the ordinary record that an entry of 1 stands for."""
    if profile.text is not None:
        return None
    dib = bytes([profile.dib[0] & 0xF0 | 1]) + profile.dib[1:]
    wanted = (
        profile.quantity,
        tuple(q for q in profile.qualifiers if q not in DIRECTIONS),
    )
    for n in range(1, len(profile.vib)):
        *codes, last = profile.vib[:n] + profile.vib[n + 1 :]
        data = dib + bytes([*codes, last & 0x7F, 1])
        for record in decode_records(data, profile.telegram).records[:1]:
            if (record.quantity, record.qualifiers) == wanted:
                return record
    return None


def unpack(
    profile: Record, step: Decimal, base: Decimal | None, base_time: date | None
) -> Iterator[tuple[date | None, Decimal]]:
    """Yield each entry's time and value. A `NoValueError` says why no more follow."""
    try:
        control, spacing, *rest = bytes.fromhex(str(profile.value))
        mode, unit, coding = control >> 6, control >> 4 & 3, control & 15
        count, spare = divmod(len(rest), SIZES[coding])
    except (ValueError, IndexError, ZeroDivisionError):
        raise NoValueError("its coding is not known") from None
    if spare:
        raise NoValueError("its length does not fit its coding")
    size, way = SIZES[coding], direction(profile)
    entries = [bytes(rest[n * size : (n + 1) * size]) for n in range(count)]
    numbers = [_number(entry, coding, mode) for entry in entries]
    for n, number in enumerate(numbers, 1):
        if number is None:
            # An unused entry breaks the chain of differences.
            base = None
            continue
        if mode == _ABSOLUTE:
            base = number * step
        elif base is None:
            raise NoValueError("a value that it counts from is missing")
        else:
            base += number * step * (-way if mode == _DECREMENTS else way)
        yield base_time and _later(base_time, n * way, unit, spacing), base


def _number(data: bytes, coding: int, mode: int) -> Decimal | None:
    """Read an entry. None marks an unused one."""
    signed = mode in (_ABSOLUTE, _DIFFERENCES)
    if not data.strip(b"\xff") and (mode != _DIFFERENCES or coding in BCD):
        return None
    try:
        if coding == FLOAT:
            return decode_float(data)
        if coding in BCD:
            return Decimal(decode_bcd(data))
        return Decimal(decode_integer(data, signed=signed))
    except NoValueError:
        return None


def _later(base: date, steps: int, unit: int, spacing: int) -> date | None:
    if spacing == _MONTHS:
        return add_months(base, steps * _MONTHS_BY_UNIT[unit])
    if spacing == _HALF_MONTH and _SECONDS[unit] == _SECONDS[-1]:
        return _half_months_later(base, steps)
    if not 0 < spacing <= _LONGEST_SPACING:
        return None
    if _SECONDS[unit] < _SECONDS[-1] and not isinstance(base, datetime):
        base = datetime.combine(base, time())
    return base + timedelta(seconds=steps * spacing * _SECONDS[unit])


def _half_months_later(base: date, steps: int) -> date | None:
    """Alternate between the 1st and the 16th, or the 15th and the month's end."""
    before = timedelta(days=base.day == 15 or is_month_end(base))
    start = base + before
    if start.day not in (1, 16):
        return None
    months, second_half = divmod(steps + (start.day == 16), 2)
    return add_months(start, months).replace(day=16 if second_half else 1) - before
