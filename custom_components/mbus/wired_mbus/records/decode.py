"""The records of the variable data structure."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from .dates import decode_time_point
from .model import Function, NoValueError, Record, Value
from .numbers import decode_bcd, decode_float, decode_integer
from .vif import KNOWN_TEXT_UNITS, MEASUREMENTS, TOTALS, Form, Meaning
from .vife import PLAIN_TEXT, meaning_of

EXTENSION = 0x80
MANUFACTURER_DATA = 0x0F
MORE_FOLLOWS = 0x1F
FLOAT = 0x5
VARIABLE = 0xD
LAST_TEXT_LVAR = 0xBF
BCD = frozenset({0x9, 0xA, 0xB, 0xC, 0xE})
# The length of the data field for each coding in the DIF.
SIZES = (0, 1, 2, 3, 4, 4, 6, 8, 0, 1, 2, 3, 4, 0, 6)

_SKIPPED = {0x2F, 0x7F}
_MAX_EXTENSIONS = 10
_FUNCTIONS = tuple(Function)
_MEASURED = MEASUREMENTS | TOTALS
_NEGATIVE_LVARS = frozenset(range(0xD0, 0xDA))
_FIRST_BINARY_LVAR = 0xE0
_LVAR_SIZES = {
    **{n: n for n in range(LAST_TEXT_LVAR + 1)},
    **{base + n: n for base in (0xC0, 0xD0) for n in range(10)},
    **{0xE0 + n: n for n in range(16)},
    **{n: 4 * (n - 0xEC) for n in range(0xF0, 0xF5)},
    0xF5: 48,
    0xF6: 64,
}


@dataclass(slots=True)
class Block:
    """The records of one telegram, and what came after them."""

    records: list[Record] = field(default_factory=list)
    tail: bytes = b""
    """Manufacturer data, or the bytes that could not be decoded."""
    more_follows: bool = False
    problem: str | None = None


class _MalformedError(Exception):
    """The record's end cannot be found, and so neither can the next one."""


class _Place(NamedTuple):
    function: Function
    storage: int
    tariff: int
    subunit: int


def decode_records(data: bytes, telegram: int = 1, *, msb_first: bool = False) -> Block:
    """Decode as many records as can be told apart."""
    block, position = Block(), 0
    while position < len(data):
        dif = data[position]
        if dif in _SKIPPED:
            position += 1
        elif dif in (MANUFACTURER_DATA, MORE_FOLLOWS):
            block.tail, block.more_follows = data[position + 1 :], dif == MORE_FOLLOWS
            break
        else:
            try:
                record, position = _next_record(data, position, telegram, msb_first)
            except _MalformedError as err:
                block.problem = f"record {len(block.records) + 1} {err}"
                block.tail = data[position:]
                block.more_follows = data[-1] == MORE_FOLLOWS
                break
            block.records.append(record)
    return block


def reinterpret(record: Record, vib: bytes) -> Record:
    """Decode a record as if it had another VIB, for meters that misuse a code."""
    fresh = decode_records(record.dib + vib + record.data, record.telegram).records[0]
    return replace(fresh, vib=record.vib)


def _next_record(
    data: bytes, start: int, telegram: int, msb_first: bool
) -> tuple[Record, int]:
    coding = data[start] & 0x0F
    if coding >= len(SIZES):
        raise _MalformedError("has a reserved DIF")
    vib_start = _chain_end(data, start)
    meaning, data_start = _value_information(data, vib_start, msb_first)
    end = data_start + SIZES[coding]
    lvar = None
    if coding == VARIABLE:
        lvar = _byte(data, data_start)
        if lvar not in _LVAR_SIZES:
            raise _MalformedError("has a reserved length code")
        end += 1 + _LVAR_SIZES[lvar]
    _byte(data, end - 1)
    dib, raw = data[start:vib_start], data[data_start:end]
    place = _place(dib)
    content = raw if lvar is None else raw[1:]
    value = reason = None
    try:
        _check_usable(meaning, place)
        value = _value(content[::-1] if msb_first else content, coding, lvar, meaning)
    except NoValueError as err:
        reason = err.args[0]
    stepped = coding != FLOAT and meaning.form in (Form.SIGNED, Form.UNSIGNED)
    record = Record(
        quantity=meaning.quantity,
        value=value,
        unit=meaning.unit,
        function=place.function,
        storage=place.storage,
        tariff=place.tariff,
        subunit=place.subunit,
        qualifiers=meaning.qualifiers,
        reason=reason,
        resolution=meaning.scale if stepped else None,
        text=meaning.text,
        telegram=telegram,
        dib=dib,
        vib=data[vib_start:data_start],
        data=raw,
    )
    return record, end


