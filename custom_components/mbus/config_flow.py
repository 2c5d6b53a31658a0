"""Add a bus with its first meters, give it another port, or set its intervals."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partialmethod
from statistics import mode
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

from .bus import MBusConfigEntry
from .config.definitions import async_load_definitions
from .config.settings import MeterSettings
from .config.titles import bus_title, port_key
from .const import CONF_INTERVAL, DEFAULT_INTERVAL, DOMAIN, SUBENTRY_METER
from .flows import forms
from .flows.adding import AddSteps
from .flows.forms import FormError
from .flows.meter import MeterFlow
from .flows.ports import async_count_silent, async_other_users
from .flows.steps import REFUSALS, Refusal, advice_for
from .messages.issues import owner_name
from .messages.texts import as_text, bullets
from .polling.identify import Candidate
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
    _silent: int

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

    @property
    def _own(self) -> MBusConfigEntry:
        return self._entry(self._reconfigure_entry_id)

    async def async_step_reconfigure(self, user_input: Any = None) -> ConfigFlowResult:
        """Ask how the bus is connected now, or offer to set its meters' interval."""
        options = [*forms.PORT_KINDS, "intervals"]
        return self.async_show_menu(step_id="reconfigure", menu_options=options)

    async def async_step_intervals(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Give the meters ticked one interval."""
        entry = self._own
        known = {
            k: MeterSettings.from_data(s.data) for k, s in entry.subentries.items()
        }
        if user_input and (
            ticked := [k for k in user_input[forms.METERS] if k in known]
        ):
            meters = [
                Candidate(
                    entry.entry_id,
                    forms.with_polling(known[meter_id], user_input),
                    advice_for(self.hass, meter_id),
                    meter_id=meter_id,
                )
                for meter_id in ticked
            ]
            return await self._async_confirm(meters, self._async_set_intervals)
        names = {
            k: f"{owner_name(self.hass, k)} ({known[k].interval} s)" for k in known
        }
        usual = mode([m.interval for m in known.values()] or [DEFAULT_INTERVAL])
        return self._form(
            "intervals",
            forms.tick_form(names, new=False),
            user_input or {CONF_INTERVAL: usual},
            FormError("none_ticked") if user_input else None,
        )

    async def _async_set_intervals(self, meters: list[Candidate]) -> ConfigFlowResult:
        entry = self._own
        for meter in meters:
            if subentry := entry.subentries.get(meter.meter_id or ""):
                data = subentry.data | {CONF_INTERVAL: meter.settings.interval}
                self.hass.config_entries.async_update_subentry(
                    entry, subentry, data=data
                )
        return self.async_abort(reason="intervals_set")

    async def _async_port(
        self, kind: str, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a serial port, a gateway's host and port, or a URL."""
        own = self._own if self.source == SOURCE_RECONFIGURE else None
        self._kind = kind
        self._entered = user_input or (forms.port_input(own.data) if own else {})
        if user_input is None:
            return self._show_port_form()
        try:
            self._data = forms.port_data(user_input)
        except FormError as err:
            return self._show_port_form(err)
        await self._async_refuse_duplicate(own)
        return await self.async_step_port_in_use()

    async def async_step_port_in_use(self, user_input: Any = None) -> ConfigFlowResult:
        """Warn of other users of the port, before anything is sent on it."""
        url, method = self._data[CONF_DEVICE], self._entered.get(CONF_METHOD)
        if user_input is None and (users := await async_other_users(self.hass, url)):
            names = bullets(map(as_text, users))
            return self._form("port_in_use", forms.CONFIRM, users=names)
        try:
            if method is None:
                self._silent = await self._async_try_meters()
                return await self.async_step_no_meter_answers()
            # Try the port before asking for a meter. A search tries it anyway.
            if method == forms.MANUAL:
                async with self._wire():
                    pass
        except REFUSALS as err:
            return self._show_port_form(err)
        return await self._async_find_by(method, self.async_step_meter)

    async def _async_try_meters(self) -> int:
        entry, entries = self._own, self.hass.config_entries
        meters = list(entry.subentries.values())
        # The running bus holds its own port, perhaps with another protocol or wake-up.
        is_held = await self._async_refuse_duplicate(entry)
        if is_held:
            await entries.async_unload(entry.entry_id)
        try:
            async with self._wire() as wire:
                return await async_count_silent(wire, meters)
        finally:
            if is_held and entries.async_get_entry(entry.entry_id):
                await entries.async_reload(entry.entry_id)

    async def async_step_no_meter_answers(
        self, user_input: Any = None
    ) -> ConfigFlowResult:
        """Move the bus to its new port, after a warning if its meters are not there."""
        entry, new = self._own, self._data[CONF_DEVICE]
        if self._silent and user_input is None:
            return self._form(
                "no_meter_answers",
                forms.CONFIRM,
                port=as_text(bus_title(self.hass, new)),
                asked=str(self._silent),
                count=str(len(entry.subentries)),
            )
        await self._async_refuse_duplicate(entry)
        old = entry.data[CONF_DEVICE]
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
