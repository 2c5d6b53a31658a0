"""The wildcard search by secondary address."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import prod
from typing import NamedTuple

from ..records.header import MEDIA, Identity
from ..records.telegram import Telegram
from ..records.vif import TOTALS
from .probes import EVERYONE, Miss, Prober

LAST_DIGIT_FIRST = (7, 6, 5, 4, 3, 2, 1, 0)
_DIGITS = "0123456789"
_HEX_DIGITS = "ABCDE"
# Looking behind a find costs two more reads. On a small bus, a quick search has
# this many of those to spend, less one for each split that it had to make.
_SPOT_CHECKS = 7
_SMALL_BUS = 10
_DELIVERY_DIGITS = 5
_WELL_USED_BITS = 12


class _Find(NamedTuple):
    mask: Identity
    identity: Identity
    telegram: Telegram

    @property
    def could_hide(self) -> int:
        """How many IDs that fit the mask would overlap into this one."""
        places = zip(self.mask.id, self.identity.id, strict=True)
        return prod(1 + len(_digits_behind(own)) for fits, own in places if fits == "F")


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
        self._splits = 0
        self._check_all = thorough
        self._unchecked: list[_Find] = []
        self.found: dict[Identity, Telegram] = {}
        self.unresolved: list[str] = []
        """IDs at which answers still collide."""

    async def run(self) -> None:
        """Search the whole bus."""
        await self._explore(EVERYONE, 0.9)
        self._check_all |= _is_patchy_delivery([meter.id for meter in self.found])
        # In a run of IDs, the first of these hides a meter if any does.
        suspects = sorted(self._unchecked, key=lambda f: (-f.could_hide, f.identity.id))
        spot_checks = _SPOT_CHECKS - self._splits
        for n, find in enumerate(suspects):
            if n >= spot_checks and not self._check_all:
                break
            if not await self._stands_alone(find):
                await self._split(find.mask, 0.0)
            self._advance(0.1 / len(suspects))
        await self._prober.slow_down()

    def _advance(self, share: float) -> None:
        self._done += share
        self._progress(self._done)

    async def _explore(self, mask: Identity, share: float) -> int:
        """Return how many meters fit the mask."""
        result = await self._prober.by_mask(mask)
        count = 0
        if result is not Miss.SILENCE:
            if result is Miss.COLLISION or not await self._confirm(mask, result):
                return await self._split(mask, share)
            count = 1
        self._advance(share)
        return count

    async def _split(self, mask: Identity, share: float) -> int:
        place = next((n for n in self._order if mask.id[n] == "F"), None)
        if place is None:
            return await self._same_id(mask)
        if not self._splits:
            await self._prober.hurry()
        self._splits += 1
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
        find = _Find(mask, identity, telegram)
        self._check_all |= len(self.found) >= _SMALL_BUS
        if mask == EVERYONE and not self._check_all and _is_well_used(telegram):
            return await self._is_the_only_one(find)
        later = not self._check_all and mask != EVERYONE
        if later and await self._prober.acknowledges(identity):
            self._unchecked.append(find)
            self.found[identity] = telegram
            return True
        return await self._stands_alone(find)

    async def _is_the_only_one(self, find: _Find) -> bool:
        """Ask everyone once more, for a sleeper or a checksum that fitted by chance."""
        again = await self._prober.by_mask(EVERYONE)
        same = isinstance(again, Telegram) and again.identity == find.identity
        if same and await self._prober.acknowledges(find.identity):
            self.found[find.identity] = find.telegram
            return True
        return await self._stands_alone(find)

    async def _stands_alone(self, find: _Find) -> bool:
        """Note the meter, if it exists and is the only one that fits its mask."""
        if (own := await self._read_alone(find.identity)) is None:
            return False
        if "F" in find.mask.id and await self._hides_another(find, own):
            self._check_all = True
            return False
        self.found[find.identity] = own
        return True

    async def _read_alone(self, identity: Identity) -> Telegram | None:
        # Some meters refuse their own manufacturer, version or medium.
        for mask in (identity, Identity(identity.id), identity):
            if isinstance(result := await self._prober.by_mask(mask), Telegram):
                return result
        return None

    async def _hides_another(self, find: _Find, own: Telegram) -> bool:
        """Look for a meter whose every bit is masked by this one's zeros.

        New meters of one delivery can overlap into exactly one of their telegrams.
        Having been read alone, that one has counted an access more than the other,
        so the overlap no longer comes out right.
        """
        again = await self._prober.by_mask(find.mask)
        if again is Miss.SILENCE:
            return False
        if again is Miss.COLLISION or again.identity != own.identity:
            return True
        step = ((again.access_number or 0) - (own.access_number or 0)) % 256
        if 0 < step < 16:
            return False
        if step or find.telegram.access_number != own.access_number:
            return True
        if self._thorough:
            # This meter counts no accesses, so ask for each ID that it could hide.
            for other in _masks_behind(find.mask, find.identity.id):
                if await self._prober.acknowledges(other):
                    return True
        return False


def _is_well_used(telegram: Telegram) -> bool:
    """Whether its totals have too many bits set for another meter's to have them all."""
    totals = b"".join(r.data for r in telegram.records if r.quantity in TOTALS)
    return int.from_bytes(totals).bit_count() >= _WELL_USED_BITS


def _with_digit(mask: Identity, place: int, digit: str) -> Identity:
    return replace(mask, id=mask.id[:place] + digit + mask.id[place + 1 :])


def _digits_behind(digit: str) -> list[str]:
    """Return the other digits that have all of this one's bits."""
    own = int(digit, 16)
    return [str(other) for other in range(own + 1, 10) if other & own == own]


def _masks_behind(mask: Identity, id_: str) -> Iterator[Identity]:
    for place, own in enumerate(id_):
        if mask.id[place] == "F":
            yield from (_with_digit(mask, place, d) for d in _digits_behind(own))


def _is_patchy_delivery(ids: Sequence[str]) -> bool:
    """Tell IDs that are close but not a run, where any meter may hide another."""
    if len({id_[:_DELIVERY_DIGITS] for id_ in ids}) == len(ids):
        return False
    if not "".join(ids).isdecimal():
        return True
    return int(max(ids)) - int(min(ids)) >= len(ids)
