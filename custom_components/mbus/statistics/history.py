"""Import a meter's past because a person asked for it, and say what came of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from typing import Any, NamedTuple

from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util

from ..config.roster import sensor_of
from ..const import DOMAIN
from ..messages.errors import invalid
from ..messages.issues import Issue
from ..messages.texts import as_text, phrase
from ..wired_mbus import Series
from .cost.memory import Price, PricedSpan
from .cost.tariff import async_find_tariff
from .cost_follower import CostOutcome
from .keeper import CheckResult, Keeper
from .ledger import Ledger, RecorderError
from .rows import hour_closed_by
from .source import Reason, RecordedMeter, has_wrong_dates, recorded_sensor

_PHRASES = "import"


class PastPrice(NamedTuple):
    """A price that a person names, for the unit that the dashboard's price is for."""

    amount: float
    start: datetime | None = None
    end: datetime | None = None
    entity_id: str | None = None


@dataclass
class ImportReport:
    """What an import did, sensor by sensor, and the same in sentences."""

    imported: list[dict[str, Any]] = field(default_factory=list)
    skipped: list[dict[str, str]] = field(default_factory=list)
    left_out: list[dict[str, str]] = field(default_factory=list)
    cost: list[dict[str, str]] = field(default_factory=list)
    summary: str = ""


async def async_import_history(
    keeper: Keeper, *, estimate: bool = False, price: PastPrice | None = None
) -> ImportReport:
    """Put the book's past in front of the statistics, fill their holes, and price it."""
    source = keeper.source
    hass, subentry_id, past = (
        source.hass,
        source.subentry.subentry_id,
        source.meter.past(),
    )
    prices = await _async_prices(source, price) if price else {}
    if has_wrong_dates(source):
        Issue.CLOCK_WRONG.report(hass, subentry_id)
        raise HomeAssistantError(
            translation_domain=DOMAIN, translation_key="clock_wrong"
        )
    Issue.CLOCK_WRONG.clear(hass, subentry_id)
    source.meter.totals.take_past(past, asked=True)
    results = await keeper.async_import(estimate=estimate, prices=prices)
    answer = _Answer(source)
    stored = {series.key: series for series in past.series} if past else {}
    for key in dict.fromkeys([*stored, *results]):
        answer.add(
            key, stored.get(key), results.get(key), await _async_begin(source, key)
        )
    return answer.finish(estimate=estimate, price_is_unused=bool(price and not prices))


async def _async_prices(
    source: RecordedMeter, price: PastPrice
) -> dict[str, PricedSpan]:
    """Return the total that a price is for, if the dashboard prices any."""
    hass, now = source.hass, dt_util.utcnow().timestamp()
    start = price.start.timestamp() if price.start else 0
    # The dashboard's own price holds from now on.
    end = min(price.end.timestamp(), now) if price.end else now
    if start >= end:
        raise invalid("empty_span")
    sensors = {
        k: s.entity_id
        for k in source.meter.books
        if (s := sensor_of(source.hass, source.subentry, k))
    }
    if price.entity_id and price.entity_id not in sensors.values():
        raise invalid("not_its_total", entity_id=price.entity_id)
    spans = {}
    for key, entity_id in sensors.items():
        state = hass.states.get(entity_id)
        tariff = state and await async_find_tariff(hass, state)
        if tariff and tariff.per and price.entity_id in (None, entity_id):
            spans[key] = PricedSpan(start, end, Price(price.amount, tariff.per))
    if len(spans) > 1:
        raise invalid("price_for_which", totals=", ".join(sensors[k] for k in spans))
    return spans


async def _async_begin(source: RecordedMeter, key: str) -> float:
    """Return when a total's statistics begin, or 0 if that cannot be told."""
    if isinstance(state := recorded_sensor(source, key), Reason):
        return 0
    try:
        ledger = await Ledger.async_open(
            source.hass, state.entity_id, None, source.mends
        )
        rows = await ledger.async_rows(0, 0)
    except RecorderError:
        return 0
    return min((row.hour for row in (*rows.hours, *rows.periods)), default=inf)


