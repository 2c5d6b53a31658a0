"""Find the meters on a bus, at each baud rate."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace

from ..errors import AnswerError
from ..link.frames import ANY_METER, DEFAULT_BAUD
from ..link.line import Line
from ..readout.readout import Readout, assemble
from ..records.header import Identity
from .dialogue import Dialogue
from .habits import Memory
from .pace import Pace
from .probes import Prober
from .reading import Reading, first_only
from .survey import Method, Sighting, Survey
from .target import Target

COMMON_BAUD_RATES = (DEFAULT_BAUD, 9600, 4800, 300)


@dataclass(frozen=True, kw_only=True)
class ScanStatus:
    """How a scan stands."""

    found: int
    baud: int
    """The rate that is being tried."""


Progress = Callable[[float], None]
Status = Callable[[ScanStatus], None]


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


async def scan(
    line: Line,
    memory: Memory,
    *,
    method: Method,
    bauds: Sequence[int],
    thorough: bool,
    window: float | None,
    progress: Progress,
    status: Status,
) -> ScanResult:
    """Scan each rate in turn. A meter that answers at several keeps the first."""
    scanner = _Scanner(line, progress, status)
    if line.optical and method != "primary" and bauds:
        target = Target(address=ANY_METER, baud=bauds[0], timeout=window)
        if result := await scanner.under_the_head(Dialogue(line, target, memory)):
            return result
    # Nearly all meters are at the first rate, and so is most of the work.
    weights = [3 * len(bauds), *[1] * (len(bauds) - 1)]
    for baud, weight in zip(bauds, weights, strict=False):
        prober = Prober(line, Pace(line, baud, window), thorough=thorough)
        await scanner.survey(prober, method, weight / sum(weights), thorough=thorough)
    return scanner.result()


class _Scanner:
    """Gathers the surveys of all rates, and reports on the way."""

    def __init__(self, line: Line, progress: Progress, status: Status) -> None:
        self._line = line
        self._progress = progress
        self._status = status
        self._done = self._reached = 0.0
        self._told: ScanStatus | None = None
        self._sightings: dict[object, tuple[Sighting, Pace]] = {}
        self._result = ScanResult()

    async def under_the_head(self, dialogue: Dialogue) -> ScanResult | None:
        """Read the one meter that an optical head can see, however drowsy it is."""
        target = dialogue.target
        self._report(0.0, 0, target.baud)
        try:
            async with self._line.turn(target.baud, window=target.timeout):
                await dialogue.restart()
                readout = await Reading(dialogue, first_only).ordinary()
        except AnswerError:
            return None
        self._report(1.0, 1, target.baud)
        known = asdict(readout.identity) if readout.identity else {}
        return ScanResult(meters=[_found(readout, replace(target, **known))])

    async def survey(
        self, prober: Prober, method: Method, share: float, *, thorough: bool
    ) -> None:
        def report(done: float) -> None:
            found = self._sightings.keys() | set(map(_key, survey.sightings()))
            self._report(self._done + share * done, len(found), prober.pace.baud)

        survey, result = (
            Survey(prober, thorough=thorough, progress=report),
            self._result,
        )
        report(0.0)
        try:
            await survey.run(method, is_first_rate=not self._done)
        except AnswerError:
            # Meters at one rate may take a request at another for noise, and reply so.
            if not self._sightings:
                raise
        else:
            self._note_doubts(survey, prober)
        for sighting in survey.sightings():
            self._sightings.setdefault(_key(sighting), (sighting, prober.pace))
        result.echo |= prober.echo
        report(1.0)
        self._done += share

    def _note_doubts(
        self,
        survey: Survey,
        prober: Prober,
    ) -> None:
        result, unresolved = self._result, survey.unresolved()
        result.unresolved = list(dict.fromkeys(result.unresolved + unresolved))
        result.only_ids |= survey.only_ids and bool(survey.sightings())
        # Where something answered late, finding nothing proves nothing.
        late = prober.still_late or (
            prober.has_restarted and not (survey.sightings() or unresolved)
        )
        doubts = {
            "unresolved": bool(unresolved),
            "late_answers": late,
            "lost_answers": survey.has_lost_one and not unresolved,
        }
        result.incomplete += [
            code
            for code, holds in doubts.items()
            if holds and code not in result.incomplete
        ]
        if late:
            result.timeout = prober.pace.suggested_timeout()

    def result(self) -> ScanResult:
        self._progress(1.0)
        crowding = Counter(sighting.address for sighting, _ in self._sightings.values())
        found = (
            _describe(sighting, pace, is_crowded=crowding[sighting.address] > 1)
            for sighting, pace in self._sightings.values()
        )
        meters = sorted(found, key=lambda m: (m.target.id or "", m.address or 0))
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
