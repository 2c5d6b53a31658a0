"""The search by ID: narrow a mask until one meter answers it.

It starts with FFFFFFFF, which fits all. Wherever answers collide, one more digit is
fixed, from the last to the first, since the IDs of one delivery differ at the end. Only
silence ends a branch. For example, 63940045 and 63940046 collide at FFFFFFFF. Of the
ten masks FFFFFFF0 to FFFFFFF9, two bring a telegram each, and the search is done.

A whole telegram can still be two meters' (see `masks`), so each find is checked. New
meters send nearly the same bytes, and hide each other easily: they are read again (see
`rereading`), or every digit and medium that could hide is probed. A used meter's totals
make hiding unlikely, so only the IDs next to its own are probed. If the check shows a
second meter, the mask is split after all.
"""

from collections.abc import Callable, Sequence

from ..link.frames import MAX_PRIMARY
from ..records.header import MEDIA, Identity
from ..records.telegram import Telegram
from .log import log
from .masks import MEDIUM, PLACEHOLDER_IDS, Find, Trait, is_well_used, traits_of
from .pace import EVERYONE
from .probes import Miss, Place, Prober, name_of
from .rereading import Rereader, RereadResult

LAST_DIGIT_FIRST = (7, 6, 5, 4, 3, 2, 1, 0)
# The IDs of one delivery differ in these positions, and of a small one in the last two.
_DELIVERY = range(4, 8)
_SMALL_DELIVERY = range(6, 8)
# The meters of a delivery share their probes, which take as long as ten rereadings.
_LARGE_DELIVERY = 10


class SecondarySearch:
    """One pass over the bus, which fixes the digits in the given order."""

    def __init__(
        self,
        prober: Prober,
        order: Sequence[int],
        *,
        knows_addresses: bool,
        progress: Callable[[float], None],
    ) -> None:
        self._prober = prober
        self._order = order
        self._line = prober.line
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
            for find in finds:
                if await self._hides_another(find):
                    log(self._line, "another meter hides behind %s", find.identity.id)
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
            log(self._line, "%s was only an overlap of others", identity.id)
            return False
        if is_news:
            log(self._line, "found %s", identity.id)
            self._taken.add((mask, identity))
            self._unchecked.append(Find(mask, identity, result))
        self.found[identity] = result
        self._seen.update(traits_of(identity))
        return True

    async def _split(self, mask: Identity, share: float) -> int:
        await self._prober.pace.measure()
        position = next((n for n in self._order if mask.id[n] == "F"), None)
        if position is None:
            return await self._split_one_id(mask)
        log(self._line, "splitting %s at digit %d", name_of(mask), position + 1)
        digits = [Trait(position, digit) for digit in range(10)]
        counts = [await self._explore_with(mask, d, share / 10) for d in digits]
        total = sum(counts)
        if total < 2 and await self._was_only_noise(mask):
            return 1
        # A collision means two meters. A missing one has a hex digit, or lost its E5.
        if total < 2 or self._prober.thorough:
            retry = [Trait(position, digit) for digit in range(10, 15)]
            if total < 2:
                retry += [d for d, n in zip(digits, counts, strict=True) if not n]
            for digit in retry:
                total += await self._explore(digit.added_to(mask), 0.0)
        if total < 2:
            log(self._line, "no two meters explain the collision at %s", name_of(mask))
            self.unexplained.append(mask)
        # Counted as found, so that the levels above do not search for them again.
        return max(total, 2)

    async def _was_only_noise(self, mask: Identity) -> bool:
        """Read a mask that collided twice more: twins can look whole at any one read."""
        for _ in range(2):
            if not await self._take(mask, await self._prober.read(mask)):
                return False
        return True

    async def _explore_with(self, mask: Identity, trait: Trait, share: float) -> int:
        if trait in self._silent_before and not await self._may_be_on_the_bus(trait):
            self._advance(share)
            return 0
        if not (count := await self._explore(trait.added_to(mask), share)):
            self._silent_before.add(trait)
        return count

    async def _may_be_on_the_bus(self, trait: Trait) -> bool:
        """Ask once whether any meter has this trait. If none has, all branches skip it."""
        if self._prober.thorough or trait in self._seen:
            return True
        return await self._answers(trait.added_to(EVERYONE))

    async def _split_one_id(self, mask: Identity) -> int:
        """Tell meters with one ID apart by their medium."""
        media = [Trait(MEDIUM, m).added_to(mask) for m in MEDIA if mask.medium is None]
        has_twin = any(map(self._answering.get, media))
        if not has_twin and await self._was_only_noise(mask):
            return 1
        count = sum([await self._explore(medium, 0.0) for medium in media])
        if count < 2:
            self.unresolved.append(mask.id)
        return max(count, 2)

    async def _hides_another(self, find: Find) -> bool:
        thorough, identity = self._prober.thorough, find.identity
        in_full = thorough or not is_well_used(find.telegram)
        is_lone = find.mask == EVERYONE
        head = identity.id[: _DELIVERY.start]
        delivery = sum(meter.id.startswith(head) for meter in self.found)
        rereads = thorough or (in_full and delivery <= _LARGE_DELIVERY)
        outcome = await self._rereader.prove(find) if rereads else None
        ways: list[Place] = [identity] if is_lone and not in_full else []
        # Installers give meters with one ID different addresses, so read by that too.
        address = find.telegram.frame.address
        may_share_id = identity.id in PLACEHOLDER_IDS or (in_full and address > 0)
        if may_share_id and address <= MAX_PRIMARY and not self._knows_addresses:
            ways.append(address)
        if outcome is RereadResult.TWIN or (
            ways and await self._rereader.shows_twin(find, ways)
        ):
            return True
        if outcome is RereadResult.ALONE or (is_lone and not in_full):
            return False
        nearby = _DELIVERY if delivery > 1 else _SMALL_DELIVERY
        for trait in find.traits_behind() if in_full else find.digits_behind(nearby):
            await self._prober.pace.measure()
            behind = trait.added_to(find.mask)
            if await self._may_be_on_the_bus(trait) and await self._answers(behind):
                return True
        return False

    async def _answers(self, mask: Identity) -> bool:
        if mask not in self._answering:
            self._answering[mask] = await self._prober.really_acknowledges(mask)
        return self._answering[mask]
