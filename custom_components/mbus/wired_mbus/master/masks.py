"""Masks of secondary addresses, and which meters can hide behind a find.

Where two meters answer together, any 0 bit wins on the wire. So if one telegram has
every 1 bit of the other, only the other is seen. For example, the digit 5 (0101)
hides a 7 (0111), but not a 6 (0110): that overlap would show as a 4.
"""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from ..records.header import MEDIA, Identity
from ..records.telegram import Telegram
from ..records.vif import TOTALS

POSITIONS = range(8)
MEDIUM = 8
_WELL_USED_BITS = 12
PLACEHOLDER_IDS = {"09999999", "12345678"} | {digit * 8 for digit in "0123456789"}
"""The IDs that factories give to many meters."""


class Trait(NamedTuple):
    """One part of a secondary address: a digit at its position, or the medium."""

    part: int
    value: int

    def added_to(self, mask: Identity) -> Identity:
        """Narrow a mask to the meters that have this trait."""
        if self.part == MEDIUM:
            return replace(mask, medium=self.value)
        at = self.part
        return replace(mask, id=f"{mask.id[:at]}{self.value:X}{mask.id[at + 1 :]}")


class Find(NamedTuple):
    """A meter, and the mask to which its telegram was the whole answer."""

    mask: Identity
    identity: Identity
    telegram: Telegram

    def digits_behind(self, positions: range = POSITIONS) -> Iterator[Trait]:
        """Yield the digits that an ID behind this one could have in place of its own."""
        for at in positions:
            if self.mask.id[at] == "F":
                own = int(self.identity.id[at], 16)
                yield from (Trait(at, d) for d in range(10) if _hides(own, d))

    def traits_behind(self) -> Iterator[Trait]:
        """Yield the digits and the media that a meter behind this one could have."""
        yield from self.digits_behind()
        if self.mask.medium is None and (own := self.identity.medium) is not None:
            yield from (Trait(MEDIUM, m) for m in MEDIA if _hides(own, m))


def traits_of(identity: Identity) -> Iterator[Trait]:
    """Yield a meter's digits and its medium."""
    yield from (Trait(at, int(digit, 16)) for at, digit in enumerate(identity.id))
    if identity.medium is not None:
        yield Trait(MEDIUM, identity.medium)


def is_well_used(telegram: Telegram) -> bool:
    """Whether its totals have so many 1 bits that another meter's hardly has all."""
    totals = {
        record.data
        for record in telegram.records
        # A mark for "no value" or a minus sign is the same in every meter.
        if record.quantity in TOTALS
        and isinstance(record.value, Decimal)
        and record.value > 0
    }
    return int.from_bytes(b"".join(totals)).bit_count() >= _WELL_USED_BITS


def _hides(own: int, other: int) -> bool:
    return own != other and own & other == own
