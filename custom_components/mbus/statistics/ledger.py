"""One sensor's statistics in the recorder. No other module calls the recorder."""

import asyncio
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Literal, cast

from homeassistant.components.recorder.const import DOMAIN as RECORDER
from homeassistant.components.recorder.core import Recorder
from homeassistant.components.recorder.db_schema import Statistics, StatisticsShortTerm
from homeassistant.components.recorder.models import (
    StatisticData,
    StatisticMeanType,
    StatisticMetaData,
)
from homeassistant.components.recorder.statistics import (
    STATISTIC_UNIT_TO_UNIT_CONVERTER,
    UNIT_CLASS_TO_UNIT_CONVERTER,
    async_update_statistics_metadata,
    get_metadata,
    statistics_during_period,
)
from homeassistant.components.recorder.tasks import SynchronizeTask
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, State, callback
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util

from .rows import Put, Row, Rows, Shift
from .truth import HOUR

# A busy home's queue may never be quite empty.
_MOST_PASSES = 20
# What the standard reads these units as, until a definition knows the meter.
MISTAKEN_FOR = {"kvarh": "kWh", "kVAh": "kWh", "var": "W", "VA": "W"}


@dataclass(slots=True)
class _Drain(SynchronizeTask):
    """Waits for retried tasks too, which go to the back of the recorder's queue."""

    passes: int = 0

    def run(self, instance: Recorder) -> None:
        # At start-up the recorder works off a list, which `backlog` does not count.
        if self.passes == 0 or (instance.backlog and self.passes < _MOST_PASSES):
            instance.queue_task(_Drain(self.future, self.passes + 1))
        else:
            SynchronizeTask.run(self, instance)


async def async_wait_for_recorder(hass: HomeAssistant) -> None:
    """Wait until all that is queued has been committed."""
    done: asyncio.Future[None] = hass.loop.create_future()
    get_instance(hass).queue_task(_Drain(done))
    await done


async def async_correct_unit(hass: HomeAssistant, entity_id: str, unit: str) -> None:
    """Relabel right numbers in a wrong unit, or the recorder would add no more."""
    known = await get_instance(hass).async_add_executor_job(
        partial(get_metadata, hass, statistic_ids={entity_id})
    )
    if known and known[entity_id][1]["unit_of_measurement"] == MISTAKEN_FOR[unit]:
        async_update_statistics_metadata(
            hass,
            entity_id,
            new_unit_class=_unit_class(unit),
            new_unit_of_measurement=unit,
        )


def _unit_class(unit: str | None) -> str | None:
    converter = STATISTIC_UNIT_TO_UNIT_CONVERTER.get(unit)
    return converter.UNIT_CLASS if converter else None


@dataclass(frozen=True)
class Ledger:
    """Reads and writes in the statistics' own unit, whatever the sensor shows."""

    hass: HomeAssistant
    metadata: StatisticMetaData

    @classmethod
    def open(cls, hass: HomeAssistant, state: State) -> Ledger:
        """Look up a sensor's statistics, or describe those it will get. Blocks."""
        if known := get_metadata(hass, statistic_ids={state.entity_id}):
            return cls(hass, known[state.entity_id][1])
        unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
        metadata = StatisticMetaData(
            mean_type=StatisticMeanType.NONE,
            has_sum=True,
            name=None,
            source=RECORDER,
            statistic_id=state.entity_id,
            unit_class=_unit_class(unit),
            unit_of_measurement=unit,
        )
        return cls(hass, metadata)

    @property
    def _unit(self) -> str | None:
        return self.metadata["unit_of_measurement"]

    def takes(self, unit: str | None) -> bool:
        """Whether a unit can be converted to that of the statistics."""
        converter = UNIT_CLASS_TO_UNIT_CONVERTER.get(self.metadata["unit_class"])
        return unit == self._unit or bool(converter and unit in converter.VALID_UNITS)

    def convert(self, value: Decimal | float, unit: str | None) -> float:
        """Convert. Statistics that were relabelled from another unit kept their numbers."""
        if unit == self._unit or not self.takes(unit):
            return float(value)
        converter = UNIT_CLASS_TO_UNIT_CONVERTER[self.metadata["unit_class"]]
        return converter.convert(float(value), unit, self._unit)

    def rows(self, since: float) -> Rows:
        """Read from the last row before `since` on, or else all. Blocks."""
        start = max(since // HOUR * HOUR - HOUR, 0)
        hours, periods = self._read(start, "hour"), self._read(start, "5minute")
        if start and not any(row.end <= since for row in (*hours[:1], *periods[:1])):
            return self.rows(0)
        return Rows(hours, periods, whole=not start)

    def _read(self, start: float, period: Literal["hour", "5minute"]) -> list[Row]:
        statistic_id, unit_class = (
            self.metadata["statistic_id"],
            self.metadata["unit_class"],
        )
        found = statistics_during_period(
            self.hass,
            dt_util.utc_from_timestamp(start),
            None,
            {statistic_id},
            period,
            {unit_class: self._unit} if unit_class and self._unit else None,
            {"state", "sum"},
        )
        return [
            Row(row["start"], row["end"], row["state"], row["sum"])
            for row in found.get(statistic_id, ())
            if row["state"] is not None and row["sum"] is not None
        ]

    @callback
    def async_write(self, mend: Shift | Put) -> None:
        """Queue a mend."""
        recorder = get_instance(self.hass)
        if isinstance(mend, Shift):
            recorder.async_adjust_statistics(
                self.metadata["statistic_id"],
                dt_util.utc_from_timestamp(mend.start),
                mend.amount,
                # "No unit" is None to the recorder, whatever its signature says.
                cast(str, self._unit),
            )
            return
        rows = [
            StatisticData(
                start=dt_util.utc_from_timestamp(start), state=state, sum=sum_
            )
            for start, _, state, sum_ in mend.rows
        ]
        table = StatisticsShortTerm if mend.rows[0].is_short else Statistics
        recorder.async_import_statistics(self.metadata, rows, table)