def _byte(data: bytes, position: int) -> int:
    if position >= len(data):
        raise _MalformedError("is cut short")
    return data[position]


def _chain_end(data: bytes, start: int) -> int:
    """Skip a byte and its extensions."""
    position = start
    for byte in data[start : start + _MAX_EXTENSIONS + 1]:
        position += 1
        if byte < EXTENSION:
            return position
    _byte(data, start + _MAX_EXTENSIONS)
    raise _MalformedError("has too many extensions")


@lru_cache(maxsize=2048)
def _place(dib: bytes) -> _Place:
    storage, tariff, subunit = dib[0] >> 6 & 1, 0, 0
    for n, dife in enumerate(dib[1:]):
        storage |= (dife & 0x0F) << (1 + 4 * n)
        tariff |= (dife >> 4 & 3) << (2 * n)
        subunit |= (dife >> 6 & 1) << n
    return _Place(_FUNCTIONS[dib[0] >> 4 & 3], storage, tariff, subunit)


_meaning_of = lru_cache(maxsize=1024)(meaning_of)


def _value_information(data: bytes, start: int, msb_first: bool) -> tuple[Meaning, int]:
    vif = _byte(data, start)
    if vif & 0x7F != PLAIN_TEXT:
        end = _chain_end(data, start)
        return _meaning_of(data[start:end]), end
    # The standard puts the text after the VIFEs; some makers put it before them.
    length = _byte(data, start + 1)
    text = data[start + 2 : start + 2 + length]
    if vif & EXTENSION and 0 < length == len(text) and _text(text).isprintable():
        end = _chain_end(data, start + 2 + length)
        vib = bytes([vif]) + data[start + 2 + length : end]
    else:
        text_start = _chain_end(data, start) + 1
        end = text_start + _byte(data, text_start - 1)
        vib, text = data[start : text_start - 1], data[text_start:end]
    return _meaning_of(vib, _text(text[::-1] if msb_first else text)), end


def _text(data: bytes) -> str:
    return data[::-1].decode("latin-1")


def _check_usable(meaning: Meaning, place: _Place) -> None:
    # Meters fill a failed measurement with zeros or nines. Error hours are real.
    if (
        place.function is Function.ERROR
        and place.storage == 0
        and meaning.form is Form.SIGNED
        and (meaning.quantity in _MEASURED or meaning.unit in KNOWN_TEXT_UNITS)
    ):
        raise NoValueError("value_during_error")
    if meaning.error:
        raise NoValueError(meaning.error)


def _value(data: bytes, coding: int, lvar: int | None, meaning: Meaning) -> Value:
    if meaning.form is Form.BYTES:
        return data.hex().upper()
    if lvar is not None and lvar <= LAST_TEXT_LVAR:
        return _text(data).strip("\0")
    if not data:
        raise NoValueError("no_data")
    is_bcd = coding in BCD or (lvar is not None and lvar < _FIRST_BINARY_LVAR)
    if meaning.form is Form.TIME_POINT:
        # The date types are bit fields. Other codings would read as a wrong date.
        if is_bcd or coding in (FLOAT, VARIABLE):
            raise NoValueError("unknown_date_type")
        return decode_time_point(data)
    if not is_bcd and len(data) > 8:
        return data[::-1].hex().upper()
    if meaning.form is Form.IDENTIFIER:
        return _identifier(data, is_bcd=is_bcd)
    number: Decimal | int
    if coding == FLOAT:
        number = decode_float(data)
    elif is_bcd:
        number = decode_bcd(data) * (-1 if lvar in _NEGATIVE_LVARS else 1)
    else:
        number = decode_integer(data, signed=meaning.form is Form.SIGNED)
    return number * meaning.scale


def _identifier(data: bytes, *, is_bcd: bool) -> str:
    if not data.strip(b"\xff"):
        raise NoValueError("not_set")
    return data[::-1].hex().upper() if is_bcd else str(int.from_bytes(data, "little"))
