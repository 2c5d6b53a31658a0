"""All that leans on the recorder's internals. Only `ledger.py` imports it.

The recorder's own calls cannot delete a row, and take a transaction each, so a mend
made of them could be cut in half. These functions use its tables instead. Each runs
in the recorder's thread, between its own tasks, so nothing else writes meanwhile.
Check this file whenever the pin of Home Assistant moves.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
import time
from typing import Any

from homeassistant.components.recorder import history, statistics
from homeassistant.components.recorder.core import Recorder
from homeassistant.components.recorder.db_schema import Statistics, StatisticsShortTerm
from homeassistant.components.recorder.entity_options import is_entity_recorded
from homeassistant.components.recorder.models import (
    StatisticMeanType,
    StatisticMetaData,
)
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.helpers.recorder import get_instance, session_scope
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import BaseUnitConverter
from sqlalchemy import bindparam, delete, insert, select, update
from sqlalchemy.orm import Session

from .rows import HOUR, PERIOD, Mend, Rows, Shift, StatisticRow

__all__ = ["get_instance", "is_entity_recorded"]

type _Table = type[Statistics | StatisticsShortTerm]
_TABLES: dict[int, _Table] = {HOUR: Statistics, PERIOD: StatisticsShortTerm}
# MariaDB takes no infinity.
_NEVER = 1e12


@dataclass(slots=True)
class Task(RecorderTask):
    """A job for the recorder's queue."""

    job: Callable[[Recorder], None]
    commit_before: bool

    def run(self, instance: Recorder) -> None:
        """Do it."""
        self.job(instance)


def converter_of(unit: str | None) -> type[BaseUnitConverter] | None:
    """Return what converts the units of a new statistic in this one."""
    return statistics.STATISTIC_UNIT_TO_UNIT_CONVERTER.get(unit)


def converter_for(metadata: StatisticMetaData) -> type[BaseUnitConverter] | None:
    """Return what converts a statistic's units."""
    return statistics.UNIT_CLASS_TO_UNIT_CONVERTER.get(metadata["unit_class"])


def describe(
    recorder: Recorder, statistic_id: str, unit: str | None
) -> tuple[int | None, StatisticMetaData]:
    """Look a statistic up, or describe it as the recorder will for a total."""
    if known := statistics.get_metadata(recorder.hass, statistic_ids={statistic_id}):
        return known[statistic_id]
    converter = converter_of(unit)
    return None, StatisticMetaData(
        mean_type=StatisticMeanType.NONE,
        has_sum=True,
        name=None,
        source="recorder",
        statistic_id=statistic_id,
        unit_class=converter.UNIT_CLASS if converter else None,
        unit_of_measurement=unit,
    )


def relabel(recorder: Recorder, statistic_id: str, unit: str) -> None:
    """Give a statistic another unit, and leave its numbers."""
    converter = converter_of(unit)
    with session_scope(hass=recorder.hass) as session:
        recorder.statistics_meta_manager.update_unit_of_measurement(
            session, statistic_id, converter.UNIT_CLASS if converter else None, unit
        )


def read_rows(
    recorder: Recorder, metadata_id: int, start: float, end: float | None
) -> Rows:
    """Read the rows that begin in a span, with a neighbour on either side."""

    def read(session: Session, length: int) -> list[StatisticRow]:
        table = _TABLES[length]
        at, rows = table.start_ts, _select(table, metadata_id)
        queries = [rows.where(at < start).order_by(at.desc()).limit(1)]
        rows = rows.where(at >= start).order_by(at)
        if end is None:
            queries.append(rows)
        else:
            queries += (rows.where(at < end), rows.where(at >= end).limit(1))
        found, total = [], 0.0
        for query in queries:
            for begin, state, sum_, created, *more in session.execute(query):
                # A row without a sum has no bar, but its place is taken.
                total = total if sum_ is None else sum_
                row = StatisticRow(
                    begin, begin + length, state, total, created or 0, *more
                )
                found.append(row)
        return found

    with session_scope(hass=recorder.hass, read_only=True) as session:
        return Rows(read(session, HOUR), read(session, PERIOD))


def read_prices(
    recorder: Recorder, entity_id: str, start: float, end: float
) -> tuple[dict[float, float], str | None, list[tuple[float, str, str | None]]]:
    """Read an entity's hourly statistics and their unit, and its states with theirs."""
    metadata_id, metadata = describe(recorder, entity_id, None)
    hours = select(Statistics.start_ts, Statistics.mean, Statistics.state).where(
        Statistics.metadata_id == metadata_id,
        Statistics.start_ts > start - HOUR,
        Statistics.start_ts < end,
    )
    with session_scope(hass=recorder.hass, read_only=True) as session:
        found = session.execute(hours).all() if metadata_id else []
    # Some price sensors call themselves totals, and so have a state but no mean.
    prices = {at: state if mean is None else mean for at, mean, state in found}
    states = history.state_changes_during_period(
        recorder.hass,
        dt_util.utc_from_timestamp(start),
        dt_util.utc_from_timestamp(end),
        entity_id,
    )
    return (
        {at: price for at, price in prices.items() if at and price is not None},
        metadata["unit_of_measurement"],
        [
            (
                state.last_updated.timestamp(),
                state.state,
                state.attributes.get(ATTR_UNIT_OF_MEASUREMENT),
            )
            for state in states.get(entity_id, ())
        ],
    )


