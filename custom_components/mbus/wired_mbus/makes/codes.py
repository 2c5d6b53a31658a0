"""A record's VIF and VIFEs, cut into the parts that a maker's table lists."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ..records.model import Record

Parts = tuple[bytes, ...]

_MAKERS_OWN = 0x7F
_PLAIN_TEXT = 0x7C
# After one of these, the next byte is a code whatever its value.
_ESCAPES = (0xFB, 0xFC, 0xFD, 0xFF)
_STATUSES = range(0x20)


class Code(NamedTuple):
    """The standard's part, then each of the maker's from its FF on."""

    parts: Parts
    """Without extension bits, so that FF 81 is FF 01 wherever it stands."""
    status: int | None = None


@lru_cache(maxsize=256)
def split(vib: bytes, status_vife: bool = False) -> Code:
    """Cut a VIB. A last 00 is a status, and with `status_vife` so is any error code."""
    status, statuses = None, _STATUSES if status_vife else (0,)
    if len(vib) > 1 and vib[-1] in statuses and vib[-2] not in _ESCAPES:
        vib, status = vib[:-1], vib[-1]
    plain = bytes(byte & 0x7F for byte in vib)
    if plain[:1] == bytes([_PLAIN_TEXT]):
        return Code((plain,), status)
    starts = [n for n, byte in enumerate(plain) if byte == _MAKERS_OWN or not n]
    ends = [*starts[1:], len(plain)]
    return Code(tuple(plain[a:b] for a, b in zip(starts, ends, strict=False)), status)


def joined(parts: Iterable[bytes]) -> bytes:
    """Put parts together as a meter sends them."""
    plain = b"".join(parts)
    return bytes(byte | 0x80 for byte in plain[:-1]) + plain[-1:]


def is_makers(part: bytes) -> bool:
    """Whether the standard leaves this part to the maker."""
    return part[0] == _MAKERS_OWN


def contains(parts: Parts, run: Parts) -> bool:
    """Whether these parts stand in a row among a record's."""
    return run[0] in parts and parts[parts.index(run[0]) :][: len(run)] == run


def written(record: Record) -> str:
    """Write a record's code as a definition takes it. A plain text has none."""
    return "" if record.text is not None else record.vib.hex(" ").upper()
