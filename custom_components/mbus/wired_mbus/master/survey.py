"""The searches at one baud rate, and which of them a bus calls for.

The search by ID comes first, unless addresses were asked for. All addresses follow only
if the IDs leave something unexplained. For example, two meters with one ID at addresses
1 and 2 overlap into a telegram from address 0. Nobody answers at 0, which gives it away.
The search by address in turn calls the one by ID wherever an answer may be an overlap.
"""

from collections import Counter
from collections.abc import Callable
from functools import reduce
from operator import and_
from typing import Literal, NamedTuple

from ..link.frames import ANY_METER, MAX_PRIMARY
from ..link.line import now
from ..link.timing import LONGEST_WINDOW
from ..records.header import Identity
from ..records.telegram import Telegram
from .log import log
from .masks import is_well_used
from .probes import Miss, Prober, StartAgainError
from .secondary import LAST_DIGIT_FIRST, SecondarySearch

Method = Literal["auto", "primary", "secondary"]


class Sighting(NamedTuple):
    """A meter, and the ways that reach it alone."""

    identity: Identity | None
    telegram: Telegram
    by_id: bool
    by_address: bool

    @property
    def address(self) -> int:
        """The primary address that it answered with."""
        return self.telegram.frame.address


class Survey:
    """Asks by ID, by address or both. Either search calls the other where it must."""

    def __init__(self, prober: Prober, progress: Callable[[float], None]) -> None:
        self._prober = prober
        self._thorough = prober.thorough
        self._progress = progress
        self._searches: list[SecondarySearch] = []
        self._answers: dict[int, Telegram | Miss] = {}
        self._asked_addresses = False
        self._empty: set[int] = set()
        self._several = False
        """Whether answers collided at address 254."""

    async def run(self, method: Method, *, is_first_rate: bool) -> None:
        """Search until one pass has had no late or lost answer, or the restarts run out."""
        if self._thorough or method == "primary":
            await self._prober.pace.wait_for_all()
        while True:
            try:
                slowest_due = now() + LONGEST_WINDOW
                await self._search(method, is_first_rate=is_first_rate)
                if is_first_rate and not self.sightings():
                    await self._prober.await_stragglers(LONGEST_WINDOW)
                elif method == "auto" and self.sightings():
                    await self._prober.await_stragglers(slowest_due - now())
                return await self._prober.finish()
            except StartAgainError:
                log(self._prober.line, "starting the search again")
                self._searches, self._answers, self._empty = [], {}, set()
                self._asked_addresses = self._several = False
                await self._prober.recover()

    @property
    def only_ids(self) -> bool:
        """Whether a meter that no ID selects would have gone unnoticed."""
        return not self._asked_addresses and not any(s.alone for s in self._searches)

    @property
    def has_unexplained_collision(self) -> bool:
        """Whether answers collide somewhere that fewer than two meters explain."""
        sightings = self.sightings()
        known = [s.identity for s in sightings if s.identity]
        several = self._several or any(s.alone is False for s in self._searches)
        return (several and len(sightings) < 2) or any(
            sum(map(mask.covers, known)) < 2
            for search in self._searches
            for mask in search.unexplained
        )

    def sightings(self) -> list[Sighting]:
        """Merge what the searches have found so far."""
        selected = {i: t for i, t in self._selected.items() if not self._twins(t)}
        crowding = Counter(telegram.frame.address for telegram in selected.values())
        sightings = []
        for address, answer in self._answers.items():
            if isinstance(answer, Telegram) and not crowding[address]:
                sightings.append(Sighting(answer.identity, answer, False, True))
        twins = {sighting.identity for sighting in sightings}
        for identity, telegram in selected.items():
            address = telegram.frame.address
            own = crowding[address] == 1 and self._is_own(address, telegram)
            sightings.append(Sighting(identity, telegram, identity not in twins, own))
        return sightings

    def unresolved(self) -> list[str]:
        """Name the IDs and addresses at which meters cannot be told apart."""
        sightings = self.sightings()
        ids = Counter(s.identity.id for s in sightings if s.identity)
        addresses = Counter(s.address for s in sightings)
        reached = {ANY_METER} | {s.address for s in sightings if s.by_address}
        return [
            *(f"ID {i}" for s in self._searches for i in s.unresolved if ids[i] < 2),
            *(
                f"ID {identity.id}"
                for identity, telegram in self._selected.items()
                if (twins := self._twins(telegram))
                # The overlap lacks bits that all known twins have: there is one more.
                and reduce(and_, twins) != telegram.frame.address
            ),
            *(
                f"address {address}"
                for address in self._answers
                if address not in reached and addresses[address] < 2
            ),
        ]

    @property
    def _selected(self) -> dict[Identity, Telegram]:
        return {i: t for search in self._searches for i, t in search.found.items()}

    def _twins(self, telegram: Telegram) -> list[int]:
        """Return the addresses of the meters whose overlap a find by ID is, if any."""
        if telegram.identity is None or self._is_own(telegram.frame.address, telegram):
            return []
        return [
            address
            for address, answer in self._answers.items()
            if isinstance(answer, Telegram) and answer.identity == telegram.identity
        ]

    def _is_own(self, address: int, telegram: Telegram) -> bool:
        answer = self._answers.get(address, telegram)
        return (
            address not in self._empty
            and address <= MAX_PRIMARY
            and isinstance(answer, Telegram)
            and answer.identity == telegram.identity
        )

    async def _search(self, method: Method, *, is_first_rate: bool) -> None:
        if method == "primary":
            await self._primary(0.0, 0.95)
            if not await self._are_unmistakable():
                await self._secondary(0.95, 0.05)
            return
        both = method == "auto" and self._thorough
        await self._secondary(0.0, 0.5 if both else 0.9)
        wanted = await self._ids_fall_short()
        if both and (is_first_rate or self._selected):
            wanted = True
        elif method == "auto" and not wanted and not self._selected:
            # 251 addresses take a minute, so only where anything else answers.
            self._several = await self._any_meter()
            wanted = self._several or (both and bool(self._answers))
        if wanted:
            await self._primary(*((0.5, 0.5) if both else (0.9, 0.1)))

    async def _ids_fall_short(self) -> bool:
        """Look for signs of meters that share an ID, or that no ID selects."""
        for address in {t.frame.address for t in self._selected.values()}:
            if address <= MAX_PRIMARY and not await self._prober.acknowledges(
                address, expected=True
            ):
                self._empty.add(address)
        return bool(self._empty or self.unresolved() or self.has_unexplained_collision)

    async def _any_meter(self) -> bool:
        """Note a lone meter that no ID selects, and tell whether there are several."""
        first = await self._prober.read(ANY_METER, patient=True)
        if not isinstance(first, Telegram):
            return first is Miss.COLLISION
        address = first.frame.address
        if address > MAX_PRIMARY:
            address = ANY_METER
        # Several can look like one. Reading it alone puts any others out of step.
        for place in (address, ANY_METER):
            again = await self._prober.read(place, patient=True)
            if not isinstance(again, Telegram) or again.identity != first.identity:
                return True
        self._answers[address], self._asked_addresses = first, True
        return False

    async def _secondary(self, start: float, share: float) -> None:
        # A few meters match only wildcards that trail.
        orders = [LAST_DIGIT_FIRST, LAST_DIGIT_FIRST[::-1]]
        part = share / (1 + self._thorough)
        for n, order in enumerate(orders):
            if n and not self._thorough and not self._searches[-1].unexplained:
                break

            def report(done: float, n: int = n) -> None:
                self._progress(start + min(share, part * (n + done)))

            search = SecondarySearch(
                self._prober,
                order,
                knows_addresses=self._asked_addresses or self._thorough,
                progress=report,
            )
            self._searches.append(search)
            await search.run()

    async def _primary(self, start: float, share: float) -> None:
        pace = self._prober.pace
        if not pace.careful:
            allowed = pace.full_window
            await pace.wait_for_all()
            if pace.full_window > allowed:
                # The search by ID did not wait long enough.
                raise StartAgainError
        log(self._prober.line, "asking every primary address")
        self._answers = {}
        for address in range(MAX_PRIMARY + 1):
            result = await self._prober.read(address)
            if result is Miss.COLLISION:
                result = await self._prober.read(address)
            if result is Miss.SILENCE:
                self._empty.add(address)
            else:
                self._answers[address] = result
            self._progress(start + share * address / MAX_PRIMARY)
        self._asked_addresses = True

    async def _are_unmistakable(self) -> bool:
        """Check each find by its full address: a collision can pass the checksum."""
        for address, result in self._answers.items():
            # New meters share an address, and their overlap can be one of them.
            if address == 0 or not isinstance(result, Telegram):
                return False
            if result.identity and not (
                is_well_used(result)
                and await self._prober.acknowledges(result.identity)
            ):
                return False
        return True