class _Answer:
    """Puts the report together."""

    def __init__(self, source: RecordedMeter) -> None:
        self._source = source
        self._report = ImportReport()
        self._sentences: list[str] = []
        self._has_past = False

    def add(
        self, key: str, series: Series | None, result: CheckResult | None, begin: float
    ) -> None:
        """Tell of one total, which the meter may have stored readings of."""
        report, state = self._report, recorded_sensor(self._source, key)
        self._has_past |= bool(series or (result and result.readings))
        if isinstance(state, Reason) or result is None:
            if series:
                self._skip(
                    series, state if isinstance(state, Reason) else Reason.NO_VALUE
                )
            return
        entity_id, name = state.entity_id, state.name
        gaps = (
            [] if result.obstacle else list(self._left_out(key, series, result, begin))
        )
        if (times := result.readings) and not result.obstacle:
            span = {"first": _time(times[0]), "last": _time(times[-1])}
            report.imported.append(
                {"entity_id": entity_id, "readings": len(times)} | span
            )
            self._say("imported", name, times[0], times[-1])
        elif series and gaps:
            report.skipped.append({"name": series.name, "reason": gaps[-1][0].value})
        elif series:
            self._skip(series, result.obstacle or _idle_reason(series), name)
        for reason, start, end in gaps:
            span = {"start": _time(start), "end": _time(end)}
            report.left_out.append(
                {"entity_id": entity_id, "reason": reason.value} | span
            )
            self._say(reason, name, start, end)
        if result.cost not in (None, CostOutcome.NO_PRICE):
            report.cost.append({"entity_id": entity_id, "result": str(result.cost)})
            self._say(f"cost_{result.cost}", name)

    def finish(self, *, estimate: bool, price_is_unused: bool) -> ImportReport:
        """Return the report."""
        if not self._has_past:
            self._say("no_past")
        elif not self._sentences:
            self._say("no_sensor")
        if estimate and self._report.imported:
            self._say("estimated")
        if price_is_unused:
            self._say("price_unused")
        self._report.summary = " ".join(self._sentences)
        return self._report

    def _left_out(
        self, key: str, series: Series | None, result: CheckResult, begin: float
    ) -> Iterator[tuple[Reason, float, float]]:
        """Yield the spans whose readings are not in the statistics, with the reason."""
        book = self._source.meter.books[key]
        in_book = {hour_closed_by(one.at.timestamp()) for one in book.readings()}
        stored = _dated(series) if series else []
        if unfit := [at for at in stored if hour_closed_by(at) not in in_book]:
            yield Reason.OTHER_COUNT, unfit[0], unfit[-1]
        older = {hour for hour in in_book if hour < begin}
        oldest = next(iter(book.readings())).at.timestamp()
        if far := sorted(result.left_out):
            # In front of the statistics, all that is older than such a gap is out too.
            front = [end for start, end in far if hour_closed_by(start) in older]
            if front:
                yield Reason.TOO_FAR_APART, oldest, front[-1]
            yield from ((Reason.TOO_FAR_APART, *span) for span in far[len(front) :])
        elif outside := [at for at in stored if hour_closed_by(at) in older]:
            yield Reason.OCCUPIED, outside[0], outside[-1]

    def _skip(self, series: Series, reason: Reason, name: str | None = None) -> None:
        self._report.skipped.append({"name": series.name, "reason": reason.value})
        # Most meters have many totals that nobody wants a sensor for.
        if reason is not Reason.NO_SENSOR:
            self._say(reason, name or series.name)

    def _say(
        self, sentence: str, name: str = "", start: float = 0, end: float = 0
    ) -> None:
        # Midnight closes the day before.
        first, last = (_time(max(moment - 1, 0))[:10] for moment in (start, end))
        self._sentences.append(
            phrase(
                self._source.hass,
                f"selector.{_PHRASES}.options.{sentence}",
                name=as_text(name),
                first=first,
                last=last,
            )
        )


def _dated(series: Series) -> Sequence[float]:
    """Return when its readings were stored. A zero after others is an empty slot."""
    zone, times, has_counted = dt_util.get_default_time_zone(), [], False
    for reading in series.readings:
        if reading.moment and (reading.value or not has_counted):
            times.append(reading.moment.replace(tzinfo=zone).timestamp())
            has_counted |= bool(reading.value)
    return times


def _idle_reason(series: Series) -> Reason:
    is_dated = all(reading.moment for reading in series.readings)
    return Reason.NOTHING_OLDER if is_dated else Reason.UNDATED


def _time(moment: float) -> str:
    return datetime.fromtimestamp(moment, dt_util.get_default_time_zone()).isoformat()
