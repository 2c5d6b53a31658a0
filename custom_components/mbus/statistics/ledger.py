"""The fence round the recorder: no other module calls it.

Whatever goes wrong in there comes out as a `RecorderError`, after a limited time, and
the caller tries again later. A mend is made whole or not at all, and is logged.

The recorder has no public way to do what we need, so `database.py` uses its internals.
If a release of Home Assistant renames one, the statistics are left to the recorder, a
repair says so, and the meters are read as before.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
import logging
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..messages.issues import Issue
from .rows import Mend, Rows

if TYPE_CHECKING:
    from homeassistant.components.recorder.core import Recorder
    from homeassistant.components.recorder.models import StatisticMetaData

_LOGGER = logging.getLogger(__name__)

# What comes of using a name or an argument that is no longer there.
RENAMED = (AttributeError, ImportError, TypeError)
_IMPORT_ERROR: Exception | None = None
try:
    from . import database
except RENAMED as err:
    _IMPORT_ERROR = err

# Purging a large database holds the queue up for minutes.
_LONGEST_WAIT = 300
# What made a commit fail is mostly over at the next attempt.
_ATTEMPTS = 3
# A busy home's queue may never be quite empty.
_MOST_PASSES = 20
_MENDS_KEPT = 50
# What the standard reads these units as, until a definition knows the meter.
MISTAKEN_FOR = {"kvarh": "kWh", "kVAh": "kWh", "var": "W", "VA": "W"}


class RecorderError(Exception):
    """The recorder did not do what was asked, or not in time."""


class _DroppedError(Exception):
    """The recorder passed over a job."""


class LoggedMend(NamedTuple):
    """What a mend did. Times are ISO strings."""

    at: str
    statistic_id: str
    reason: str
    first: str | None
    last: str | None
    rows_written: int
    rows_deleted: int
    sum_changed_by: float


class MendLog:
    """A meter's latest mends, for the diagnostics."""

    def __init__(self, mends: Iterable[LoggedMend] = ()) -> None:
        self._mends = deque(mends, _MENDS_KEPT)

    def note(self, statistic_id: str, mend: Mend) -> None:
        """Log a mend that has been made."""
        starts = mend.starts
        first, last = (
            dt_util.utc_from_timestamp(pick(starts)).isoformat() if starts else None
            for pick in (min, max)
        )
        logged = LoggedMend(
            dt_util.utcnow().isoformat(timespec="seconds"),
            statistic_id,
            str(mend.reason),
            first,
            last,
            len(mend.put),
            len(mend.delete),
            round(sum(shift.amount for shift in mend.shifts), 6),
        )
        self._mends.append(logged)
        _LOGGER.info(
            "Mended the statistics of %s (%s) from %s to %s: "
            "%s rows written, %s deleted, later sums changed by %s",
            *logged[1:],
        )

    def state(self) -> list[dict[str, Any]]:
        """Return it for JSON, oldest first."""
        return [mend._asdict() for mend in self._mends]

    @classmethod
    def restore(cls, state: Iterable[dict[str, Any]]) -> Self:
        """Undo `state`."""
        return cls(LoggedMend(**mend) for mend in state)


def has_recorder(hass: HomeAssistant) -> bool:
    """Whether this home records anything."""
    return "recorder" in hass.config.components


@callback
def async_is_usable(hass: HomeAssistant) -> bool:
    """Whether there is a recorder that we know. A repair tells of one that we don't."""
    if has_recorder(hass) and _IMPORT_ERROR:
        _report_change(hass, _IMPORT_ERROR)
    return has_recorder(hass) and not _IMPORT_ERROR


def is_recorded(hass: HomeAssistant, entity_id: str) -> bool:
    """Whether the person lets the recorder keep an entity."""
    return database.is_entity_recorded(hass, entity_id)


def _report_change(hass: HomeAssistant, err: Exception) -> None:
    issue = Issue.RECORDER_CHANGED.get(hass, DOMAIN)
    if not (issue and issue.active):
        _LOGGER.warning("Statistics are not mended: the recorder has changed: %r", err)
        Issue.RECORDER_CHANGED.report(hass, DOMAIN)


async def _async_run[T](hass: HomeAssistant, job: Callable[[Recorder], T]) -> T:
    """Let the recorder's thread do a job, after all that is in its queue now."""
    try:
        async with asyncio.timeout(_LONGEST_WAIT):
            for _ in range(_ATTEMPTS):
                # Only a job that never began is safe to try again.
                with suppress(_DroppedError):
                    return await asyncio.wrap_future(_queue(hass, job))
    except RENAMED as err:
        _report_change(hass, err)
        raise RecorderError("The recorder has changed") from err
    except Exception as err:
        raise RecorderError(f"The recorder failed, or took too long: {err!r}") from err
    raise RecorderError("The recorder cannot write to its database")


