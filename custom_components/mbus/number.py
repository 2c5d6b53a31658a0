"""Numbers that are set in a meter. A number is written once it has stopped changing."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from homeassistant.components.number import (
    NumberDeviceClass,
    NumberEntity,
    NumberEntityDescription,
    NumberMode,
)
from homeassistant.const import EntityCategory, UnitOfTime
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.writes import async_send_command, async_set_address
from .bus import MBusConfigEntry
from .coordinator import MeterCoordinator
from .entity import MeterEntity, async_add_for_each_meter
from .messages.errors import invalid
from .wired_mbus.meter import ADDRESS, COMMANDS, MAX_PRIMARY, Command, Poll, Setting

# The bus puts its dialogues in order itself, and buses must not wait for each other.
PARALLEL_UPDATES = 0
# Each press of the box's arrow is a call, and only the last number is meant.
_SECONDS_BETWEEN_PRESSES = 3
_SECONDS_TO_REDRAW = 0.5


@dataclass(frozen=True, kw_only=True)
class MeterNumberDescription(NumberEntityDescription):
    """A whole number that can be written."""

    value: Callable[[Poll], int | None]
    write: Callable[[MeterCoordinator, int], Awaitable[object]]
    entity_category: EntityCategory = EntityCategory.CONFIG
    mode: NumberMode = NumberMode.BOX
    native_min_value: float = 0
    native_step: float = 1


def _describe(command: Command, setting: Setting) -> MeterNumberDescription:
    return MeterNumberDescription(
        key=setting.key,
        translation_key=setting.key,
        device_class=NumberDeviceClass.DURATION if setting.unit in UnitOfTime else None,
        native_unit_of_measurement=setting.unit,
        native_max_value=command.highest,
        entity_registry_enabled_default=False,
        value=lambda poll: poll.settings.get(setting.key),
        write=lambda coordinator, n: async_send_command(coordinator, command, n),
    )


NUMBERS = {
    ADDRESS: MeterNumberDescription(
        key=ADDRESS,
        translation_key=ADDRESS,
        native_max_value=MAX_PRIMARY,
        value=lambda poll: poll.address,
        write=async_set_address,
    ),
    **{c.setting.key: _describe(c, c.setting) for c in COMMANDS.values() if c.setting},
}


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MBusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the numbers that each meter can take."""
    async_add_for_each_meter(
        entry,
        async_add_entities,
        lambda meter: filter(meter.offers, NUMBERS),
        lambda coordinator, key: MeterNumber(coordinator, NUMBERS[key], key),
    )


class MeterNumber(MeterEntity, NumberEntity):
    """A setting of the meter."""

    entity_description: MeterNumberDescription
    _calls = 0
    _entered: int | None = None
    _is_blank = False

    @property
    def native_value(self) -> int | None:
        """What the meter last reported, or the number that is on its way there.

        The frontend redraws a box only when the state changes, and does not send a
        number that equals the state. So the state has to follow the box.
        """
        if self._entered is not None:
            return self._entered
        return None if self._is_blank else self._confirmed

    @property
    def _confirmed(self) -> int | None:
        poll = self.coordinator.data.poll
        return self.entity_description.value(poll) if poll else None

    async def async_set_native_value(self, value: float) -> None:
        """Write it, unless another number follows."""
        try:
            await self.async_require_admin()
            if value != int(value):
                raise invalid("not_whole", value=str(value))
        except HomeAssistantError:
            await self._async_redraw()
            raise
        is_taken_back = self._entered is not None and value == self._confirmed
        call = self._calls = self._calls + 1
        self._entered = int(value)
        self.async_write_ha_state()
        try:
            await asyncio.sleep(_SECONDS_BETWEEN_PRESSES)
            if call == self._calls and not (is_taken_back and value == self._confirmed):
                await self.entity_description.write(self.coordinator, int(value))
        finally:
            if call == self._calls:
                self._entered = None
                self.async_write_ha_state()

    async def async_will_remove_from_hass(self) -> None:
        """Drop a number that is still waiting."""
        self._calls += 1
        await super().async_will_remove_from_hass()

    async def _async_redraw(self) -> None:
        self._is_blank = True
        self.async_write_ha_state()
        await asyncio.sleep(_SECONDS_TO_REDRAW)
        self._is_blank = False
        self.async_write_ha_state()
