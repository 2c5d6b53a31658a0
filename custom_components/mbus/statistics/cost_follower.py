"""Let one total's cost follow its consumption, whenever there is cause to."""

import asyncio
from dataclasses import dataclass, replace
from enum import StrEnum, auto
import logging

from homeassistant.core import CoreState, State
from homeassistant.util import dt as dt_util

from ..wired_mbus.meter import Book
from .cost.memory import CostMemory, Price
from .cost.planner import CostScope, plan_cost
from .cost.recorded import PriceHistory
from .cost.tariff import Tariff, async_find_tariff
from .ledger import Ledger, RecorderError, async_read_prices, is_recorded
from .rows import HOUR
from .source import RecordedMeter

_LOGGER = logging.getLogger(__name__)


class CostOutcome(StrEnum):
    """What became of a total's cost."""

    WRITTEN = auto()
    UNCHANGED = auto()
    PARTLY_PRICED = auto()
    """The price entity has no record of some of the hours."""
    NO_PRICE = auto()
    """The dashboard has no price for it, or the person keeps the cost themselves."""
    NOT_RECORDED = auto()
    OTHER_UNIT = auto()
    UNFINISHED = auto()
    """The recorder has no row of the cost yet. It follows by itself."""


@dataclass(frozen=True)
class CostFollower:
    """One total's cost. `cost/planner.py` says what is done to it."""

    source: RecordedMeter
    sensor: State
    book: Book
    memory: CostMemory
    taken_over: float
    """When the sensor got an ID whose statistics were not its own."""
    is_on_detour: bool

    async def async_follow(self, turn: asyncio.Lock) -> CostOutcome:
        """Do what is due. What the recorder fails to take stays due."""
        hass, memory = self.source.hass, self.memory
        tariff = await async_find_tariff(hass, self.sensor)
        if tariff is None:
            # During start-up the dashboard may be yet to come.
            if hass.state is CoreState.running:
                memory.forget_work()
                self._note_price(None)
            return CostOutcome.NO_PRICE
        if not (tariff.cost_id and tariff.per):
            return CostOutcome.UNFINISHED
        self._note_price(
            None if tariff.fixed is None else Price(tariff.fixed, tariff.per)
        )
        if not is_recorded(hass, tariff.cost_id):
            return CostOutcome.NOT_RECORDED
        if not memory.is_due(self._fill_from, dt_util.utcnow().timestamp()):
            return CostOutcome.UNCHANGED
        try:
            async with turn:
                return await self._async_open_and_mend(tariff, tariff.cost_id)
        except RecorderError as err:
            _LOGGER.warning("The cost will be checked again: %s", err)
            return CostOutcome.UNFINISHED

    @property
    def _book_start(self) -> float:
        return next(self.book.readings()).at.timestamp()

    @property
    def _fill_from(self) -> float | None:
        automatic = self.source.settings.import_history
        return self.memory.fill_from(self._book_start, automatic=automatic)

    def _note_price(self, price: Price | None) -> None:
        if self.memory.note_present_price(dt_util.utcnow().timestamp(), price):
            self.source.save_later()

    async def _async_open_and_mend(self, tariff: Tariff, cost_id: str) -> CostOutcome:
        hass, log = self.source.hass, self.source.mends
        cost = await Ledger.async_open(hass, cost_id, hass.config.currency, log)
        used = await Ledger.async_open(hass, self.sensor.entity_id, tariff.per, log)
        # The recorder would begin its sum at zero, whatever we had put before it.
        if cost.metadata_id is None or used.metadata_id is None:
            return CostOutcome.UNFINISHED
        if not (cost.takes(hass.config.currency) and used.takes(tariff.per)):
            return CostOutcome.OTHER_UNIT
        self.memory.turn_to(cost.metadata_id)
        return await self._async_mend(tariff, used, cost)

    async def _async_mend(
        self, tariff: Tariff, used: Ledger, cost: Ledger
    ) -> CostOutcome:
        memory, first_read = self.memory, self.book.first_read
        assert first_read
        scope = CostScope(
            first_read=max(first_read.at.timestamp(), self.taken_over),
            fill_from=self._fill_from,
            now=dt_util.utcnow().timestamp(),
            is_on_detour=self.is_on_detour,
            convert=lambda price: price.amount / used.convert(1, price.per),
        )
        since = scope.rows_from(memory) or 0
        scope = await self._async_with_prices(scope, tariff, used, since)
        rows = await used.async_rows(since), await cost.async_rows(since)
        plan = await self.source.hass.async_add_executor_job(
            plan_cost, *rows, memory, scope
        )
        if not plan.until:
            return CostOutcome.UNFINISHED
        for start, end, amount in plan.prices:
            memory.set_price(start, end, Price(amount, used.unit))
        if plan.mend:
            if plan.prices:
                # A row whose price is forgotten could not follow a later correction.
                await self.source.save()
            await cost.async_apply(plan.mend)
        plan.note_done(memory, self._book_start)
        if plan.mend:
            await self.source.save()
        else:
            self.source.save_later()
        if plan.unpriced:
            return CostOutcome.PARTLY_PRICED
        return CostOutcome.WRITTEN if plan.mend else CostOutcome.UNCHANGED

    async def _async_with_prices(
        self, scope: CostScope, tariff: Tariff, used: Ledger, since: float
    ) -> CostScope:
        if tariff.entity_id is None:
            fixed = scope.convert(Price(tariff.fixed or 0, tariff.per))
            return replace(scope, fixed=fixed)

        def convert(amount: float, unit: str | None) -> float:
            per = (unit or "").partition("/")[2]
            # As the dashboard does, take a unit that does not fit for the usual one.
            return scope.convert(Price(amount, per if used.takes(per) else tariff.per))

        now = dt_util.utcnow().timestamp()
        # The first bar may be the share of a whole day.
        since -= 24 * HOUR
        recorded = await async_read_prices(
            self.source.hass, tariff.entity_id, since, now
        )
        history = PriceHistory(
            recorded, self.source.hass.states.get(tariff.entity_id), convert
        )
        return replace(scope, recorded=history.mean, present=history.present)
