"""The steps that add meters, for a new bus and for one that runs."""

from abc import abstractmethod
import asyncio
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from typing import Any

from homeassistant.data_entry_flow import FlowContext, FlowHandler, FlowResult
import voluptuous as vol

from ..settings import MeterSettings, is_configured
from ..wired_mbus import Master, ScanResult
from . import forms
from .checks import FormError, as_form_error, async_identify

_PROGRESS_STEP = 0.02


def _why_nothing(result: ScanResult) -> str:
    """Name the likeliest reason why a search has no meter to offer."""
    reasons = {
        "encrypted": any(meter.encrypted for meter in result.meters),
        "no_identity": any(meter.identity is None for meter in result.meters),
        "nothing_new": bool(result.meters),
        "garbled": bool(result.unresolved),
        "echo_only": result.echo,
    }
    return next((key for key, holds in reasons.items() if holds), "nothing_found")


class AddMeterSteps[C: FlowContext, R: FlowResult[Any, Any], H](FlowHandler[C, R, H]):
    """Search and tick, or enter a meter's address."""

    _thorough = False
    _search: asyncio.Task[dict[str, MeterSettings]] | None = None
    _found: dict[str, MeterSettings]
    _search_error: str
    _unresolved = False

    @abstractmethod
    def _master(self) -> AbstractAsyncContextManager[Master]:
        """Lend the bus's master for one operation."""

    @abstractmethod
    async def _async_add(self, meters: list[MeterSettings]) -> R:
        """Save the meters and end the flow."""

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
            return await self.async_step_meter()
        self._thorough = method == forms.THOROUGH
        return await self.async_step_search()

    async def async_step_thorough(self, user_input: Any = None) -> R:
        """Search the slow way."""
        return await self._async_find_by(forms.THOROUGH)

    async def async_step_search(self, user_input: Any = None) -> R:
        """Show the search's progress. Closing the dialog cancels it."""
        if self._search is None:
            self._search = self.hass.async_create_background_task(
                self._async_search(), "M-Bus search", eager_start=False
            )
        if not self._search.done():
            return self.async_show_progress(
                step_id="search", progress_action="search", progress_task=self._search
            )
        search, self._search = self._search, None
        try:
            self._found = search.result()
        except FormError as err:
            self._search_error = err.key
            return self.async_show_progress_done(next_step_id="search_failed")
        return self.async_show_progress_done(next_step_id="pick")

    async def _async_search(self) -> dict[str, MeterSettings]:
        shown = 0.0

        def progress(done: float) -> None:
            nonlocal shown
            if done >= shown + _PROGRESS_STEP:
                self.async_update_progress(shown := done)

        with as_form_error():
            async with self._master() as master:
                result = await master.scan(thorough=self._thorough, progress=progress)
        found = {
            identity.key: replace(
                MeterSettings().at(meter.target), timeout=meter.target.timeout
            ).of(identity, meter.model)
            for meter in result.meters
            if (identity := meter.identity)
            and not meter.encrypted
            and not is_configured(self.hass, identity)
        }
        if not found:
            raise FormError(_why_nothing(result))
        self._unresolved = bool(result.unresolved)
        return found

    async def async_step_search_failed(self, user_input: Any = None) -> R:
        """Go back, with the reason."""
        return self._show_search_error(self._search_error)

    async def async_step_pick(self, user_input: dict[str, Any] | None = None) -> R:
        """Tick the meters to add."""
        error = None
        if user_input is not None:
            picked = (self._found[key] for key in user_input[forms.METERS])
            meters = [
                forms.with_polling(meter, user_input)
                for meter in picked
                if not is_configured(self.hass, meter.identity)
            ]
            if meters:
                return await self._async_add(meters)
            error = "none_picked"
        return self._form(
            "pick",
            forms.pick_form(self._found),
            user_input,
            error or ("unresolved" if self._unresolved else None),
            count=str(len(self._found)),
        )

    async def async_step_meter(self, user_input: dict[str, Any] | None = None) -> R:
        """Add a meter by its primary address or its ID, once it has answered."""
        if user_input is None:
            return self._form("meter", forms.NEW_METER)
        try:
            meter = await self._async_identify(
                forms.meter_settings(user_input, MeterSettings())
            )
        except FormError as err:
            return self._form("meter", forms.NEW_METER, user_input, err.key)
        if is_configured(self.hass, meter.identity):
            return self.async_abort(reason="meter_configured")
        return await self._async_add([meter])

    async def _async_identify(self, settings: MeterSettings) -> MeterSettings:
        with as_form_error():
            async with self._master() as master:
                return await async_identify(master, settings)
