"""Check a meter's statistics when there is cause to, and carry out the mends."""

import asyncio
from dataclasses import dataclass, field, replace

from homeassistant.components.sensor import SensorStateClass
from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    EVENT_RECORDER_5MIN_STATISTICS_GENERATED,
)
from homeassistant.core import State, callback
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..messages.issues import Issue
from .ledger import MISTAKEN_FOR, Ledger, async_correct_unit, async_wait_for_recorder
from .planner import Scope, plan
from .progress import Progress
from .rows import AskMeter, Mend, Put, Rows
from .source import Reason, RecordedMeter, is_misdated, sensor_of, sensor_state
from .truth import HOUR, PUBLISHED, Point, Truth

_ROUTINE = 6 * HOUR
# What is not done by then waits for the next cause, or for the routine check.
_PATIENCE = HOUR
# One sensor at a time, so that 250 meters do not crowd out the recorder's own work.
_TURN: HassKey[asyncio.Lock] = HassKey(f"{DOMAIN}_statistics_turn")


@dataclass
class Outcome:
    """What became of one sensor's check."""

    obstacle: Reason | None = None
    right_until: float = 0
    hours_written: set[float] = field(default_factory=set)


class Keeper:
    """Keeps the statistics of one meter's totals true."""

    def __init__(self, source: RecordedMeter) -> None:
        self.source, self._hass = source, source.hass
        self.busy = asyncio.Lock()
        self._task: asyncio.Task[None] | None = None
        self._again = False
        self._cause: object = None
        self._woken = 0.0
        self._unchecked: set[str] = set()
        self._may_ask = False
        self._stop_listening = self._hass.bus.async_listen(
            EVENT_RECORDER_5MIN_STATISTICS_GENERATED, self.async_look
        )

    @callback
    def async_stop(self) -> None:
        """Look no more."""
        self._stop_listening()
        if self._task:
            self._task.cancel()

    @callback
    def async_look(self, _event: object = None) -> None:
        """Call this after every read. The recorder's compiling calls it too."""
        self._again = True
        if self._task is None or self._task.done():
            # Not eager: the sensors have yet to hear of a read.
            self._task = self._hass.async_create_background_task(
                self._async_check_all(),
                f"{self.source.subentry.title} statistics",
                eager_start=False,
            )

    async def _async_check_all(self) -> None:
        while self._again:
            self._again = False
            async with self.busy:
                if self._wake():
                    # Meanwhile a new meter's sensors are added, too.
                    await self._async_wait_for_turn()
                    self._wake()
                    await self._async_correct_units()
                for key in sorted(self._unchecked):
                    outcome = await self.async_check(key)
                    done = outcome.right_until > self._woken + PUBLISHED
                    waited = dt_util.utcnow().timestamp() - self._woken
                    if done or waited > _PATIENCE:
                        self._unchecked.discard(key)

    async def _async_wait_for_turn(self) -> None:
        async with self._hass.data.setdefault(_TURN, asyncio.Lock()):
            await async_wait_for_recorder(self._hass)

    async def _async_correct_units(self) -> None:
        for key, channel in list(self.source.meter.channels.items()):
            unit = channel.record.unit
            if unit in MISTAKEN_FOR and (sensor := sensor_of(self.source, key)):
                await async_correct_unit(self._hass, sensor.entity_id, unit)

    def _wake(self) -> bool:
        """Begin anew after a start, a return, a break or a new archive."""
        source, now = self.source, dt_util.utcnow().timestamp()
        meter = source.meter
        live = {k for k in meter.books if isinstance(sensor_state(source, k), State)}
        cause = (
            live,
            meter.revision,
            meter.archive.read_at,
            source.settings.import_history,
        )
        if cause == self._cause and 0 <= now - self._woken < _ROUTINE:
            return False
        self._cause, self._woken = cause, now
        self._unchecked, self._may_ask = set(live), True
        return True

    def progress(self, key: str) -> Progress:
        """Return how far a total has been checked."""
        return self.source.progress.setdefault(key, Progress())

    async def async_check(self, key: str) -> Outcome:
        """Mend one sensor's statistics until nothing is left, or a mend is lost."""
        outcome, tried = Outcome(), []
        async with self._hass.data.setdefault(_TURN, asyncio.Lock()):
            while True:
                await async_wait_for_recorder(self._hass)
                basis = self._basis(key)
                if isinstance(found := await self._async_plan(key), Reason):
                    return replace(outcome, obstacle=found)
                ledger, scope, rows, mend = found
                if basis != self._basis(key):
                    continue
                if mend is None or isinstance(mend, AskMeter) or mend in tried:
                    break
                ledger.async_write(mend)
                tried.append(mend)
                if isinstance(mend, Put) and not mend.rows[0].is_short:
                    outcome.hours_written |= {row.start for row in mend.rows}
        if mend not in tried:
            await self._async_note(key, scope, rows, complete=mend is None)
        if isinstance(mend, AskMeter) and self._may_ask:
            self._may_ask = False
            self.source.renew_archive()
        if mend or scope.now - (rows.end or scope.now) > HOUR:
            return replace(outcome, obstacle=Reason.UNFINISHED)
        return replace(outcome, right_until=rows.end)

    def _basis(self, key: str) -> object:
        """Return what a plan rests on. If it changes meanwhile, the plan is void."""
        state = sensor_state(self.source, key)
        return getattr(state, "entity_id", state), self.source.meter.revision

    async def _async_plan(
        self, key: str
    ) -> tuple[Ledger, Scope, Rows, Mend | None] | Reason:
        if isinstance(state := sensor_state(self.source, key), Reason):
            return state
        in_thread = get_instance(self._hass).async_add_executor_job
        ledger = await in_thread(Ledger.open, self._hass, state)
        unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
        if not ledger.metadata["has_sum"]:
            # It was no total until now, which the recorder has yet to notice.
            return Reason.UNFINISHED
        if not ledger.takes(unit):
            return Reason.OTHER_UNIT
        truth = self._truth(key, state, ledger)
        scope = self.progress(key).scope(
            truth,
            Point(
                state.last_changed_timestamp, ledger.convert(float(state.state), unit)
            ),
            dt_util.utcnow().timestamp(),
            dt_util.get_default_time_zone(),
            automatic=self.source.settings.import_history,
        )

        def work() -> tuple[Rows, Mend | None]:
            rows = ledger.rows(scope.rows_from)
            return rows, plan(truth, rows, scope)

        return ledger, scope, *await in_thread(work)

    def _truth(self, key: str, state: State, ledger: Ledger) -> Truth:
        source, progress = self.source, self.progress(key)
        book, past = source.meter.books[key], source.meter.past()
        asks = source.settings.import_history and not progress.imported
        if past and asks and is_misdated(past):
            # Setting the clock would not mend the dates, so only a person tries again.
            progress.imported = True
            Issue.CLOCK_WRONG.report(self._hass, source.subentry.subentry_id)
        return replace(
            Truth.of(book, ledger.convert),
            rising=state.attributes.get("state_class") != SensorStateClass.TOTAL,
            miscounts=[Point(m.at, ledger.convert(*m[1:])) for m in progress.miscounts],
            stored_until=past.read_at.timestamp() if past else 0,
        )

    async def _async_note(
        self, key: str, scope: Scope, rows: Rows, *, complete: bool
    ) -> None:
        progress = self.progress(key)
        # Once a break is mended, a power cut must not undo what a person does to it.
        urgent = scope.mend_from < progress.mended or progress.asked
        progress.advance(scope, rows.end, complete=complete)
        if urgent:
            await self.source.save()
        else:
            self.source.save_later()
