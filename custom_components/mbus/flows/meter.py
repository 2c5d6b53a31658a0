"""Add meters to a bus that runs, or reconfigure one."""

from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any

from homeassistant.config_entries import (
    ConfigEntryState,
    ConfigSubentryFlow,
    SubentryFlowContext,
    SubentryFlowResult,
)
from homeassistant.const import CONF_METHOD
import voluptuous as vol

from ..bus import MBusConfigEntry
from ..settings import MeterSettings
from ..wired_mbus import Master
from . import forms
from .adding import AddMeterSteps
from .checks import FormError, as_form_error


class MeterFlow(
    AddMeterSteps[SubentryFlowContext, SubentryFlowResult, tuple[str, str]],
    ConfigSubentryFlow,
):
    """Shares the bus's one connection with its polls."""

    def _master(self) -> AbstractAsyncContextManager[Master]:
        entry: MBusConfigEntry = self._get_entry()
        if entry.state is not ConfigEntryState.LOADED:
            raise FormError("not_loaded")
        return nullcontext(entry.runtime_data.master)

    async def _async_add(self, meters: list[MeterSettings]) -> SubentryFlowResult:
        # A flow's result holds one subentry only.
        *others, last = meters
        for meter in others:
            self.hass.config_entries.async_add_subentry(
                self._get_entry(), meter.as_subentry()
            )
        return self.async_create_entry(
            title=last.title, data=last.data, unique_id=last.identity.key
        )

    def _show_search_error(self, key: str) -> SubentryFlowResult:
        return self._form("retry", vol.Schema(forms.METHOD_FIELD), error=key)

    async def async_step_user(self, user_input: Any = None) -> SubentryFlowResult:
        """Ask how to find the meter."""
        return self.async_show_menu(
            step_id="user", menu_options=[forms.SEARCH, forms.THOROUGH, "meter"]
        )

    async def async_step_retry(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Try again after a search that found nothing."""
        if user_input is None:
            return await self.async_step_search_failed()
        return await self._async_find_by(user_input[CONF_METHOD])

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Change how a meter is read. It must still be the same meter."""
        subentry = self._get_reconfigure_subentry()
        old = MeterSettings.from_data(subentry.data)
        if user_input is None:
            return self._form("reconfigure", forms.KNOWN_METER, forms.meter_input(old))
        try:
            new = forms.meter_settings(user_input, old)
            # The interval can be changed while a meter is silent, as one out of credit is.
            with as_form_error():
                if new.target != old.target:
                    await self._async_identify(new)
        except FormError as err:
            return self._form("reconfigure", forms.KNOWN_METER, user_input, err.key)
        return self.async_update_and_abort(self._get_entry(), subentry, data=new.data)
