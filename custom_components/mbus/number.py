"""Numbers that are set in a meter. They show what the meter confirmed."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from decimal import Decimal

from homeassistant.components.number import (
    NumberDeviceClass,
    NumberEntity,
    NumberEntityDescription,
    NumberMode,
)
from homeassistant.const import EntityCategory, UnitOfTime
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .bus import MBusConfigEntry
from .entity import MeterEntity, async_add_for_each_meter
from .errors import invalid
from .meter.coordinator import MeterCoordinator
from .meter.layout import Layout
from .meter.writes import async_choose_telegrams, async_set_address, async_write
from .wired_mbus import Record
from .wired_mbus.link.frames import MAX_PRIMARY
from .wired_mbus.makes.sontex.numbering import LAST_FRAME
from .wired_mbus.readout.names import meaning_key

# The bus puts its dialogues in order itself, and buses must not wait for each other.
PARALLEL_UPDATES = 0

_RUNNING_HOURS = meaning_key(Record(quantity="on_time", value=None))


@dataclass(frozen=True, kw_only=True)
class MeterNumberDescription(NumberEntityDescription):
    """A whole number that can be written."""

    exists: Callable[[Layout], bool]
    value: Callable[[MeterCoordinator], int | None]
    write: Callable[[MeterCoordinator, int], Awaitable[object]]
    needs: str | None = None
    entity_category: EntityCategory = EntityCategory.CONFIG
    mode: NumberMode = NumberMode.BOX
    native_min_value: float = 0
    native_step: float = 1


def _running_hours(meter: MeterCoordinator) -> int | None:
    hours = meter.channels[_RUNNING_HOURS].record.value
    return int(hours) if isinstance(hours, Decimal) else None


NUMBERS = {
    description.key: description
    for description in (
        MeterNumberDescription(
            key="primary_address",
            translation_key="primary_address",
            native_max_value=MAX_PRIMARY,
            exists=lambda layout: layout.has_address,
            value=lambda meter: meter.data.address if meter.data else None,
            write=async_set_address,
        ),
        MeterNumberDescription(
            key="running_hours",
            translation_key="running_hours",
            device_class=NumberDeviceClass.DURATION,
            native_unit_of_measurement=UnitOfTime.HOURS,
            native_max_value=2**23 - 1,
            entity_registry_enabled_default=False,
            needs=_RUNNING_HOURS,
            exists=lambda layout: (
                layout.is_supercal and _RUNNING_HOURS in layout.telegram_of
            ),
            value=_running_hours,
            write=lambda meter, n: async_write(
                meter, lambda m, t: m.set_running_hours(t, n)
            ),
        ),
        MeterNumberDescription(
            key="index_telegram",
            translation_key="index_telegram",
            native_max_value=LAST_FRAME,
            entity_registry_enabled_default=False,
            exists=lambda layout: layout.is_supercal,
            value=lambda meter: meter.data.index_telegram if meter.data else None,
            write=lambda meter, n: async_choose_telegrams(
                meter, lambda m, t: m.set_index_telegram(t, n)
            ),
        ),
    )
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
        lambda meter: (
            k for k, d in NUMBERS.items() if meter.layout and d.exists(meter.layout)
        ),
        lambda meter, key: MeterNumber(meter, NUMBERS[key], NUMBERS[key].needs),
    )


class MeterNumber(MeterEntity, NumberEntity):
    """A setting of the meter."""

    entity_description: MeterNumberDescription

    @property
    def native_value(self) -> int | None:
        """What the meter last reported."""
        return self.entity_description.value(self.coordinator)

    async def async_set_native_value(self, value: float) -> None:
        """Write it."""
        await self.async_require_admin()
        if value != int(value):
            raise invalid("not_whole", value=str(value))
        await self.entity_description.write(self.coordinator, int(value))
