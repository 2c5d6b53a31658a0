"""Find the meters on a bus, at each baud rate."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Literal

from ..errors import AnswerError
from ..link.frames import ANY_METER, DEFAULT_BAUD, MAX_PRIMARY
from ..link.line import Line
from ..readout.readout import assemble
from ..records.header import Identity
from ..records.telegram import Telegram
from .probes import LateAnswerError, Miss, Prober
from .secondary import LAST_DIGIT_FIRST, SecondarySearch
from .target import Target

COMMON_BAUD_RATES = (DEFAULT_BAUD, 9600, 4800, 300)

Method = Literal["auto", "primary", "secondary"]
Progress = Callable[[float], None]


@dataclass(frozen=True, kw_only=True)
class Found:
    """A meter, and the safest way to address it."""

    identity: Identity | None
    model: str | None
    address: int | None
    target: Target
    encrypted: bool = False


@dataclass(kw_only=True)
class ScanResult:
    """What a scan found."""

    meters: list[Found] = field(default_factory=list)
    unresolved: list[str] = field(default_factory=list)
    """Addresses and IDs at which several meters could not be told apart."""
    echo: bool = False
    """Whether the adapter echoed, which shows that it works."""


@dataclass(frozen=True)
class _Sighting:
    identity: Identity | None
    telegram: Telegram
    baud: int
    timeout: float | None
    selectable: bool


async def scan(
    line: Line,
    *,
    method: Method,
    bauds: Sequence[int],
    thorough: bool,
    window: float | None,
    progress: Progress,
) -> ScanResult:
    """Scan each rate in turn. A meter that answers at several keeps the first."""
    result = ScanResult()
    sightings: dict[object, _Sighting] = {}
    # Nearly all meters are at the first rate, and so is most of the work.
    shares = [3 * len(bauds), *[1] * (len(bauds) - 1)]
    reached = 0.0
    for n, baud in enumerate(bauds):

        def report(done: float, n: int = n) -> None:
            nonlocal reached
            share = (sum(shares[:n]) + shares[n] * min(done, 1.0)) / sum(shares)
            # A search that starts again must not turn the bar back.
            progress(reached := max(reached, share))

        prober = Prober(line, baud, 3 if thorough else 1, window)
        rate = _RateScan(prober, thorough, report)
        try:
            await rate.run(method, is_first_rate=n == 0)
        except AnswerError:
            # Meters at one rate may take a request at another for noise, and reply so.
            if not sightings:
                raise
        for sighting in rate.sightings:
            key = (
                sighting.identity.key
                if sighting.identity
                else sighting.telegram.frame.address
            )
            sightings.setdefault(key, sighting)
        result.unresolved += rate.unresolved
        result.echo |= prober.echo
        report(1.0)
    crowding = Counter(s.telegram.frame.address for s in sightings.values())
    found = (_describe(sighting, crowding) for sighting in sightings.values())
    result.meters = sorted(found, key=lambda meter: meter.target.id or "")
    result.unresolved = list(dict.fromkeys(result.unresolved))
    return result


class _RateScan:
    """The searches at one baud rate."""

    def __init__(self, prober: Prober, thorough: bool, progress: Progress) -> None:
        self._prober = prober
        self._thorough = thorough
        self._progress = progress
        self.sightings: list[_Sighting] = []
        self.unresolved: list[str] = []

    async def run(self, method: Method, *, is_first_rate: bool) -> None:
        if self._thorough or method == "primary":
            await self._prober.wait_for_all()
        try:
            await self._search(method, is_first_rate=is_first_rate)
        except LateAnswerError:
            await self._prober.wait_for_all()
            await self._search(method, is_first_rate=is_first_rate)

    async def _search(self, method: Method, *, is_first_rate: bool) -> None:
        if method == "primary":
            await self._primary(0.0)
        elif method == "auto" and self._thorough:
            await self._secondary(0.0, 0.5)
            # 251 addresses take minutes, so only where anything answers at all.
            alive = await self._prober.by_address(ANY_METER) is not Miss.SILENCE
            if is_first_rate or self.sightings or alive:
                await self._primary(0.5)
        else:
            await self._secondary(0.0, 1.0)
            if method == "auto" and not self.sightings and not self.unresolved:
                await self._unselectable()

    async def _unselectable(self) -> None:
        """Look for meters that know no secondary address."""
        result = await self._prober.by_address(ANY_METER)
        if isinstance(result, Telegram) and result.frame.address <= MAX_PRIMARY:
            # An overlap of several can pass for one, at an address that is empty.
            result = await self._prober.by_address(result.frame.address)
            if result is Miss.SILENCE:
                result = Miss.COLLISION
        if isinstance(result, Telegram):
            self._note(result.identity, result, selectable=False)
        elif result is Miss.COLLISION:
            await self._prober.wait_for_all()
            await self._primary(0.0)

    async def _secondary(self, start: float, share: float) -> None:
        # A few meters match only wildcards that trail.
        orders = [LAST_DIGIT_FIRST, LAST_DIGIT_FIRST[::-1]][: 1 + self._thorough]
        for n, order in enumerate(orders):

            def report(done: float, n: int = n) -> None:
                self._progress(start + share * (n + done) / len(orders))

            search = SecondarySearch(
                self._prober, order, thorough=self._thorough, progress=report
            )
            await search.run()
            for identity, telegram in search.found.items():
                self._note(identity, telegram, selectable=True)
            self.unresolved += [f"ID {id_}" for id_ in search.unresolved]

    async def _primary(self, start: float) -> None:
        answers: dict[int, Telegram | Miss] = {}
        for address in range(MAX_PRIMARY + 1):
            result = await self._prober.by_address(address)
            if result is Miss.COLLISION:
                result = await self._prober.by_address(address)
            if result is not Miss.SILENCE:
                answers[address] = result
            self._progress(start + (0.95 - start) * address / MAX_PRIMARY)
        if not self.sightings and not await self._are_unmistakable(answers):
            await self._secondary(0.95, 0.05)
        known = Counter(
            address
            for address, _ in {
                (s.telegram.frame.address, s.identity) for s in self.sightings
            }
        )
        for address, result in answers.items():
            if known[address] > 1:
                continue
            if isinstance(result, Telegram):
                self._note(result.identity, result, selectable=False)
            else:
                self.unresolved.append(f"address {address}")

    async def _are_unmistakable(self, answers: dict[int, Telegram | Miss]) -> bool:
        """Check each find by its full address: a collision can pass the checksum."""
        for address, result in answers.items():
            # New meters all have address 0, and their overlap can be one of them.
            if address == 0 or not isinstance(result, Telegram):
                return False
            if result.identity and not await self._prober.acknowledges(result.identity):
                return False
        return True

    def _note(
        self, identity: Identity | None, telegram: Telegram, *, selectable: bool
    ) -> None:
        prober = self._prober
        self.sightings.append(
            _Sighting(identity, telegram, prober.baud, prober.timeout, selectable)
        )


def _describe(sighting: _Sighting, crowding: Counter[int]) -> Found:
    readout = assemble([sighting.telegram])
    address = readout.address
    # A primary address costs a battery less, but 0 is where new meters turn up.
    by_id = sighting.selectable and (not address or crowding[address] > 1)
    target = Target(
        address=None if by_id else ANY_METER if address is None else address,
        **(asdict(sighting.identity) if sighting.identity else {}),
        baud=sighting.baud,
        timeout=sighting.timeout and round(sighting.timeout, 2),
    )
    return Found(
        identity=sighting.identity,
        model=readout.model,
        address=address,
        target=target,
        encrypted=sighting.telegram.encrypted,
    )
