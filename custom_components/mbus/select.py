"""A meter's baud rate."""

from homeassistant.components.select import SelectEntity, SelectEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.writes import async_set_baud_rate
from .bus import MBusConfigEntry
from .const import CONF_BAUD_RATE, CONF_WAKE_UP, NONE
from .entity import MeterEntity, async_add_for_each_meter

# The bus puts its dialogues in order itself, and buses must not wait for each other.
PARALLEL_UPDATES = 0

BAUD_RATE = SelectEntityDescription(
    key=CONF_BAUD_RATE,
    translation_key=CONF_BAUD_RATE,
    entity_category=EntityCategory.CONFIG,
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MBusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Offer the baud rate, unless a raw gateway or an optical port fixes it."""
    optical = entry.data.get(CONF_WAKE_UP, NONE) != NONE
    if entry.runtime_data.wire.master.can_change_baud and not optical:
        async_add_for_each_meter(
            entry,
            async_add_entities,
            lambda meter: [BAUD_RATE.key] if meter.layout else [],
            lambda coordinator, _: BaudRateSelect(coordinator, BAUD_RATE),
        )
        return
    # Remove the selects from a time when the bus had another kind of port.
    registry = er.async_get(hass)
    for entity in er.async_entries_for_config_entry(registry, entry.entry_id):
        if entity.domain == Platform.SELECT:
            registry.async_remove(entity.entity_id)


class BaudRateSelect(MeterEntity, SelectEntity):
    """The rate at which the meter answers."""

    @property
    def options(self) -> list[str]:
        """The rates of this make."""
        layout = self.coordinator.meter.layout
        return [str(rate) for rate in (layout.profile.baud_rates if layout else ())]

    @property
    def current_option(self) -> str:
        """The rate of the last read."""
        return str(self.coordinator.settings.baud_rate)

    async def async_select_option(self, option: str) -> None:
        """Take the meter to another rate."""
        await self.async_require_admin()
        await async_set_baud_rate(self.coordinator, int(option))
