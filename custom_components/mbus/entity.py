"""What all of a meter's entities share."""

import asyncio
from collections.abc import Callable, Iterable
from functools import partial
from itertools import batched

from homeassistant.core import callback
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity, EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .actions.writes import async_may_write
from .bus import MBusConfigEntry
from .config.settings import unique_id
from .const import DOMAIN
from .coordinator import MeterCoordinator
from .wired_mbus.meter import Meter

# A Supercal's archive brings about a hundred entities, too many for one loop step.
_BATCH = 15


class MeterEntity(CoordinatorEntity[MeterCoordinator]):
    """An entity of a meter's device."""

    _attr_has_entity_name = True

    def __init__(
        self,
        coordinator: MeterCoordinator,
        description: EntityDescription,
        needs: str | None = None,
    ) -> None:
        """While the entity is enabled, polls read as far as the value that it `needs`."""
        super().__init__(coordinator, needs)
        self.entity_description = description
        self._attr_unique_id = unique_id(coordinator.subentry, description.key)
        # The coordinator has made the device, and describes it.
        identifier = (DOMAIN, str(coordinator.subentry.unique_id))
        self._attr_device_info = DeviceInfo(identifiers={identifier})

    @property
    def available(self) -> bool:
        """Only what the last read brought is shown as present."""
        poll, needs = self.coordinator.data.poll, self.coordinator_context
        return (
            super().available
            and poll is not None
            and (needs is None or needs in poll.fresh)
        )

    async def async_added_to_hass(self) -> None:
        """Catch up with a read that came while the entity was being added."""
        await super().async_added_to_hass()
        self._take_read()

    @callback
    def _handle_coordinator_update(self) -> None:
        self._take_read()
        super()._handle_coordinator_update()

    def _take_read(self) -> None:
        """Update what the entity remembers, before its state is written."""

    async def async_update(self) -> None:
        """Read now, without the cool-down of an ordinary refresh request."""
        await self.coordinator.async_read_now()

    async def async_require_admin(self) -> None:
        """Keep writes to administrators, as the actions do."""
        if not await async_may_write(self.hass, self._context):
            raise Unauthorized(context=self._context)


@callback
def async_add_for_each_meter(
    entry: MBusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
    keys: Callable[[Meter], Iterable[str]],
    create: Callable[[MeterCoordinator, str], Entity],
) -> None:
    """Add an entity for each of a meter's keys, now and whenever a read brings more."""

    async def add(coordinator: MeterCoordinator, new: list[str]) -> None:
        subentry_id = coordinator.subentry.subentry_id
        for batch in batched(new, _BATCH, strict=False):
            # The meter may have been deleted or replaced between two batches.
            if not coordinator.is_deleted:
                present = set(keys(coordinator.meter))
                entities = [create(coordinator, k) for k in batch if k in present]
                async_add_entities(entities, config_subentry_id=subentry_id)
            await asyncio.sleep(0)

    @callback
    def add_new(coordinator: MeterCoordinator, added: set[str]) -> None:
        if new := [key for key in keys(coordinator.meter) if key not in added]:
            added.update(new)
            entry.async_create_background_task(
                coordinator.hass,
                add(coordinator, new),
                f"{coordinator.name} entities",
            )

    async def watch(coordinator: MeterCoordinator) -> None:
        known = list(keys(coordinator.meter))
        listener = partial(add_new, coordinator, set(known))
        coordinator.on_shutdown.append(coordinator.async_add_listener(listener))
        # Awaited, since the first poll reads only as far as enabled entities need.
        await add(coordinator, known)

    entry.runtime_data.platforms.append(watch)
