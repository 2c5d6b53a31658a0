"""The search for meters: where to start reading, and how to read its log.

M-Bus has no request for "who is there?". A master can only ask whether anyone has
a given primary address, or an ID that fits a mask such as FFFFFF4F, in which F is
any digit. One such question is a probe. It brings silence, one whole telegram, or a
collision of several. Asking by ID is quicker, and finds new meters, which all have
address 0. Asking all 251 addresses takes a minute, and finds meters that share an ID
or ignore selections.

This file repeats the search at each baud rate and gathers the result. `survey` decides
between IDs and addresses, `secondary` narrows the masks, `rereading` uncovers a meter
that hides behind another, `probes` asks, and `pace` decides how long to wait.

For example, meters 63940045 and 63940046 give this debug log, among the wire's bytes:

    searching at 2400 baud: auto
    probe of ID FFFFFFFF: collision
    splitting ID FFFFFFFF at digit 8
    probe of ID FFFFFFF0: silence
    ...
    probe of ID FFFFFFF5: meter 63940045 at address 0
    found 63940045
    ...
    2 meters in all; doubts: none
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace

from ..errors import AnswerError, PortError
from ..link.frames import ANY_METER, DEFAULT_BAUD
from ..link.line import Line
from ..readout.readout import Readout, assemble
from ..records.header import Identity
from .dialogue import Dialogue
from .habits import Memory
from .log import log
from .pace import Pace
from .probes import Prober
from .reading import first_only, read_ordinary
from .survey import Method, Sighting, Survey
from .target import Target

COMMON_BAUD_RATES = (DEFAULT_BAUD, 9600, 4800, 300)


@dataclass(frozen=True, kw_only=True)
class ScanStatus:
    """How a scan stands."""

    found: int
    baud: int
    """The rate that is being tried."""


@dataclass(frozen=True, kw_only=True)
class Found:
    """A meter, and the safest way to address it alone."""

    identity: Identity | None
    model: str | None
    address: int | None
    target: Target
    encrypted: bool = False
    readout: Readout = field(default_factory=lambda: assemble([]), compare=False)
    """The telegram that it answered with."""


@dataclass(kw_only=True)
class ScanResult:
    """What a scan found."""

    meters: list[Found] = field(default_factory=list)
    unresolved: list[str] = field(default_factory=list)
    """Addresses and IDs at which several meters could not be told apart."""
    echo: bool = False
    """Whether the adapter echoed, which shows that it works."""
    incomplete: list[str] = field(default_factory=list)
    """Why meters may be missing: `unresolved`, `late_answers` or `lost_answers`."""
    timeout: float | None = None
    """The timeout to search with after `late_answers`."""
    only_ids: bool = False
    """Whether a meter that cannot be selected by its ID would have been passed over."""


class Scanner:
    """Gathers the surveys of all rates, and reports on the way."""

    def __init__(
        self,
        line: Line,
        memory: Memory,
        progress: Callable[[float], None] | None,
        status: Callable[[ScanStatus], None] | None,
    ) -> None:
        self._line = line
        self._memory = memory
        self._progress = progress or (lambda _: None)
        self._status = status or (lambda _: None)
        self._done = self._reached = 0.0
        self._told: ScanStatus | None = None
        self._sightings: dict[object, tuple[Sighting, Pace]] = {}
        self._result = ScanResult()

    async def run(
        self, method: Method, bauds: Sequence[int], wait: float | None, thorough: bool
    ) -> ScanResult:
        """Scan each rate in turn. A meter that answers at several keeps the first."""
        if self._line.optical and method != "primary" and bauds:
            target = Target(address=ANY_METER, baud=bauds[0], timeout=wait)
            if result := await self._under_the_head(target):
                return result
        # Nearly all meters are at the first rate, and so is most of the work.
        weights = [3 * len(bauds), *[1] * (len(bauds) - 1)]
        for baud, weight in zip(bauds, weights, strict=False):
            log(self._line, "searching at %d baud: %s", baud, method)
            prober = Prober(self._line, baud, wait, thorough=thorough)
            await self._survey(prober, method, weight / sum(weights))
        return self._finish()

    async def _under_the_head(self, target: Target) -> ScanResult | None:
        """Read the one meter that an optical head can see, with a read's patience."""
        dialogue = Dialogue(self._line, target, self._memory)
        self._report(0.0, 0, target.baud)
        try:
            async with self._line.turn(target.baud, window=target.timeout):
                await dialogue.restart()
                readout = await read_ordinary(dialogue, first_only)
        except AnswerError as err:
            log(self._line, "no meter under the optical head: %s", err.code)
            return None
        self._report(1.0, 1, target.baud)
        known = asdict(readout.identity) if readout.identity else {}
        return ScanResult(meters=[_found(readout, replace(target, **known))])

    async def _survey(self, prober: Prober, method: Method, share: float) -> None:
        def report(done: float) -> None:
            found = self._sightings.keys() | set(map(_key, survey.sightings()))
            self._report(self._done + share * done, len(found), prober.pace.baud)

        survey = Survey(prober, report)
        report(0.0)
        try:
            await survey.run(method, is_first_rate=not self._done)
        except AnswerError:
            # Meters that were found at one rate may answer another rate with noise.
            if not self._sightings:
                raise
            log(self._line, "only noise at this rate")
        except PortError as err:
            if err.code != "port_settings" or not self._done:
                raise
            log(self._line, "the port cannot do this rate")
        else:
            self._note_doubts(survey, prober)
        for sighting in survey.sightings():
            self._sightings.setdefault(_key(sighting), (sighting, prober.pace))
        self._result.echo |= prober.echo
        report(1.0)
        self._done += share

    def _note_doubts(self, survey: Survey, prober: Prober) -> None:
        result, unresolved = self._result, survey.unresolved()
        result.unresolved = list(dict.fromkeys(result.unresolved + unresolved))
        result.only_ids |= survey.only_ids and bool(survey.sightings())
        # Where something answered late, finding nothing proves nothing.
        is_empty = not (survey.sightings() or unresolved)
        late = prober.still_late or (prober.restarts > 0 and is_empty)
        doubts = {
            "unresolved": bool(unresolved),
            "late_answers": late,
            "lost_answers": survey.has_unexplained_collision and not unresolved,
        }
        codes = result.incomplete + [code for code in doubts if doubts[code]]
        result.incomplete = list(dict.fromkeys(codes))
        if late:
            result.timeout = prober.pace.suggested_timeout()

    def _finish(self) -> ScanResult:
        self._progress(1.0)
        crowding = Counter(sighting.address for sighting, _ in self._sightings.values())
        found = (
            _describe(sighting, pace, is_crowded=crowding[sighting.address] > 1)
            for sighting, pace in self._sightings.values()
        )
        meters = sorted(found, key=lambda m: (m.target.id or "", m.address or 0))
        doubts = ", ".join(self._result.incomplete + self._result.unresolved) or "none"
        log(
            self._line,
            "%d meters in all; doubts: %s",
            len(meters),
            doubts,
        )
        return replace(self._result, meters=meters)

    def _report(self, done: float, found: int, baud: int) -> None:
        # A search that starts again must not turn the bar back.
        self._reached = max(self._reached, min(done, 1.0))
        self._progress(self._reached)
        if (status := ScanStatus(found=found, baud=baud)) != self._told:
            self._told = status
            self._status(status)


def _key(sighting: Sighting) -> object:
    return sighting.identity, sighting.address


def _describe(sighting: Sighting, pace: Pace, *, is_crowded: bool) -> Found:
    readout = assemble([sighting.telegram])
    address = readout.address
    # A primary address costs a battery less, but 0 is where new meters turn up.
    by_id = sighting.by_id and (not address or is_crowded or not sighting.by_address)
    target = Target(
        address=None if by_id else ANY_METER if address is None else address,
        **(asdict(sighting.identity) if sighting.identity else {}),
        baud=pace.baud,
        timeout=pace.timeout and round(pace.timeout, 2),
    )
    return _found(replace(readout, identity=sighting.identity), target)


def _found(readout: Readout, target: Target) -> Found:
    return Found(
        identity=readout.identity,
        model=readout.model,
        address=readout.address,
        target=target,
        encrypted=readout.telegrams[0].encrypted,
        readout=readout,
    )
