"""Uncover a meter behind a find by putting the two out of step.

Reading the find alone advances its access number, and so its checksum, and not the
other's. An odd number hides only numbers that are an even step away. The step changes
by one, so no meter stays hidden behind an odd number both before and after.
"""

from collections.abc import Sequence
from enum import Enum, auto

from ..link.frames import ANY_METER
from ..records.header import Identity
from ..records.telegram import Telegram
from .masks import Find
from .pace import EVERYONE
from .probes import Miss, Place, Prober

_GOES = 3
# Polls between two probes count too.
_PLAUSIBLE_STEPS = range(1, 64)


class Outcome(Enum):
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
        # Some meters refuse all but their ID. Twins of two media refuse only the mix.
        id_only, make = (
            Identity(identity.id),
            Identity(identity.id, identity.manufacturer),
        )
        if await acknowledges(id_only) and not await acknowledges(make):
            return id_only
        return None

    async def shows_twin(self, find: Find, ways: Sequence[Place]) -> bool:
        """Read it alone in each of these ways. A twin can pass only by chance."""
        own: Telegram | None = find.telegram
        for way in ways:
            own = own and await self._read_alone(find, way, own)
        if own is None or (again := await self._read_mask(find)) is None:
            return True
        is_uncounted = not _step(find.telegram, own) and not _step(own, again)
        # An overlap can only take bits away, so it shows as a count that falls behind.
        return not is_uncounted and _step(own, again) not in _PLAUSIBLE_STEPS

    async def prove(self, find: Find) -> Outcome:
        """Read it alone by its ID, between two odd answers to its mask."""
        before: Telegram | None = find.telegram
        # A poll in between spoils a go, and so does an overlap that fell behind.
        for _ in range(_GOES):
            if before and not _is_odd(before):
                before = await self._read_mask(find)
            own = before and await self._read_alone(find, find.identity, before)
            after = own and await self._read_mask(find)
            if not (before and own and after):
                break
            step = _step(before, own)
            if step == _step(own, after) and (_is_odd(before) or step % 2 == 0):
                return Outcome.ALONE if step else Outcome.UNCOUNTED
            before = after
        return Outcome.TWIN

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
