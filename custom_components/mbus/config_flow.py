"""Add a bus with its first meters, or give a bus another port."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partialmethod
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowContext,
    ConfigFlowResult,
    ConfigSubentry,
    ConfigSubentryFlow,
)
from homeassistant.const import CONF_DEVICE, CONF_METHOD
from homeassistant.core import callback
from homeassistant.data_entry_flow import AbortFlow

from .config.definitions import async_load_definitions
from .config.titles import bus_title, port_key
from .const import DOMAIN, SUBENTRY_METER
from .flows import forms
from .flows.adding import AddSteps
from .flows.meter import MeterFlow
from .flows.steps import REFUSALS, Refusal
from .polling.wire import Wire
from .wired_mbus.meter import urls


class BusFlow(
    AddSteps[ConfigFlowContext, ConfigFlowResult, str], ConfigFlow, domain=DOMAIN
):
    """Opens the port for each operation only, so a forgotten dialog holds nothing."""

    VERSION = 1
    MINOR_VERSION = 1

    _kind: str
    _entered: dict[str, Any]
    _data: dict[str, Any]

    @classmethod
    @callback
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        """Each meter is a subentry."""
        return {SUBENTRY_METER: MeterFlow}

    async def async_step_user(self, user_input: Any = None) -> ConfigFlowResult:
        """Ask how the bus is connected."""
        return self.async_show_menu(step_id="user", menu_options=forms.PORT_KINDS)

    async_step_reconfigure = async_step_user

    async def _async_port(
        self, kind: str, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a serial port, a gateway's host and port, or a URL."""
        is_new = self.source != SOURCE_RECONFIGURE
        entry = None if is_new else self._entry(self._reconfigure_entry_id)
        self._kind = kind
        self._entered = user_input or (forms.port_input(entry.data) if entry else {})
        if user_input is None:
            return self._show_port_form()
        try:
            self._data = forms.port_data(user_input)
            is_held = await self._async_refuse_duplicate(entry)
            method = user_input.get(CONF_METHOD, forms.MANUAL)
            # A search reports the port's errors itself, and a bus holds its own port.
            if method == forms.MANUAL and not is_held:
                async with self._wire():
                    pass
        except REFUSALS as err:
            return self._show_port_form(err)
        if entry is None:
            return await self._async_find_by(method, self.async_step_meter)
        old, new = entry.data[CONF_DEVICE], self._data[CONF_DEVICE]
        renamed = entry.title not in (urls.public_name(old), bus_title(self.hass, old))
        title = entry.title if renamed else bus_title(self.hass, new)
        result = self.async_update_and_abort(entry, title=title, data=self._data)
        self.hass.config_entries.async_schedule_reload(entry.entry_id)
        return result

    async_step_serial = partialmethod(_async_port, "serial")
    async_step_gateway = partialmethod(_async_port, "gateway")
    async_step_url = partialmethod(_async_port, "url")

    def _show_port_form(self, error: Refusal | None = None) -> ConfigFlowResult:
        schema = forms.port_form(self._kind, new=self.source != SOURCE_RECONFIGURE)
        return self._form(self._kind, schema, self._entered, error)

    async def _async_refuse_duplicate(self, own: ConfigEntry | None = None) -> bool:
        """Abort if another bus has the port, and tell whether `own` holds it open."""
        key = await self.hass.async_add_executor_job(port_key, self._data[CONF_DEVICE])
        for entry in self._async_current_entries(include_ignore=False):
            if key == await self.hass.async_add_executor_job(
                port_key, entry.data[CONF_DEVICE]
            ):
                if entry is not own:
                    raise AbortFlow("already_configured")
                return entry.state is ConfigEntryState.LOADED
        return False

    @asynccontextmanager
    async def _wire(self) -> AsyncIterator[Wire]:
        definitions = await async_load_definitions(self.hass)
        wire = Wire(self.hass, self.flow_id, self._data, definitions)
        async with wire.master:
            yield wire

    async def async_step_searched(self, user_input: Any = None) -> ConfigFlowResult:
        """Offer what was found, or go back to the port with the reason."""
        if self._failure:
            return self._show_port_form(self._failure)
        return await self.async_step_pick()

    async def _async_create(
        self, meters: list[ConfigSubentry], **ending: Any
    ) -> ConfigFlowResult:
        await self._async_refuse_duplicate()
        return self.async_create_entry(
            title=bus_title(self.hass, self._data[CONF_DEVICE]),
            data=self._data,
            subentries=[meter.as_dict() for meter in meters],
            **ending,
        )
