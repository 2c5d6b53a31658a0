"""Add meters to a bus that runs, reconfigure one, or replace it."""

from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntryState,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowContext,
    SubentryFlowResult,
)
from homeassistant.const import CONF_METHOD
import voluptuous as vol

from ..actions.exchange import async_replace_meter
from ..bus import Bus, MBusConfigEntry
from ..config.settings import MeterSettings
from ..coordinator import MeterCoordinator
from ..wired_mbus import Master
from ..wired_mbus.meter import Interval, Introduction
from . import forms
from .adding import AddMeterSteps, Chosen
from .checks import FormError, as_form_error


class MeterFlow(
    AddMeterSteps[SubentryFlowContext, SubentryFlowResult, tuple[str, str]],
    ConfigSubentryFlow,
):
    """Shares the bus's one connection with its polls."""

    @property
    def _bus_id(self) -> str:
        return self._entry_id

    @property
    def _bus(self) -> Bus:
        entry: MBusConfigEntry = self._get_entry()
        if entry.state is not ConfigEntryState.LOADED:
            raise FormError("not_loaded")
        return entry.runtime_data

    @property
    def _coordinator(self) -> MeterCoordinator:
        return self._bus.meters[self._reconfigure_subentry_id]

    def _master(self) -> AbstractAsyncContextManager[Master]:
        return nullcontext(self._bus.wire.master)

    async def _async_add(
        self, meters: list[ConfigSubentry], **ending: Any
    ) -> SubentryFlowResult:
        # A flow's result holds one subentry only.
        *others, last = meters
        for meter in others:
            self.hass.config_entries.async_add_subentry(self._get_entry(), meter)
        return self.async_create_entry(
            title=last.title, data=last.data, unique_id=last.unique_id, **ending
        )

    async def _async_save(self, meters: list[MeterSettings]) -> SubentryFlowResult:
        if self.source != SOURCE_RECONFIGURE:
            return await super()._async_save(meters)
        return self.async_update_and_abort(
            self._get_entry(), self._get_reconfigure_subentry(), data=meters[0].data
        )

    def _show_search_error(self, key: str | None) -> SubentryFlowResult:
        step_id = "replace" if self.source == SOURCE_RECONFIGURE else "retry"
        return self._form(step_id, vol.Schema(forms.METHOD_FIELD), error=key)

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
        self, user_input: Any = None
    ) -> SubentryFlowResult:
        """Ask whether it is still the same meter."""
        return self.async_show_menu(
            step_id="reconfigure", menu_options=["settings", "replace"]
        )

    async def async_step_settings(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Change how a meter is read. It must still be the same meter."""
        old = MeterSettings.from_data(self._get_reconfigure_subentry().data)
        if user_input is None:
            return self._form("settings", forms.KNOWN_METER, forms.meter_input(old))
        try:
            new = forms.meter_settings(user_input, old)
            # The interval can be changed while a meter is silent, as one out of credit is.
            with as_form_error():
                if new.target != old.target:
                    await self._async_introduce(self._bus.wire.master, new.target)
        except FormError as err:
            return self._form("settings", forms.KNOWN_METER, user_input, err.key)
        advice = self._shortest_interval() if new.interval != old.interval else None
        self._chosen = [Chosen(new, advice)]
        return await self.async_step_interval()

    def _shortest_interval(self) -> Interval | None:
        try:
            layout = self._coordinator.meter.layout
        except FormError:
            return None
        return layout.profile.shortest_interval if layout else None

    async def async_step_replace(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Ask how to find the meter that took this one's place."""
        self._after_search, self._by_hand = "successor", "successor_by_hand"
        if user_input is None:
            return self._show_search_error(None)
        return await self._async_find_by(user_input[CONF_METHOD])

    async def async_step_successor(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Choose it among the meters found."""
        error = self._incomplete
        try:
            if user_input is not None:
                return await self._async_replace(self._found[user_input[forms.METER]])
        except FormError as err:
            error = err.key
        form = forms.successor_form(await self._async_labels())
        return self._form("successor", form, user_input, error)

    async def async_step_successor_by_hand(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Take its primary address or its ID."""
        error = None
        try:
            if user_input is not None:
                with as_form_error():
                    target = forms.meter_settings(user_input, MeterSettings()).target
                    new = await self._async_introduce(self._bus.wire.master, target)
                return await self._async_replace(new)
        except FormError as err:
            error = err.key
        return self._form("successor_by_hand", forms.SUCCESSOR, user_input, error)

    async def _async_replace(self, new: Introduction) -> SubentryFlowResult:
        with as_form_error():
            ended = (await async_replace_meter(self._coordinator, new))["ended"]
        return self.async_abort(
            reason="replaced_in_part" if ended else "replaced",
            description_placeholders={
                "id": new.identity.id,
                "ended": "\n".join(f"- `{entity_id}`" for entity_id in ended),
            },
        )
