"""Check a meter's statistics when there is cause to, and carry out the planner's work."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, field
import logging
from typing import NamedTuple

from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    EVENT_RECORDER_5MIN_STATISTICS_GENERATED,
)
from homeassistant.core import Event, State, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..config.roster import sensor_of
from ..const import DOMAIN
from ..messages.issues import Issue
from ..wired_mbus.meter import Origin
from .cost.memory import PricedSpan
from .cost_follower import CostFollower, CostOutcome
from .ledger import (
    MISTAKEN_FOR,
    Ledger,
    RecorderError,
    async_correct_unit,
    async_wait_for_recorder,
)
from .memory import StatisticMemory
from .planner import Findings, check
from .rows import (
    COMPILED,
    HOUR,
    PERIOD,
    Fetch,
    Mend,
    Rows,
    Work,
    hour_closed_by,
    hour_of,
)
from .source import (
    Reason,
    RecordedMeter,
    has_wrong_dates,
    recorded_sensor,
    sensor_state,
)
from .track import Track

_LOGGER = logging.getLogger(__name__)

_ROUTINE = 6 * HOUR
_ATTEMPTS = 3
# One sensor at a time, so that 250 meters do not crowd out the recorder's own work.
_TURN: HassKey[asyncio.Lock] = HassKey(f"{DOMAIN}_statistics_turn")


@dataclass
class CheckResult:
    """What became of one total's check."""

    obstacle: Reason | None = None
    readings: list[float] = field(default_factory=list)
    """The times of the stored and entered readings that were newly put in."""
    left_out: list[tuple[float, float]] = field(default_factory=list)
    """Where readings lie too far apart to share out what was used between them."""
    cost: CostOutcome | None = None


class _Basis(NamedTuple):
    """What a total's statistic rests on. Any change is cause for a check."""

    entity_id: str
    has_value: bool
    book_id: str
    revision: int
    is_automatic: bool


@dataclass
class _Watch:
    """A total that is being recorded."""

    basis: _Basis
    waits_since: float | None
    """When it had cause for a check, until the recorder's rows have passed that."""
    is_due: bool = True
    """Whether there is news for it: that cause, or the recorder's next rows."""