def _queue[T](hass: HomeAssistant, job: Callable[[Recorder], T]) -> Future[T]:
    """Queue a job. It is not begun once nobody waits for it."""
    done: Future[T] = Future()

    def run(recorder: Recorder) -> None:
        if done.set_running_or_notify_cancel():
            try:
                done.set_result(job(recorder))
            except Exception as err:  # noqa: BLE001
                done.set_exception(err)

    def check(_: Recorder) -> None:
        if not done.done() and done.set_running_or_notify_cancel():
            done.set_exception(_DroppedError())

    recorder = database.get_instance(hass)
    if not recorder.is_alive():
        raise RuntimeError("it has stopped")
    # If the commit before a task fails, the recorder drops that task without a word.
    # The second needs no commit, and so always runs.
    recorder.queue_task(database.Task(run, commit_before=True))
    recorder.queue_task(database.Task(check, commit_before=False))
    return done


async def async_wait_for_recorder(hass: HomeAssistant) -> None:
    """Wait for all that is queued, and for tasks that go round again after failing."""
    # At start-up the recorder works off a list, which its backlog does not count.
    await _async_run(hass, lambda _: None)
    for _ in range(_MOST_PASSES):
        # One is the check on this very job.
        if await _async_run(hass, lambda recorder: recorder.backlog <= 1):
            break


async def async_correct_unit(
    hass: HomeAssistant, entity_id: str, unit: str, log: MendLog
) -> None:
    """Relabel right numbers in a wrong unit, or the recorder would add no more."""
    ledger = await Ledger.async_open(hass, entity_id, unit, log)
    if ledger.unit == MISTAKEN_FOR[unit]:
        await _async_run(hass, lambda rec: database.relabel(rec, entity_id, unit))
        log.note(entity_id, Mend(f"unit corrected to {unit}"))


class RecordedPrices(NamedTuple):
    """What the recorder has kept of a price entity."""

    hours: dict[float, float]
    """Each hour's mean, by its start."""
    unit: str | None
    states: list[tuple[float, str, str | None]]
    """When each began, its text and its unit."""


async def async_read_prices(
    hass: HomeAssistant, entity_id: str, start: float, end: float
) -> RecordedPrices:
    """Read a price entity's past."""
    found = await _async_run(
        hass, lambda recorder: database.read_prices(recorder, entity_id, start, end)
    )
    return RecordedPrices(*found)


@dataclass
class Ledger:
    """One statistic. It reads and writes in its own unit, whatever the sensor shows."""

    hass: HomeAssistant
    metadata_id: int | None
    """The database's number for it, which a rename keeps. None if it has no rows yet."""
    metadata: StatisticMetaData
    log: MendLog

    @classmethod
    async def async_open(
        cls, hass: HomeAssistant, statistic_id: str, unit: str | None, log: MendLog
    ) -> Self:
        """Look up a statistic, or describe the one that a total in `unit` will get."""
        found = await _async_run(
            hass, lambda recorder: database.describe(recorder, statistic_id, unit)
        )
        return cls(hass, *found, log)

    @property
    def statistic_id(self) -> str:
        """Its name, which is its sensor's entity ID."""
        return self.metadata["statistic_id"]

    @property
    def unit(self) -> str | None:
        """The unit of its rows."""
        return self.metadata["unit_of_measurement"]

    @property
    def has_sum(self) -> bool:
        """Whether the recorder takes it for a total."""
        return self.metadata["has_sum"]

    def takes(self, unit: str | None) -> bool:
        """Whether a unit can be converted to that of the statistic."""
        converter = database.converter_for(self.metadata)
        return unit == self.unit or bool(converter and unit in converter.VALID_UNITS)

    def convert(self, value: Decimal | float, unit: str | None) -> float:
        """Convert. A statistic that was relabelled from another unit kept its numbers."""
        converter = database.converter_for(self.metadata)
        if unit == self.unit or not converter or not self.takes(unit):
            return float(value)
        return converter.convert(float(value), unit, self.unit)

    async def async_rows(self, start: float, end: float | None = None) -> Rows:
        """Read the rows that begin in a span, with each table's last before and next."""
        if (metadata_id := self.metadata_id) is None:
            return Rows([], [])
        return await _async_run(
            self.hass, lambda rec: database.read_rows(rec, metadata_id, start, end)
        )

    async def async_apply(self, mend: Mend) -> None:
        """Make a mend in one transaction, unless the rows it expects have changed."""

        def apply(recorder: Recorder) -> int | None:
            made = database.apply(recorder, self.metadata_id, self.metadata, mend)
            if made is not None:
                # From here, so that it is logged although nobody waits any more.
                self.hass.loop.call_soon_threadsafe(
                    self.log.note, self.statistic_id, mend
                )
            return made

        if (metadata_id := await _async_run(self.hass, apply)) is None:
            raise RecorderError(f"{self.statistic_id} has changed meanwhile")
        self.metadata_id = metadata_id
