"""Buttons to read a meter now and to set its clock."""

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.writes import async_set_clock
from .bus import MBusConfigEntry
from .coordinator import MeterCoordinator
from .entity import MeterEntity, async_add_for_each_meter
from .wired_mbus.meter import CLOCK, Meter

# The bus puts its dialogues in order itself, and buses must not wait for each other.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MBusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the buttons of each meter."""

    def keys(meter: Meter) -> list[str]:
        return ["read_now", "set_clock"] if meter.offers(CLOCK) else ["read_now"]

    def create(coordinator: MeterCoordinator, key: str) -> ButtonEntity:
        description = ButtonEntityDescription(
            key=key, translation_key=key, entity_category=EntityCategory.CONFIG
        )
        button = ReadButton if key == "read_now" else ClockButton
        return button(coordinator, description)

    async_add_for_each_meter(entry, async_add_entities, keys, create)


class ReadButton(MeterEntity, ButtonEntity):
    """Polls the meter."""

    @property
    def available(self) -> bool:
        """A silent meter is the one that people want to try again."""
        return True

    async def async_press(self) -> None:
        """Read, and say why if that fails."""
        coordinator = self.coordinator
        await coordinator.async_read_now()
        if not coordinator.last_update_success and coordinator.last_exception:
            raise coordinator.last_exception


class ClockButton(MeterEntity, ButtonEntity):
    """Sets the meter's clock to Home Assistant's."""

    async def async_press(self) -> None:
        """Write the time."""
        await self.async_require_admin()
        await async_set_clock(self.coordinator)