class Keeper:
    """Keeps the statistics of one meter's totals true."""

    def __init__(self, source: RecordedMeter) -> None:
        self.source, self._hass = source, source.hass
        self._busy = asyncio.Lock()
        self._task: asyncio.Task[None] | None = None
        self._again = False
        self._watches: dict[str, _Watch] = {}
        self._has_news = False
        self._routine = self._looked_at = 0.0
        self._must_save = False
        self._listeners = [
            self._hass.bus.async_listen(
                EVENT_RECORDER_5MIN_STATISTICS_GENERATED, self._async_compiled
            ),
            self._hass.bus.async_listen(
                er.EVENT_ENTITY_REGISTRY_UPDATED, self._async_renamed, self._is_rename
            ),
        ]

    @callback
    def async_stop(self) -> None:
        """Look no more."""
        for stop_listening in self._listeners:
            stop_listening()
        if self._task:
            self._task.cancel()

    @callback
    def _async_compiled(self, _event: object) -> None:
        self._note_news()
        self.async_look()

    def _note_news(self) -> None:
        self._has_news = True
        for watch in self._watches.values():
            watch.is_due = watch.waits_since is not None

    @callback
    def _is_rename(self, data: er.EventEntityRegistryUpdatedData) -> bool:
        old = data.get("old_entity_id")
        memories = self.source.memories.values()
        return old is not None and any(one.statistic_id == old for one in memories)

    @callback
    def _async_renamed(self, event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        """Look as soon as the sensor is there under its new ID, before the recorder does."""

        @callback
        def appeared(_: object) -> None:
            self._listeners.remove(stop_listening)
            stop_listening()
            self.async_look()

        entity_id = event.data["entity_id"]
        stop_listening = async_track_state_change_event(self._hass, entity_id, appeared)
        self._listeners.append(stop_listening)
        self.async_look()

    @callback
    def async_look(self) -> None:
        """Call this after every read."""
        self._again = True
        if self._task is None or self._task.done():
            # Not eager: the sensors have yet to hear of a read.
            self._task = self._hass.async_create_background_task(
                self._async_check_all(),
                f"{self.source.subentry.title} statistics",
                eager_start=False,
            )

    def memory(self, key: str) -> StatisticMemory:
        """Return what is remembered of a total's statistic."""
        return self.source.memories.setdefault(key, StatisticMemory())

    async def async_import(
        self, *, estimate: bool = False, prices: Mapping[str, PricedSpan] | None = None
    ) -> dict[str, CheckResult]:
        """Fill the past and all holes of each total that is being recorded."""
        if not self.source.settings.write_statistics:
            return {}
        async with self._busy:
            bases = self._bases()
            keys = list(bases)
            # Saved first, so that an import that is cut short goes on by itself.
            for key in keys:
                self.memory(key).ask_to_fill(_now(), estimate=estimate)
                self.memory(key).past_is_in = False
                self.memory(key).cost.ask((prices or {}).get(key))
                self._watches[key] = _Watch(bases[key], _now(), is_due=False)
            await self.source.save()
            results = {key: await self._async_check(key) for key in keys}
            for key, result in results.items():
                result.cost = await self._async_follow_cost(key)
            await self._async_save()
            return results

    async def _async_check_all(self) -> None:
        while self._again and self.source.settings.write_statistics:
            self._again = False
            async with self._busy:
                if self._wake():
                    try:
                        await self._async_prepare()
                    except RecorderError as err:
                        _LOGGER.debug("The statistics must wait: %s", err)
                        self._watches = {}
                        return
                has_news, self._has_news = self._has_news, False
                for key, watch in sorted(self._watches.items()):
                    is_due, watch.is_due = watch.is_due, False
                    if is_due:
                        await self._async_check(key)
                    if is_due or has_news:
                        await self._async_follow_cost(key)
                await self._async_save()

    def _basis(self, key: str) -> _Basis | None:
        source = self.source
        if not isinstance(state := recorded_sensor(source, key), State):
            return None
        book, has_value = source.meter.books[key], sensor_state(source, key) is state
        is_automatic = source.settings.import_history
        return _Basis(state.entity_id, has_value, book.id, book.revision, is_automatic)

    def _bases(self) -> dict[str, _Basis]:
        return {k: basis for k in self.source.meter.books if (basis := self._basis(k))}

    def _wake(self) -> bool:
        """Note the totals that have started, returned, been renamed or had an event."""
        now, old = _now(), self._watches
        # The recorder's rows make us look every five minutes, unless the clock jumps.
        has_jumped = not 0 <= now - self._looked_at < 2 * PERIOD
        if has_jumped or now - self._routine >= _ROUTINE:
            self._routine, old = now, {}
        # After a wrong clock, it may pass over hours that it takes for compiled.
        if hour_of(now - COMPILED) != hour_of(self._looked_at - COMPILED):
            self._note_news()
        self._looked_at, self._watches = now, {}
        for key, basis in self._bases().items():
            is_same = key in old and old[key].basis == basis
            self._watches[key] = old[key] if is_same else _Watch(basis, now)
        for key, memory in self.source.memories.items():
            if key not in self._watches:
                # Its cost sensor goes on, so it must hear of a wrong clock all the same.
                memory.checked_at = max(memory.checked_at, now)
        self._tell_of_wrong_dates()
        return any(watch is not old.get(key) for key, watch in self._watches.items())

    async def _async_prepare(self) -> None:
        source = self.source
        async with self._turn:
            await async_wait_for_recorder(self._hass)
        # Meanwhile a new meter's sensors have been added.
        self._wake()
        for key, channel in list(source.meter.channels.items()):
            unit = channel.record.unit
            if unit in MISTAKEN_FOR and (
                sensor := sensor_of(source.hass, source.subentry, key)
            ):
                await async_correct_unit(
                    self._hass, sensor.entity_id, unit, source.mends
                )

    def _tell_of_wrong_dates(self) -> None:
        """Once: setting the clock would not mend the dates, so only a person tries again."""
        source, past = self.source, self.source.meter.past()
        if past and source.settings.import_history:
            memories = [self.memory(key) for key in source.meter.books]
            is_news = memories and not any(one.has_seen_past for one in memories)
            if is_news and has_wrong_dates(source):
                Issue.CLOCK_WRONG.report(self._hass, source.subentry.subentry_id)
            for memory in memories:
                memory.has_seen_past = True

    @property
    def _turn(self) -> asyncio.Lock:
        return self._hass.data.setdefault(_TURN, asyncio.Lock())

    async def _async_check(self, key: str) -> CheckResult:
        """Check one total. It stays due while something waits for the recorder."""
        memory = self.memory(key)
        receipts, result = memory.receipts, None
        async with self._turn:
            try:
                for _ in range(_ATTEMPTS):
                    if result := await self._async_attempt(key, memory):
                        break
            except RecorderError as err:
                _LOGGER.warning("The statistics will be checked again: %s", err)
        # A power cut must not undo what a person does to a bar that has been looked at.
        self._must_save |= memory.receipts != receipts
        return result or CheckResult(Reason.UNFINISHED)

    async def _async_follow_cost(self, key: str) -> CostOutcome | None:
        source, state = self.source, recorded_sensor(self.source, key)
        memory = self.memory(key)
        if isinstance(state, Reason) or memory.is_behind:
            return None
        return await CostFollower(
            source,
            state,
            source.meter.books[key],
            memory.cost,
            memory.taken_over,
            memory.is_on_detour(_now()),
        ).async_follow(self._turn)

    async def _async_attempt(
        self, key: str, memory: StatisticMemory
    ) -> CheckResult | None:
        """Return None if the book or the sensor changed meanwhile."""
        source, watch = self.source, self._watches[key]
        if isinstance(state := recorded_sensor(source, key), Reason):
            watch.waits_since = None
            return CheckResult(state)
        premise, book = self._premise(key), source.meter.books[key]
        unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
        ledger = await Ledger.async_open(
            self._hass, state.entity_id, unit, source.mends
        )
        if premise != self._premise(key):
            return None
        if not ledger.has_sum:
            # It was no total until now, which the recorder has yet to notice.
            return CheckResult(Reason.UNFINISHED)
        if not ledger.takes(unit):
            watch.waits_since = None
            return CheckResult(Reason.OTHER_UNIT)
        now = _now()
        # A new ID is no younger than the last change in the registry.
        sensor = sensor_of(source.hass, source.subentry, key)
        changed = min(sensor.modified_at.timestamp(), now) if sensor else now
        memory.attach(book, state.entity_id, ledger.metadata_id, now, changed)
        if source.settings.import_history:
            memory.ask_to_fill(now)
        step = float(source.meter.channels[key].record.resolution or 1)
        track = Track(book, ledger.convert, step=step, taken_over=memory.taken_over)
        findings = await self._async_work(
            key, premise, ledger, check(track, memory, now)
        )
        if findings is None:
            return None
        self._ask_for_months(findings)
        if not findings.needs_another_look(watch.waits_since or now, now):
            watch.waits_since = None
        return CheckResult(
            Reason.UNFINISHED if findings.is_in_hole else None,
            [
                at
                for reading in book.readings()
                if reading.source is not Origin.READ
                and hour_closed_by(at := reading.at.timestamp()) in findings.new_hours
            ]
            if findings.new_hours
            else [],
            [span for hole in memory.holes for span in hole.left_out],
        )

    def _premise(self, key: str) -> object:
        """Return what a plan rests on. If it changes meanwhile, the plan is void."""
        book = self.source.meter.books.get(key)
        return self._basis(key), book and book.last and book.last.value

    async def _async_work(
        self, key: str, premise: object, ledger: Ledger, work: Work[Findings]
    ) -> Findings | None:
        memory, rows = self.memory(key), None
        while True:
            request = await self._hass.async_add_executor_job(_next, work, rows)
            if isinstance(request, Findings):
                return request
            if isinstance(request, Fetch):
                rows = await ledger.async_rows(*request)
                if premise != self._premise(key):
                    return None
                continue
            if any(hole.is_unsure for hole in memory.holes):
                await self.source.save()
            for shift in request.shifts:
                memory.cost.owe(shift.start, shift.start + PERIOD)
            await ledger.async_apply(request)
            memory.metadata_id, self._must_save = ledger.metadata_id, True

    def _ask_for_months(self, findings: Findings) -> None:
        """Have the stored readings fetched, if a day of a hole has ended since they were."""
        if (past := self.source.meter.past()) is None:
            return
        for hole in findings.filled:
            unseen = max(hole.start - 1, past.read_at.timestamp())
            first, last = (
                dt_util.as_local(dt_util.utc_from_timestamp(moment)).date()
                for moment in (unseen, hole.end - HOUR)
            )
            if hole.start and first < last:
                self.source.renew_archive()
                return

    async def _async_save(self) -> None:
        must_save, self._must_save = self._must_save, False
        if must_save:
            await self.source.save()
        else:
            self.source.save_later()


def _now() -> float:
    return dt_util.utcnow().timestamp()


def _next(work: Work[Findings], rows: Rows | None) -> Fetch | Mend | Findings:
    try:
        return next(work) if rows is None else work.send(rows)
    except StopIteration as stop:
        findings: Findings = stop.value
        return findings
