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

from ..actions.exchange import async_replace_meter, async_successor_at
from ..config.settings import MeterSettings
from ..polling.identify import Candidate, async_identify
from ..polling.wire import Wire
from ..wired_mbus import Target
from . import forms
from .adding import AddSteps
from .entering import EnteringSteps
from .forms import FormError
from .steps import REFUSALS, Refusal, advice_for


class MeterFlow(
    AddSteps[SubentryFlowContext, SubentryFlowResult, tuple[str, str]],
    EnteringSteps,
    ConfigSubentryFlow,
):
    """Shares the bus's one connection with its polls."""

    @property
    def _subentry(self) -> ConfigSubentry:
        meter_id = self._reconfigure_subentry_id
        return self._entry(self._entry_id, meter_id).subentries[meter_id]

    def _wire(self) -> AbstractAsyncContextManager[Wire]:
        entry = self._entry(self._entry_id)
        if entry.state is not ConfigEntryState.LOADED:
            raise FormError("not_loaded")
        return nullcontext(entry.runtime_data.wire)

    async def async_step_searched(self, user_input: Any = None) -> SubentryFlowResult:
        """Offer what was found, or ask what to try next."""
        replacing = self.source == SOURCE_RECONFIGURE
        if self._failure:
            step_id = "replace" if replacing else "retry"
            return self._form(step_id, forms.METHOD, error=self._failure)
        return await (
            self.async_step_successor if replacing else self.async_step_pick
        )()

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
            return await self.async_step_searched()
        return await self._async_find_by(user_input[CONF_METHOD], self.async_step_meter)

    async def _async_create(
        self, meters: list[ConfigSubentry], **ending: Any
    ) -> SubentryFlowResult:
        entry = self._entry(self._entry_id)
        # A flow's result holds one subentry only.
        *others, last = meters
        for meter in others:
            self.hass.config_entries.async_add_subentry(entry, meter)
        return self.async_create_entry(
            title=last.title, data=last.data, unique_id=last.unique_id, **ending
        )

    async def async_step_reconfigure(
        self, user_input: Any = None
    ) -> SubentryFlowResult:
        """Ask whether it is still the same meter."""
        return self.async_show_menu(
            step_id="reconfigure", menu_options=["settings", "past", "replace"]
        )

    async def async_step_settings(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Change how a meter is read. It must still be the same meter."""
        old = MeterSettings.from_data(self._subentry.data)
        meter_id = self._reconfigure_subentry_id
        if user_input is None:
            return self._form("settings", forms.KNOWN_METER, forms.meter_input(old))
        try:
            new = forms.meter_settings(user_input, old)
            # A meter that was read too often is silent, and must still get a longer interval.
            if new.target != old.target:
                await async_identify(
                    self._running(meter_id).wire, new, same_as=meter_id
                )
        except REFUSALS as err:
            return self._form("settings", forms.KNOWN_METER, user_input, err)
        advice = (
            advice_for(self.hass, meter_id) if new.interval != old.interval else None
        )
        meter = Candidate(self._entry_id, new, advice, meter_id=meter_id)
        return await self._async_confirm([meter], self._async_keep)

    async def _async_keep(self, meters: list[Candidate]) -> SubentryFlowResult:
        return self.async_update_and_abort(
            self._entry(self._entry_id), self._subentry, data=meters[0].settings.data
        )

    async def async_step_replace(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Ask how to find the meter that took this one's place."""
        if user_input is None:
            return self._form("replace", forms.METHOD)
        method = user_input[CONF_METHOD]
        return await self._async_find_by(method, self.async_step_successor_by_hand)

    async def async_step_successor(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Choose it among the meters found."""
        error: Refusal | None = self._incomplete
        if user_input is not None:
            try:
                chosen = self._found[user_input[forms.METER]]
                return await self._async_succeed(chosen.settings.target)
            except REFUSALS as err:
                error = err
        form = forms.successor_form(await self._async_labels())
        return self._form("successor", form, user_input, error)

    async def async_step_successor_by_hand(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Take its primary address or its ID."""
        if user_input is None:
            return self._form("successor_by_hand", forms.SUCCESSOR)
        try:
            entered = forms.meter_settings(user_input, MeterSettings())
            return await self._async_succeed(entered.target)
        except REFUSALS as err:
            return self._form("successor_by_hand", forms.SUCCESSOR, user_input, err)

    async def _async_succeed(self, target: Target) -> SubentryFlowResult:
        old = self._running(self._reconfigure_subentry_id)
        new = await async_successor_at(old, target)
        return await self._async_confirm([new], self._async_replace)

    async def _async_replace(self, meters: list[Candidate]) -> SubentryFlowResult:
        try:
            old = self._running(self._reconfigure_subentry_id)
            report = await async_replace_meter(old, meters[0])
        except REFUSALS as err:
            if err.translation_key == "not_a_meter":
                return self.async_abort(reason="deleted")
            return self._form("replace", forms.METHOD, error=err)
        return self._show_replaced(report)
