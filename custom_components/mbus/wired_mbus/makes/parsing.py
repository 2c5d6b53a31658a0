"""Check a definition file's tables, key by key. docs/definitions.md describes them."""

from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
import re
from typing import Any, TypeVar

from ..records.header import MEDIA, medium_name
from ..records.model import Function
from .codes import Parts, split
from .conversions import CONVERSIONS
from .definition import CODINGS, PLACES, Family, Flags, MeterMatch, Numbers, RecordRule
from .requests import Interval, Request, Switch
from .terms import MEDIUM_GROUPS, PHASES, QUANTITIES, REGISTERS, TERMS, UNITS, Kind

FORMAT = 1
LONGEST_RANGE = 1024

_T = TypeVar("_T")
_Reader = Callable[[Any], Any]
_LONGEST_TEXT = 64
_LISTED_CHOICES = 12
_SCALES = (Decimal("1e-12"), Decimal("1e12"))
_MEDIA = {*MEDIA.values(), *map(medium_name, range(256))}
_KINDS = {k.name.lower(): k for k in Kind if k is not Kind.STORED}
_EVIDENCE = ("capture", "specification", "report")


class DefinitionError(Exception):
    """Why a file cannot be used, in words for its author."""


def _shown(value: object) -> str:
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"


def _not(value: object, expected: str) -> DefinitionError:
    return DefinitionError(f"{_shown(value)} is not {expected}.")


def _unknown(value: object, choices: Collection[str], what: str) -> DefinitionError:
    # Slow to import, and needed only for a bad file.
    from difflib import get_close_matches

    if close := get_close_matches(str(value).lower()[:_LONGEST_TEXT], choices, 1):
        advice = f"Did you mean {close[0]!r}?"
    elif len(choices) <= _LISTED_CHOICES:
        advice = f"Use one of: {', '.join(choices)}."
    else:
        advice = "See docs/definitions.md."
    return DefinitionError(f"{_shown(value)} is not a known {what}. {advice}")


def _text(value: object) -> str:
    fits = isinstance(value, str) and value.strip() and len(value) <= _LONGEST_TEXT
    if not (fits and str(value).isprintable()):
        raise _not(value, f"a text of 1 to {_LONGEST_TEXT} characters, in quotes")
    return str(value)


def _boolean(value: object) -> bool:
    if not isinstance(value, bool):
        raise _not(value, "true or false, without quotes")
    return value


def _whole(value: object) -> int:
    if type(value) is not int or not 0 <= value < 2**64:
        raise _not(value, "a whole number from 0 to 2^64 - 1, without quotes")
    return value


def _number(value: object) -> Decimal:
    if type(value) is int or (isinstance(value, Decimal) and value.is_finite()):
        return Decimal(value)
    raise _not(value, "a number, without quotes and with a point")


def _scale(value: object) -> Decimal:
    scale = _number(value)
    if not _SCALES[0] <= scale.copy_abs() <= _SCALES[1]:
        raise _not(value, "a factor between 1e-12 and 1e12")
    return scale


def _choice(choices: Collection[str]) -> Callable[[object], str]:
    def read(value: object) -> str:
        if not isinstance(value, str) or value not in choices:
            raise _unknown(value, choices, "value")
        return value

    return read


def _several(read: Callable[[Any], _T]) -> Callable[[object], tuple[_T, ...]]:
    def read_all(value: object) -> tuple[_T, ...]:
        if value == []:
            raise DefinitionError("The list is empty.")
        return tuple(map(read, value if isinstance(value, list) else [value]))

    return read_all


def _span(value: object) -> range:
    if not isinstance(value, str):
        return range(_whole(value), _whole(value) + 1)
    try:
        first, last = (int(end, 0) for end in value.split(".."))
    except ValueError:
        first, last = 0, -1
    if not 0 <= first <= last < min(first + LONGEST_RANGE, 2**64):
        raise _not(
            value,
            'a number such as 2 or 0x1D, or a range such as "2..25" '
            f"of up to {LONGEST_RANGE} numbers",
        )
    return range(first, last + 1)


def _numbers(value: object) -> Numbers:
    return tuple(n for span in _several(_span)(value) for n in span)


