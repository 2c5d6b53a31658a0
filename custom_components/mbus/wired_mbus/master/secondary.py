"""The wildcard search by secondary address."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ..records.header import MEDIA, Identity
from ..records.telegram import Telegram
from .probes import Miss, Prober

EVERYONE = Identity("FFFFFFFF")
LAST_DIGIT_FIRST = (7, 6, 5, 4, 3, 2, 1, 0)
_DIGITS = "0123456789"
_HEX_DIGITS = "ABCDE"
# Looking behind a find costs two more reads, so a quick search of a small bus
# does it for the first few only, and for all once that proves worthwhile.
_SPOT_CHECKS = 4
_SMALL_BUS = 10


class SecondarySearch:
    """Splits a mask wherever answers collide. Only silence prunes a branch."""

    def __init__(
        self,
        prober: Prober,
        order: Sequence[int],
        *,
        thorough: bool,
        progress: Callable[[float], None],
    ) -> None:
        self._prober = prober
        self._order = order
        self._thorough = thorough
        self._progress = progress
        self._done = 0.0
        self._spot_checks = _SPOT_CHECKS
        self._check_all = thorough
        self._unchecked: list[tuple[Identity, Identity]] = []
        self.found: dict[Identity, Telegram] = {}
        self.unresolved: list[str] = []
        """IDs at which answers still collide."""

    async def run(self) -> None:
        """Search the whole bus."""
        await self._explore(EVERYONE, 1.0)
        self._check_all |= len(self.found) > _SMALL_BUS
        while self._check_all and self._unchecked:
            mask, identity = self._unchecked.pop()
            own = await self._read_alone(identity)
            if own is not None and await self._hides_another(mask, own):
                await self._split(mask, 0.0)

    async def _explore(self, mask: Identity, share: float) -> int:
        """Return how many meters fit the mask."""
        result = await self._prober.by_mask(mask, first=mask == EVERYONE)
        count = 0
        if result is not Miss.SILENCE:
            if result is Miss.COLLISION or not await self._confirm(mask, result):
                return await self._split(mask, share)
            count = 1
        self._done += share
        self._progress(self._done)
        return count

    async def _split(self, mask: Identity, share: float) -> int:
        place = next((n for n in self._order if mask.id[n] == "F"), None)
        if place is None:
            return await self._same_id(mask)
        children = [_with_digit(mask, place, digit) for digit in _DIGITS]
        counts = [await self._explore(child, share / 10) for child in children]
        total = sum(counts)
        # A collision takes two. The missing one has a hex digit, or its E5 was lost.
        if total < 2 or self._thorough:
            retry = [_with_digit(mask, place, digit) for digit in _HEX_DIGITS]
            if total < 2:
                retry += [c for c, n in zip(children, counts, strict=True) if not n]
            for child in retry:
                total += await self._explore(child, 0.0)
        return total

    async def _same_id(self, mask: Identity) -> int:
        """Tell meters with one ID apart by their medium."""
        count = 0
        if self._thorough and mask.medium is None:
            for medium in MEDIA:
                count += await self._explore(replace(mask, medium=medium), 0.0)
        elif isinstance(again := await self._prober.by_mask(mask), Telegram):
            count = await self._confirm(mask, again)
        if not count:
            self.unresolved.append(mask.id)
        # Counted as found, so that the levels above do not search for them again.
        return count or 2

    async def _confirm(self, mask: Identity, telegram: Telegram) -> bool:
        """Check a find by its full address: a collision can pass the checksum."""
        identity = telegram.identity or (None if "F" in mask.id else mask)
        if identity is None:
            return False
        check = "F" in mask.id and (self._check_all or self._spot_checks > 0)
        if not check and await self._prober.acknowledges(identity):
            self._unchecked.append((mask, identity))
            self.found[identity] = telegram
            return True
        self._spot_checks -= check
        own = await self._read_alone(identity)
        if own is None or (check and await self._hides_another(mask, own, telegram)):
            self._check_all = True
            return False
        self.found[own.identity or identity] = own
        return True

    async def _read_alone(self, identity: Identity) -> Telegram | None:
        # Some meters refuse their own manufacturer, version or medium.
        for mask in (identity, Identity(identity.id), identity):
            if isinstance(result := await self._prober.by_mask(mask), Telegram):
                return result
        return None

    async def _hides_another(
        self, mask: Identity, own: Telegram, before: Telegram | None = None
    ) -> bool:
        """Look for a meter whose every bit is masked by this one's zeros.

        New meters of one delivery can overlap into exactly one of their telegrams.
        Having been read alone, that one has counted an access more than the other,
        so the overlap no longer comes out right.
        """
        again = await self._prober.by_mask(mask)
        if again is Miss.SILENCE:
            return False
        if again is Miss.COLLISION or again.identity != own.identity:
            return True
        step = ((again.access_number or 0) - (own.access_number or 0)) % 256
        if 0 < step < 16:
            return False
        if step or (before and before.access_number != own.access_number):
            return True
        if self._thorough and own.identity:
            # This meter counts no accesses, so ask for each ID that it could hide.
            for other in _masks_behind(mask, own.identity.id):
                if await self._prober.acknowledges(other):
                    return True
        return False


def _with_digit(mask: Identity, place: int, digit: str) -> Identity:
    return replace(mask, id=mask.id[:place] + digit + mask.id[place + 1 :])


def _masks_behind(mask: Identity, id_: str) -> Iterator[Identity]:
    for place, own in enumerate(int(digit, 16) for digit in id_):
        for digit in range(own + 1, 10):
            if mask.id[place] == "F" and digit & own == own:
                yield _with_digit(mask, place, str(digit))
