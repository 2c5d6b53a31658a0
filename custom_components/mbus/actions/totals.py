"""The sensors that show a total, and the books behind them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from homeassistant.components.sensor import SensorStateClass
from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..bus import MBusConfigEntry, running_meter
from ..config.settings import MeterSettings, unique_id
from ..const import DOMAIN
from ..coordinator import MeterCoordinator
from ..wired_mbus.meter import Book, unit_factor

_SUMMED = (SensorStateClass.TOTAL, SensorStateClass.TOTAL_INCREASING)


@dataclass(frozen=True)
class TotalSensor:
    """An enabled sensor of a meter's total, as registered. Its bus may be down."""

    hass: HomeAssistant
    entity: er.RegistryEntry
    bus_entry: MBusConfigEntry
    subentry: ConfigSubentry

    @classmethod
    def of(cls, hass: HomeAssistant, entity: er.RegistryEntry | None) -> Self | None:
        """Return the total that an entity is, if it is one."""
        if (
            entity is None
            or (entity.platform, entity.domain) != (DOMAIN, Platform.SENSOR)
            or entity.disabled
            or entity.entity_category
            or (entity.capabilities or {}).get("state_class") not in _SUMMED
        ):
            return None
        entry = hass.config_entries.async_get_entry(entity.config_entry_id or "")
        subentry = entry and entry.subentries.get(entity.config_subentry_id or "")
        return cls(hass, entity, entry, subentry) if entry and subentry else None

    @classmethod
    def on_bus(cls, hass: HomeAssistant, entry_id: str) -> list[Self]:
        """Return the totals of all of a bus's meters."""
        entities = er.async_entries_for_config_entry(er.async_get(hass), entry_id)
        return [total for entity in entities if (total := cls.of(hass, entity))]

    @property
    def key(self) -> str:
        """That of its channel and its book."""
        return self.entity.unique_id.removeprefix(unique_id(self.subentry, ""))

    @property
    def name(self) -> str:
        """The meter's name and the sensor's, as the person has given them."""
        return er.async_get_full_entity_name(self.hass, self.entity)

    @property
    def options(self) -> Mapping[str, Any]:
        """How the sensor is shown."""
        return self.entity.options.get(Platform.SENSOR) or {}

    @property
    def settings(self) -> MeterSettings:
        """Those of its meter."""
        return MeterSettings.from_data(self.subentry.data)

    @property
    def coordinator(self) -> MeterCoordinator | None:
        """Its meter, if the bus runs."""
        return running_meter(self.hass, self.subentry.subentry_id)

    def shown_unit(self, book: Book | None) -> str | None:
        """Return the unit that the sensor shows."""
        registered = self.entity.unit_of_measurement
        for unit in (self.options.get(ATTR_UNIT_OF_MEASUREMENT), registered):
            if unit and (book is None or unit_factor(book.unit, unit)):
                return str(unit)
        return book.unit if book else None
