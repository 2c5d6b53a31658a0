"""Uncover a meter that hides behind a find, by putting the two out of step.

A meter counts its answers, and sends the count as its access number. Reading the find
alone raises its count, and not that of a meter behind it. When both answer the mask
again, their counts no longer overlap into the find's.

For example, the find has the count 5 (0101) and hides a meter with 7 (0111). Alone, the
find sends 6. To the mask it then sends 7, and the other meter 8 (1000). The wire shows
0 in place of 7, or a bad checksum, and so there are two.

This is certain if the find's count is odd at both answers to the mask. A count that
hides behind an odd one must be odd too, and the other meter's goes up by only one
between the two answers. The same holds for the checksum, which rises with the count.
"""

from collections.abc import Sequence
from enum import Enum, auto

from ..link.frames import ANY_METER
from ..records.header import Identity
from ..records.telegram import Telegram
from .masks import Find
from .pace import EVERYONE
from .probes import Miss, Place, Prober

_TRIES = 3
# A poll between two probes raises the count too.
_PLAUSIBLE_STEPS = range(1, 64)


class RereadResult(Enum):
    """What reading again showed."""

    ALONE = auto()
    TWIN = auto()
    UNCOUNTED = auto()
    """Nothing, since the meter does not count its answers."""


class Rereader:
    """Reads a find alone, and then its mask again."""

    def __init__(self, prober: Prober) -> None:
        self._prober = prober
        self.alone: bool | None = None
        """Whether a lone find was the only meter at address 254, if that answered."""

    async def selection_for(self, identity: Identity) -> Identity | None:
        """Return what selects a meter, or None if there is no such meter."""
        acknowledges = self._prober.acknowledges
        if await acknowledges(identity, expected=True):
            return identity
        # Some meters answer only to their bare ID. But where ID and maker select one,
        # this was an overlap of two media, which gave a medium that neither has.
        id_only = Identity(identity.id)
        make = Identity(identity.id, identity.manufacturer)
        if await acknowledges(id_only) and not await acknowledges(make):
            return id_only
        return None

    async def shows_twin(self, find: Find, ways: Sequence[Place]) -> bool:
        """Read it alone in each way, then the mask. Quick, but it can miss a twin."""
        own: Telegram | None = find.telegram
        for way in ways:
            own = own and await self._read_alone(find, way, own)
        if own is None or (again := await self._read_mask(find)) is None:
            return True
        is_uncounted = not _step(find.telegram, own) and not _step(own, again)
        # An overlap can only take bits away, so it shows as a count that falls behind.
        return not is_uncounted and _step(own, again) not in _PLAUSIBLE_STEPS

    async def prove(self, find: Find) -> RereadResult:
        """Read the mask at an odd count, then the find alone, then the mask again."""
        before: Telegram | None = find.telegram
        # Uneven steps mean a twin, or only a poll in between: so try again.
        for _ in range(_TRIES):
            if before and not _is_odd(before):
                before = await self._read_mask(find)
            own = before and await self._read_alone(find, find.identity, before)
            after = own and await self._read_mask(find)
            if not (before and own and after):
                break
            step = _step(before, own)
            if step == _step(own, after) and (_is_odd(before) or step % 2 == 0):
                return RereadResult.ALONE if step else RereadResult.UNCOUNTED
            before = after
        return RereadResult.TWIN

    async def _read_alone(
        self, find: Find, way: Place, last: Telegram
    ) -> Telegram | None:
        result = await self._prober.read(way)
        if isinstance(way, int):
            # Where others share the address, the meter has counted a read all the same.
            return _if_from(find, result) or last
        if result is Miss.SILENCE and (mask := await self.selection_for(way)):
            result = await self._prober.read(mask)
        return _if_from(find, result)

    async def _read_mask(self, find: Find) -> Telegram | None:
        if find.mask == EVERYONE:
            # This reaches the meters that no ID selects too.
            result = await self._prober.read(ANY_METER)
            if result is not Miss.SILENCE:
                telegram = _if_from(find, result)
                self.alone = telegram is not None
                return telegram
        return _if_from(find, await self._prober.read(find.mask))


def _if_from(find: Find, result: Telegram | Miss) -> Telegram | None:
    first = find.telegram
    if isinstance(result, Telegram) and result.identity == first.identity:
        return result if result.frame.address == first.frame.address else None
    return None


def _step(before: Telegram, after: Telegram) -> int:
    return ((after.access_number or 0) - (before.access_number or 0)) % 256


def _is_odd(telegram: Telegram) -> bool:
    checksum = bytes(telegram.frame)[-2]
    return bool(((telegram.access_number or 0) | checksum) & 1)
