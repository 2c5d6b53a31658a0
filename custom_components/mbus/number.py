"""Numbers that are set in a meter. They show what the meter confirmed."""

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
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.writes import async_send_command, async_set_address
from .bus import MBusConfigEntry
from .coordinator import MeterCoordinator
from .entity import MeterEntity, async_add_for_each_meter
from .messages.errors import invalid
from .wired_mbus.meter import ADDRESS, COMMANDS, MAX_PRIMARY, Command, Poll, Setting

# The bus puts its dialogues in order itself, and buses must not wait for each other.
PARALLEL_UPDATES = 0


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

    @property
    def native_value(self) -> int | None:
        """What the meter last reported."""
        poll = self.coordinator.data.poll
        return self.entity_description.value(poll) if poll else None

    async def async_set_native_value(self, value: float) -> None:
        """Write it."""
        await self.async_require_admin()
        if value != int(value):
            raise invalid("not_whole", value=str(value))
        await self.entity_description.write(self.coordinator, int(value))
