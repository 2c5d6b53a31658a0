"""The step that searches a bus for meters that have not been added."""

from abc import abstractmethod
import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import Any

from homeassistant.data_entry_flow import AbortFlow, FlowContext, FlowResult
from homeassistant.exceptions import ServiceValidationError

from ..config.roster import first_free
from ..config.settings import MeterSettings
from ..messages.language import async_load_users_language
from ..messages.texts import meter_label
from ..polling.identify import Candidate, async_identify
from ..polling.wire import Wire
from ..wired_mbus import Master, ScanResult, ScanStatus
from ..wired_mbus.meter import DEFAULT_BAUD, summary
from . import forms
from .forms import FormError
from .steps import REFUSALS, MeterSteps, Refusal, details

_PROGRESS_STEP = 0.02


def _why_nothing(result: ScanResult) -> str:
    """Name the likeliest reason why a search has no meter to offer."""
    reasons = {
        "encrypted": any(meter.encrypted for meter in result.meters),
        "no_identity": any(meter.identity is None for meter in result.meters),
        "garbled": bool(result.unresolved) and not result.meters,
        **dict.fromkeys(result.incomplete, True),
        "nothing_new": bool(result.meters),
        "echo_only": result.echo,
    }
    return next((key for key, holds in reasons.items() if holds), "nothing_found")


class SearchSteps[C: FlowContext, R: FlowResult[Any, Any], H](MeterSteps[C, R, H]):
    """Searches, and goes on at `async_step_searched`."""

    _thorough = False
    _search: asyncio.Task[None] | None = None
    _status: ScanStatus
    _knows_rate = True
    _found: dict[str, Candidate]
    _failure: Refusal | None = None
    """Why nothing was found."""
    _incomplete: FormError | None = None
    """Why a meter may be missing among those found."""

    @abstractmethod
    def _wire(self) -> AbstractAsyncContextManager[Wire]:
        """Lend the bus's wire for one operation."""

    @abstractmethod
    async def async_step_searched(self, user_input: Any = None) -> R:
        """Offer what was found, or ask what to try next."""

    async def _async_find_by(
        self, method: str, by_hand: Callable[[], Awaitable[R]]
    ) -> R:
        if method == forms.MANUAL:
            return await by_hand()
        self._thorough = method == forms.THOROUGH
        return await self.async_step_search()

    async def async_step_thorough(self, user_input: Any = None) -> R:
        """Search the slow way."""
        self._thorough = True
        return await self.async_step_search()

    async def async_step_search(self, user_input: Any = None) -> R:
        """Show the search's progress. Closing the dialog cancels it."""
        if self._search is None:
            self._status = ScanStatus(found=0, baud=DEFAULT_BAUD)
            self._search = self.hass.async_create_background_task(
                self._async_search(), "M-Bus search", eager_start=False
            )
        if not self._search.done():
            return self.async_show_progress(
                step_id="search",
                progress_action="search" if self._knows_rate else "search_one_rate",
                description_placeholders={
                    "found": str(self._status.found),
                    "baud": str(self._status.baud),
                },
                progress_task=self._search,
            )
        search, self._search, self._failure = self._search, None, None
        try:
            search.result()
        except REFUSALS as err:
            self._failure = err
        except AbortFlow:
            return self.async_show_progress_done(next_step_id="deleted")
        return self.async_show_progress_done(next_step_id="searched")

    async def async_step_deleted(self, user_input: Any = None) -> R:
        """End the dialog, which Home Assistant does not let a step with progress do."""
        return self.async_abort(reason="deleted")

    async def _async_search(self) -> None:
        self._found = {}
        buses: set[str] = set()
        async with self._wire() as wire:
            result = await self._async_scan(wire.master)
            for found in result.meters:
                if found.identity:
                    wanted = MeterSettings().at(found.target)
                    try:
                        meter = await async_identify(wire, wanted, answer=found.readout)
                    except ServiceValidationError as err:
                        buses.update(details(err).values())
                    else:
                        self._found[first_free(found.identity.key, self._found)] = meter
        if not self._found:
            raise FormError(_why_nothing(result), bus=", ".join(sorted(buses)))
        self._incomplete = next(map(FormError, result.incomplete), None)

    async def _async_scan(self, master: Master) -> ScanResult:
        shown = 0.0

        def progress(done: float) -> None:
            nonlocal shown
            if done >= shown + _PROGRESS_STEP:
                self.async_update_progress(shown := done)

        def status(now: ScanStatus) -> None:
            self._status, self._knows_rate = now, master.can_change_baud
            self.async_notify_flow_changed()

        return await master.scan(
            thorough=self._thorough, progress=progress, status=status
        )

    async def _async_labels(self) -> dict[str, str]:
        """Name the meters found so that their owner can tell them apart."""
        language = await async_load_users_language(self.hass)
        ids = [meter.settings.id for meter in self._found.values()]
        return {
            key: meter_label(
                self.hass,
                language,
                summary(meter.answer),
                meter.settings.address if ids.count(meter.settings.id) > 1 else None,
            )
            for key, meter in self._found.items()
            if meter.answer
        }
