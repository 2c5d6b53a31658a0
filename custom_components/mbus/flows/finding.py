"""The steps that find meters: by a search, or where the user says."""

from abc import abstractmethod
import asyncio
from contextlib import AbstractAsyncContextManager
from typing import Any

from homeassistant.data_entry_flow import FlowContext, FlowHandler, FlowResult
import voluptuous as vol

from ..config.definitions import async_load_definitions
from ..config.roster import async_is_new, first_free
from ..config.settings import MeterSettings
from ..messages.texts import Texts
from ..wired_mbus import Master, ScanResult, ScanStatus, Target
from ..wired_mbus.meter import DEFAULT_BAUD, Introduction, introduce
from . import forms
from .checks import FormError, as_form_error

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


class FindMeterSteps[C: FlowContext, R: FlowResult[Any, Any], H](FlowHandler[C, R, H]):
    """Finds meters that have not been added, and hands over to `_after_search`."""

    _after_search = "pick"
    _by_hand = "meter"
    _thorough = False
    _search: asyncio.Task[None] | None = None
    _search_error: str
    _status: ScanStatus
    _knows_rate = True
    _found: dict[str, Introduction]
    _incomplete: str | None = None
    """Why the search may have missed a meter."""

    @property
    def _bus_id(self) -> str | None:
        """The entry ID of the bus, if it has been added."""
        return None

    @abstractmethod
    def _master(self) -> AbstractAsyncContextManager[Master]:
        """Lend the bus's master for one operation."""

    @abstractmethod
    def _show_search_error(self, key: str) -> R:
        """Say why the search found nothing, and ask what to try next."""

    def _form(
        self,
        step_id: str,
        schema: vol.Schema,
        entered: dict[str, Any] | None = None,
        error: str | None = None,
        **placeholders: str,
    ) -> R:
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(schema, entered),
            errors={"base": error} if error else None,
            description_placeholders=placeholders,
        )

    async def _async_find_by(self, method: str) -> R:
        if method == forms.MANUAL:
            step: R = await getattr(self, f"async_step_{self._by_hand}")()
            return step
        self._thorough = method == forms.THOROUGH
        return await self.async_step_search()

    async def async_step_thorough(self, user_input: Any = None) -> R:
        """Search the slow way."""
        return await self._async_find_by(forms.THOROUGH)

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
        search, self._search = self._search, None
        try:
            search.result()
        except FormError as err:
            self._search_error = err.key
            return self.async_show_progress_done(next_step_id="search_failed")
        return self.async_show_progress_done(next_step_id=self._after_search)

    async def async_step_search_failed(self, user_input: Any = None) -> R:
        """Go back, with the reason."""
        return self._show_search_error(self._search_error)

    async def _async_search(self) -> None:
        definitions = await async_load_definitions(self.hass)
        self._found = {}
        with as_form_error():
            async with self._master() as master:
                result = await self._async_scan(master)
                for found in result.meters:
                    if found.identity and not found.encrypted:
                        meter = Introduction.of(
                            found.readout, found.target, definitions
                        )
                        if await self._async_is_new(master, meter):
                            key = first_free(meter.identity.key, self._found)
                            self._found[key] = meter
        if not self._found:
            raise FormError(_why_nothing(result))
        self._incomplete = next(iter(result.incomplete), None)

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
        texts = await Texts.async_load(self.hass)
        ids = [meter.identity.id for meter in self._found.values()]
        return {
            key: texts.meter(
                meter.summary,
                meter.target.address if ids.count(meter.identity.id) > 1 else None,
            )
            for key, meter in self._found.items()
        }

    async def _async_is_new(self, master: Master, meter: Introduction) -> bool:
        settings = MeterSettings().of(meter)
        return await async_is_new(self.hass, self._bus_id, master, settings)

    async def _async_introduce(self, master: Master, target: Target) -> Introduction:
        meter = await introduce(master, target, await async_load_definitions(self.hass))
        if meter.encrypted:
            raise FormError("encrypted")
        return meter
