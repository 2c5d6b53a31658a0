"""The wildcard search by secondary address."""

from collections.abc import Callable, Iterable, Sequence

from ..link.frames import MAX_PRIMARY
from ..records.header import MEDIA, Identity
from ..records.telegram import Telegram
from .masks import MEDIUM, Find, Trait, is_well_used, traits_of
from .pace import EVERYONE
from .probes import Miss, Place, Prober
from .rereading import Outcome, Rereader

LAST_DIGIT_FIRST = (7, 6, 5, 4, 3, 2, 1, 0)
# The IDs of one delivery differ in these places, and of a small one in the last two.
_DELIVERY = range(4, 8)
_SMALL_DELIVERY = range(6, 8)
# Reading a find alone and then its mask takes as long as this many silent probes.
_PROBES_PER_REREAD = 5


class SecondarySearch:
    """Splits a mask wherever answers collide. Only silence prunes a branch.

    A whole telegram can still be two meters', so each find is looked behind. One in
    use can hide another only by a chance checksum and an ID with all of its bits, so
    the IDs next to its own are asked for. A new one is checked in full.
    """

    def __init__(
        self,
        prober: Prober,
        order: Sequence[int],
        *,
        thorough: bool,
        knows_addresses: bool,
        progress: Callable[[float], None],
    ) -> None:
        self._prober = prober
        self._order = order
        self._thorough = thorough
        self._knows_addresses = knows_addresses
        self._progress = progress
        self._done = 0.0
        self._unchecked: list[Find] = []
        self._silent_before: set[Trait] = set()
        self._seen: set[Trait] = set()
        self._answering: dict[Identity, bool] = {}
        self._taken: set[tuple[Identity, Identity]] = set()
        self._rereader = Rereader(prober)
        self.found: dict[Identity, Telegram] = {}
        self.unresolved: list[str] = []
        """IDs at which answers still collide."""
        self.unexplained: list[Identity] = []
        """Masks that collide, although fewer than two meters were found in them."""

    @property
    def alone(self) -> bool | None:
        """Whether address 254 showed a lone find to be the only meter, if it told."""
        return self._rereader.alone

    async def run(self) -> None:
        """Search the whole bus."""
        await self._explore(EVERYONE, 0.8)
        while finds := self._unchecked:
            self._unchecked, share = [], (1 - self._done) / 2 / len(finds)
            by_reading = self._is_rereading_quicker(finds)
            for find in finds:
                if await self._hides_another(find, by_reading=by_reading):
                    del self.found[find.identity]
                    await self._split(find.mask, 0.0)
                self._advance(share)

    def _advance(self, share: float) -> None:
        self._done += share
        self._progress(self._done)

    async def _explore(self, mask: Identity, share: float) -> int:
        """Return how many meters fit the mask."""
        result = await self._prober.read(mask, patient=mask == EVERYONE)
        if result is not Miss.SILENCE and not await self._take(mask, result):
            return await self._split(mask, share)
        self._advance(share)
        return int(result is not Miss.SILENCE)

    async def _take(self, mask: Identity, result: Telegram | Miss) -> bool:
        """Note a find, if its own address selects it: a collision can look whole."""
        if not isinstance(result, Telegram):
            return False
        identity = result.identity or (None if "F" in mask.id else mask)
        if identity is None:
            return False
        is_news = identity not in self.found and (mask, identity) not in self._taken
        # A lone find is read by its own address in a moment anyway.
        if not (is_news and mask == EVERYONE) and not (
            mask.medium is not None or await self._rereader.selection_for(identity)
        ):
            return False
        if is_news:
            self._taken.add((mask, identity))
            self._unchecked.append(Find(mask, identity, result))
        self.found[identity] = result
        self._seen.update(traits_of(identity))
        return True

    async def _split(self, mask: Identity, share: float) -> int:
        await self._prober.pace.measure()
        place = next((n for n in self._order if mask.id[n] == "F"), None)
        if place is None:
            return await self._split_one_id(mask)
        digits = [Trait(place, digit) for digit in range(10)]
        counts = [await self._explore_with(mask, d, share / 10) for d in digits]
        total = sum(counts)
        if total < 2 and await self._take(mask, await self._prober.read(mask)):
            return 1
        # A collision takes two. The missing one has a hex digit, or its E5 was lost.
        if total < 2 or self._thorough:
            retry = [Trait(place, digit) for digit in range(10, 15)]
            if total < 2:
                retry += [d for d, n in zip(digits, counts, strict=True) if not n]
            for digit in retry:
                total += await self._explore(digit.added_to(mask), 0.0)
        if total < 2:
            self.unexplained.append(mask)
        # Counted as found, so that the levels above do not search for them again.
        return max(total, 2)

    async def _explore_with(self, mask: Identity, trait: Trait, share: float) -> int:
        if trait in self._silent_before and not await self._may_be_on_the_bus(trait):
            self._advance(share)
            return 0
        if not (count := await self._explore(trait.added_to(mask), share)):
            self._silent_before.add(trait)
        return count

    async def _may_be_on_the_bus(self, trait: Trait) -> bool:
        """Ask the whole bus once, which in a run of IDs spares asking each branch."""
        if self._thorough or trait in self._seen:
            return True
        return await self._answers(trait.added_to(EVERYONE))

    async def _split_one_id(self, mask: Identity) -> int:
        """Tell meters with one ID apart by their medium."""
        media = [Trait(MEDIUM, m).added_to(mask) for m in MEDIA if mask.medium is None]
        has_twin = any(map(self._answering.get, media))
        if not has_twin and await self._take(mask, await self._prober.read(mask)):
            return 1
        count = sum([await self._explore(medium, 0.0) for medium in media])
        if count < 2:
            self.unresolved.append(mask.id)
        return max(count, 2)

    def _is_rereading_quicker(self, finds: Sequence[Find]) -> bool:
        """New meters can be checked in two ways. Probes are shared by a run of IDs."""
        new = [find for find in finds if not is_well_used(find.telegram)]
        probes = {
            (trait, find.mask if trait in self._seen else None)
            for find in new
            for trait in find.traits_behind()
        }
        return self._thorough or len(new) * _PROBES_PER_REREAD < len(probes)

    async def _hides_another(self, find: Find, *, by_reading: bool) -> bool:
        in_full = self._thorough or not is_well_used(find.telegram)
        is_lone = find.mask == EVERYONE
        outcome = Outcome.UNCOUNTED
        if in_full and (by_reading or is_lone):
            outcome = await self._rereader.prove(find)
        ways: list[Place] = [find.identity] if is_lone and not in_full else []
        # Meters with one ID are set apart by giving them addresses.
        address = find.telegram.frame.address
        may_share_id = find.has_placeholder_id or (in_full and address > 0)
        if may_share_id and address <= MAX_PRIMARY and not self._knows_addresses:
            ways.append(address)
        if outcome is Outcome.TWIN or (
            ways and await self._rereader.shows_twin(find, ways)
        ):
            return True
        if outcome is Outcome.ALONE or (is_lone and not in_full):
            return False
        traits = find.traits_behind() if in_full else self._digits_nearby(find)
        for trait in traits:
            await self._prober.pace.measure()
            behind = trait.added_to(find.mask)
            if await self._may_be_on_the_bus(trait) and await self._answers(behind):
                return True
        return False

    def _digits_nearby(self, find: Find) -> Iterable[Trait]:
        head = find.identity.id[: _DELIVERY.start]
        has_company = sum(meter.id.startswith(head) for meter in self.found) > 1
        return find.digits_behind(_DELIVERY if has_company else _SMALL_DELIVERY)

    async def _answers(self, mask: Identity) -> bool:
        if mask not in self._answering:
            self._answering[mask] = await self._prober.acknowledges(mask)
        return self._answering[mask]
