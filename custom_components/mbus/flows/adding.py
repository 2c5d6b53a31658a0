"""The steps that add meters, for a new bus and for one that runs."""

from abc import abstractmethod
from dataclasses import replace
import math
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigSubentry
from homeassistant.data_entry_flow import FlowContext, FlowResult

from ..config.roster import is_added, new_subentries
from ..config.settings import MeterSettings
from ..const import CONF_INTERVAL
from ..messages.texts import Texts
from ..wired_mbus.meter import Interval, Introduction, supply_of
from . import forms
from .checks import FormError, as_form_error
from .finding import FindMeterSteps


class Chosen(NamedTuple):
    """A meter's settings, about to be saved."""

    settings: MeterSettings
    shortest: Interval | None

    @property
    def too_often(self) -> Interval | None:
        """The make's advice, if the interval goes against it."""
        short = self.shortest and self.settings.interval < self.shortest.seconds
        return self.shortest if short else None


class AddMeterSteps[C: FlowContext, R: FlowResult[Any, Any], H](
    FindMeterSteps[C, R, H]
):
    """Tick the meters found or enter one, then say what is left to do."""

    _chosen: list[Chosen]
    _newcomers: list[Introduction]

    @abstractmethod
    async def _async_add(self, meters: list[ConfigSubentry], **ending: Any) -> R:
        """Save the meters, and end the flow with these arguments."""

    async def async_step_pick(self, user_input: dict[str, Any] | None = None) -> R:
        """Tick the meters to add."""
        error = self._incomplete
        if user_input is not None:
            picked = (self._found[key] for key in user_input[forms.METERS])
            base = forms.with_polling(MeterSettings(), user_input)
            if meters := [
                meter
                for meter in picked
                if not is_added(self.hass, self._bus_id, base.of(meter))
            ]:
                return await self._async_choose(meters, base)
            error = "none_picked"
        form = forms.pick_form(await self._async_labels())
        return self._form("pick", form, user_input, error, count=str(len(self._found)))

    async def async_step_meter(self, user_input: dict[str, Any] | None = None) -> R:
        """Add a meter by its primary address or its ID, once it has answered."""
        if user_input is None:
            return self._form("meter", forms.NEW_METER)
        try:
            with as_form_error():
                base = forms.meter_settings(user_input, MeterSettings())
                async with self._master() as master:
                    meter = await self._async_introduce(master, base.target)
                    is_new = await self._async_is_new(master, meter)
        except FormError as err:
            return self._form("meter", forms.NEW_METER, user_input, err.key)
        if not is_new:
            return self.async_abort(reason="meter_configured")
        return await self._async_choose([meter], base)

    async def _async_choose(self, meters: list[Introduction], base: MeterSettings) -> R:
        self._newcomers = meters
        self._chosen = [Chosen(base.of(m), m.shortest_interval) for m in meters]
        return await self.async_step_interval()

    async def async_step_interval(self, user_input: dict[str, Any] | None = None) -> R:
        """Say so if a meter is to be read more often than is good for it."""
        hurried = [(c.settings, c.too_often) for c in self._chosen if c.too_often]
        if hurried and user_input is None:
            texts = await Texts.async_load(self.hass)
            lines = (
                texts.phrase(
                    "too_often",
                    advice.reason,
                    meter=settings.title,
                    seconds=math.ceil(advice.seconds),
                )
                for settings, advice in hurried
            )
            entered = {CONF_INTERVAL: hurried[0][0].interval}
            meters = "\n".join(f"- {line}" for line in lines)
            return self._form("interval", forms.INTERVAL, entered, meters=meters)
        return await self._async_save(
            [
                replace(chosen.settings, interval=int(user_input[CONF_INTERVAL]))
                if user_input and chosen.too_often
                else chosen.settings
                for chosen in self._chosen
            ]
        )

    async def _async_save(self, meters: list[MeterSettings]) -> R:
        texts = await Texts.async_load(self.hass)
        # Another dialog may have been quicker.
        if any(is_added(self.hass, self._bus_id, meter) for meter in meters):
            return self.async_abort(reason="meter_configured")
        subentries = new_subentries(self.hass, meters)
        steps = [
            texts.phrase(
                "dashboard", supply, meter=subentry.title, sensor=texts.sensor(label)
            )
            for subentry, meter in zip(subentries, self._newcomers, strict=True)
            if (supply := supply_of(meter.summary.medium))
            and (label := meter.summary.label)
        ]
        if not steps:
            return await self._async_add(subentries)
        return await self._async_add(
            subentries,
            description="dashboard",
            description_placeholders={"steps": "\n".join(f"- {s}" for s in steps)},
        )
