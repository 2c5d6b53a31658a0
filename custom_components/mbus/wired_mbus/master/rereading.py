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

    async def check(
        self, find: Find, ways: Sequence[Place], *, exactly: bool
    ) -> Outcome:
        """Read it alone in each of these ways. Doing so `exactly` takes more reads."""
        rounds: list[Sequence[Place]] = [[way] for way in ways] if exactly else [ways]
        if exactly and not _is_odd(find.telegram):
            rounds.insert(0, [])
        seen, steps = find.telegram, []
        for round_ in rounds:
            own: Telegram | None = seen
            for way in round_:
                own = own and await self._read_alone(find, way, own)
            if own is None or (again := await self._read_mask(find)) is None:
                return Outcome.TWIN
            seen = again
            steps.append(_step(own, again))
        if not any(steps) and not _step(find.telegram, seen):
            return Outcome.UNCOUNTED
        # An overlap can only take bits away, so it shows as a count that falls behind.
        in_step = all(step in _PLAUSIBLE_STEPS for step in steps)
        return Outcome.ALONE if in_step else Outcome.TWIN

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