def _versions(value: object) -> Numbers:
    if max(versions := _numbers(value)) > 0xFF:
        raise _not(value, "within 0 to 255")
    return versions


def _pattern(pattern: str, expected: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        if not isinstance(value, str) or not re.fullmatch(pattern, value.upper()):
            raise _not(value, expected)
        return value.upper()

    return read


def _bytes(value: object) -> bytes:
    try:
        if data := isinstance(value, str) and bytes.fromhex("".join(value.split())):
            return data
    except ValueError:
        pass
    raise _not(value, 'bytes in hex and in quotes, such as "FF 52"')


def _code(value: object) -> Parts:
    return split(_bytes(value)).parts


def _request(value: object) -> Request:
    data = _bytes(value)
    return Request(data[0], data[1:])


def _media(value: object) -> tuple[str, ...]:
    names = _several(_medium_or_group)(value)
    return tuple(m for name in names for m in MEDIUM_GROUPS.get(name, (name,)))


_medium_or_group = _choice({*_MEDIA, *MEDIUM_GROUPS})


def _table(
    value: object, readers: Mapping[str, _Reader], required: Collection[str] = ()
) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _not(value, "a table")
    result = {}
    for key, item in value.items():
        if key not in readers:
            raise _unknown(key, readers, "key here")
        try:
            result[key] = readers[key](item)
        except DefinitionError as err:
            raise DefinitionError(f"{key}: {err}") from None
    for key in required:
        if key not in result:
            raise DefinitionError(f"The key {key!r} is missing.")
    return result


def _rows(read: Callable[[Any], _T]) -> Callable[[object], list[_T]]:
    def read_all(value: object) -> list[_T]:
        rows = []
        for number, row in enumerate(value if isinstance(value, list) else [value], 1):
            try:
                rows.append(read(row))
            except DefinitionError as err:
                raise DefinitionError(f"row {number}: {err}") from None
        return rows

    return read_all


_WHICH_RECORDS: dict[str, _Reader] = {
    "code": _code,
    "quantity": _several(_choice(QUANTITIES)),
    "qualifier": _text,
    "text": _several(_text),
    "function": _choice([function.value for function in Function]),
    "coding": _choice(CODINGS),
    **dict.fromkeys((*PLACES, "position", "of", "size"), _numbers),
}


def _sent(value: object) -> RecordRule:
    """Read a record of a layout: its code, or a table that picks it."""
    if not isinstance(value, dict):
        return RecordRule(code=_code(value))
    if not value:
        raise DefinitionError("It names no record. Give a code or a quantity.")
    return RecordRule(**_table(value, _WHICH_RECORDS))


_WHICH_METERS: dict[str, _Reader] = {
    "manufacturer": _several(_pattern("|[A-Z]{3}", 'three letters, such as "KAM"')),
    "version": _versions,
    "medium": _media,
    "id": _several(_pattern("[0-9A-F]{1,8}", "up to eight digits, in quotes")),
    "sends": _several(_sent),
}
_MATCH = _WHICH_METERS | {
    "unless": _several(_sent),
    "maker": _text,
    "model": _text,
    "evidence": _choice(_EVIDENCE),
}
_SAYS: dict[str, _Reader] = {
    "is": _choice(TERMS),
    "name": _text,
    "phase": _choice(PHASES),
    "register": _several(_choice(REGISTERS)),
    "number": _whole,
    "numbered_by": _choice(PLACES),
    "ignore": _several(_choice(PLACES)),
    "kind": lambda value: _KINDS[_choice(_KINDS)(value)],
    "unit": lambda value: _text(value).replace("³", "3"),
    "scale": _scale,
    "filler": _several(_number),
    "convert": _choice(CONVERSIONS),
    "enabled": _boolean,
}
_ROW = _WHICH_RECORDS | _SAYS | {"version": _versions, "medium": _media}


def _match(value: object) -> MeterMatch:
    table = _table(value, _MATCH)
    if table.keys().isdisjoint(_WHICH_METERS):
        raise DefinitionError("It would fit every meter. Give a manufacturer.")
    return MeterMatch(**table)


def _row(value: object, *, is_users: bool) -> RecordRule:
    table = _table(value, _ROW)
    says = {key: table.pop(key) for key in list(table) if key in _SAYS}
    if table.keys().isdisjoint(_WHICH_RECORDS):
        raise DefinitionError("It names no record. Give a code or a quantity.")
    if not says:
        raise DefinitionError("It says nothing of its records. Give 'is' or 'name'.")
    if "numbered_by" in says and says["numbered_by"] not in table:
        raise DefinitionError(
            f"numbered_by needs a list of each {says['numbered_by']}."
        )
    units = UNITS.get(TERMS[says["is"]].quantity or "") if "is" in says else None
    if units and says.get("unit", units[0]) not in units:
        raise DefinitionError(
            f"unit: {says['is']} comes in {', '.join(u or 'no unit' for u in units)}. "
            "Use scale to convert."
        )
    return RecordRule(**table, says=says, is_users=is_users)


def _bits(value: object) -> dict[int, str]:
    if not isinstance(value, dict):
        raise _not(value, 'a table of bits, such as faults.3 = "battery_low"')
    bits = {}
    for key, name in value.items():
        if not re.fullmatch("[0-9]{1,10}|0x[0-9A-Fa-f]{1,16}", key):
            raise _not(key, "the number of a bit")
        bits[int(key, 16 if "x" in key else 10)] = _text(name)
    return bits


_FLAGS: dict[str, _Reader] = {
    "faults": _bits,
    "notices": _bits,
    "others": _choice(("fault", "notice")),
    "mask": _whole,
}


def _flags(table: dict[str, Any]) -> Flags:
    flags = Flags(**table)
    if both := flags.faults.keys() & flags.notices.keys():
        raise DefinitionError(f"{min(both)} is both a fault and a notice.")
    if flags.mask is None and (top := max([0, *flags.faults, *flags.notices])) > 63:
        raise DefinitionError(f"There is no bit {top}. Bits count from 0 to 63.")
    return flags


def _coded_flags(value: object) -> tuple[Parts, Flags]:
    table = _table(value, _FLAGS | {"code": _code}, ["code"])
    return table.pop("code"), _flags(table)


def _interval(value: object) -> Interval:
    readers = {"seconds": _whole, "reason": _choice(("rationed", "slow_refresh"))}
    return Interval(**_table(value, readers, readers))


def _switch(value: object) -> Switch:
    return Switch(**_table(value, {"on": _request, "off": _request}, ("on", "off")))


def _refuse(_: object) -> None:
    raise DefinitionError("Only built-in definitions may send to a meter or run code.")


_FAMILY: dict[str, _Reader] = {
    "meters": _rows(_match),
    "maker": _text,
    "measures": _choice(_MEDIA),
    "flags": lambda value: dict(_rows(_coded_flags)(value)),
    "status": lambda value: _flags(_table(value, _FLAGS)),
    "due_date": _numbers,
    "set_day": _whole,
    "sends_next_due_date": _boolean,
    "months": _numbers,
    "interval": _interval,
    "status_vife": _boolean,
    "firmware_bytes": _numbers,
}
_BUILT_IN_ONLY: dict[str, _Reader] = {
    "profile": _text,
    "kept_storages": _numbers,
    "further_requests": _several(_request),
    "history_switch": _switch,
}


def families_of(table: dict[str, Any], file: str, *, built_in: bool) -> list[Family]:
    """Read a file: one family, or several under `family`."""
    version = table.pop("format", None)
    if type(version) is int and version > FORMAT:
        raise DefinitionError(
            f"It has format {version}, and this release reads {FORMAT}. Update first."
        )
    if type(version) is not int or version != FORMAT:
        raise DefinitionError(
            f"It must begin with the line: format = {FORMAT} (no quotes)."
        )
    readers = _FAMILY | {"records": _rows(lambda row: _row(row, is_users=not built_in))}
    readers |= _BUILT_IN_ONLY if built_in else dict.fromkeys(_BUILT_IN_ONLY, _refuse)

    def family(value: object) -> Family:
        fields = _table(value, readers, ["meters"])
        if not fields["meters"]:
            raise DefinitionError("meters: The list is empty.")
        return Family(file=file, is_users=not built_in, **fields)

    if "family" not in table:
        return [family(table)]
    families: list[Family] = _table(table, {"family": _rows(family)})["family"]
    return families