def apply(
    recorder: Recorder, metadata_id: int | None, metadata: StatisticMetaData, mend: Mend
) -> int | None:
    """Make a mend and return the statistic's ID, or None if its basis has changed."""
    unit = metadata["unit_of_measurement"]
    present_id, present = describe(recorder, metadata["statistic_id"], unit)
    if (present_id, present["unit_of_measurement"]) != (metadata_id, unit):
        return None
    # Looked up first, so that nothing is written if one of them has been renamed.
    cache = statistics.get_short_term_statistics_run_cache(recorder.hass)
    find_latest = statistics.cache_latest_short_term_statistic_id_for_metadata_id
    with session_scope(hass=recorder.hass) as session:
        if metadata_id is None:
            manager = recorder.statistics_meta_manager
            _, metadata_id = manager.update_or_add(session, metadata, {})
        elif not all(_stands(session, metadata_id, row) for row in mend.expect):
            return None
        for length in _TABLES:
            _shift(session, metadata_id, length, mend.shifts)
            _delete(session, metadata_id, length, mend.delete)
            _put(session, metadata_id, length, mend.put)
    # The recorder counts on from the five-minute row that it takes for the latest.
    if any(row.is_short for row in mend.put):
        with session_scope(hass=recorder.hass, read_only=True) as session:
            find_latest(cache, session, metadata_id)
    return metadata_id


def _select(table: _Table, metadata_id: int) -> Any:
    return select(
        table.start_ts,
        table.state,
        table.sum,
        table.created_ts,
        table.last_reset_ts,
        table.id,
    ).where(table.metadata_id == metadata_id)


def _stands(session: Session, metadata_id: int, row: StatisticRow) -> bool:
    table = _TABLES[round(row.end - row.start)]
    query = _select(table, metadata_id).where(table.start_ts == row.start)
    found = session.execute(query).first()
    return (
        found is not None and found.state == row.state and found.sum in (None, row.sum)
    )


def _shift(
    session: Session, metadata_id: int, length: int, shifts: Sequence[Shift]
) -> None:
    """Add the running total between one shift and the next: each row changes once."""
    table, shifts = _TABLES[length], sorted(shifts, key=lambda shift: shift.start)
    starts = [shift.start // length * length for shift in shifts]
    totals = accumulate(shift.amount for shift in shifts)
    ends = [*starts[1:], _NEVER]
    spans = [
        {"since": since, "until": until, "amount": amount}
        for since, until, amount in zip(starts, ends, totals, strict=False)
        if amount and since < until
    ]
    add = update(table).values(sum=table.sum + bindparam("amount"))
    within = (table.start_ts >= bindparam("since"), table.start_ts < bindparam("until"))
    _execute(session, add.where(table.metadata_id == metadata_id, *within), spans)


def _delete(
    session: Session, metadata_id: int, length: int, rows: Sequence[StatisticRow]
) -> None:
    table = _TABLES[length]
    one = (table.metadata_id == metadata_id, table.start_ts == bindparam("at"))
    starts = [{"at": row.start} for row in rows if row.end - row.start == length]
    _execute(session, delete(table).where(*one), starts)


def _put(
    session: Session, metadata_id: int, length: int, rows: Sequence[StatisticRow]
) -> None:
    table = _TABLES[length]
    values = {
        row.start: {"state": row.state, "sum": row.sum, "last_reset_ts": row.last_reset}
        for row in rows
        if row.end - row.start == length
    }
    if not values:
        return
    ours = table.metadata_id == metadata_id
    within = table.start_ts.between(min(values), max(values))
    taken = set(session.scalars(select(table.start_ts).where(ours, within)))
    changed = [one | {"at": at} for at, one in values.items() if at in taken]
    _execute(
        session, update(table).where(ours, table.start_ts == bindparam("at")), changed
    )
    common = {"metadata_id": metadata_id, "created_ts": time.time()}
    new = [
        one | common | {"start_ts": at} for at, one in values.items() if at not in taken
    ]
    _execute(session, insert(table), new)


def _execute(session: Session, statement: Any, each: Sequence[dict[str, Any]]) -> None:
    if each:
        session.connection().execute(statement, each)
