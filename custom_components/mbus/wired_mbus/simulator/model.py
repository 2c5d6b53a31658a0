"""What the models of real meters share: a house to measure, and data fields."""

from collections.abc import Mapping
from datetime import datetime
import struct
from typing import Any, TypeVar

from ..records.dates import FIRST_YEAR, LAST_YEAR, encode_time_point
from ..records.header import Identity
from ..records.numbers import encode_bcd
from .meter import SimulatedMeter
from .usage import Usage

MEGAJOULE = 1 / 3.6

_Row = TypeVar("_Row")


class ModelMeter(SimulatedMeter):
    """A meter with a running clock and advancing values."""

    def __init__(self, identity: Identity, **settings: Any) -> None:
        super().__init__(identity, **settings)
        self._latest = self.true_time
        self._fabrication_number = identity.id
        self.usage = Usage(identity.id, self._latest)

    @property
    def _present(self) -> datetime:
        """The time, held still while the hour after daylight saving repeats."""
        self._latest = max(self._latest, self.true_time)
        return self._latest

    def _total(self, name: str | None, stored_at: datetime | None = None) -> float:
        """Return a total now, or as it was stored. One without a name is unused."""
        at = min(self._present, stored_at or datetime.max)
        return self.usage.total(name, at) if name else 0.0


def choose(what: str, table: Mapping[Any, _Row], key: object) -> _Row:
    """Look up a setting, and name the possible ones if it is not among them."""
    if key not in table:
        names = ", ".join(f"0x{k:02X}" if isinstance(k, int) else k for k in table)
        raise ValueError(f"This meter has no such {what}. Choose one of {names}.")
    return table[key]


def vif(code: int) -> bytes:
    """Write a VIF of one or two bytes, given as 0x06 or 0x857D."""
    return code.to_bytes(2 if code > 0xFF else 1)


def integer(value: float, size: int = 4) -> bytes:
    """Write a register, which shows whole steps and rolls over."""
    return (int(value) % (1 << 8 * size - 1)).to_bytes(size, "little")


def bcd(value: float) -> bytes:
    """Write a register of eight digits."""
    return encode_bcd(int(value) % 10**8, 4)


def digits(number: str) -> bytes:
    """Write an ID."""
    return bytes.fromhex(number)[::-1]


def real(value: float) -> bytes:
    """Write a float."""
    return struct.pack("<f", value)


def stamp(at: datetime | None) -> bytes:
    """Write type F, or the zeros that mean "never"."""
    if at is None or not FIRST_YEAR <= at.year <= LAST_YEAR:
        return bytes(4)
    return encode_time_point(at, 4)


def record(head: str, *rest: bytes) -> bytes:
    """Join the start of a record, in hex as a reference prints it, to its rest."""
    return bytes.fromhex(head) + b"".join(rest)
