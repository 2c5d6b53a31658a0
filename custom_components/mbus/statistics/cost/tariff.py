"""What the Energy dashboard charges for a total, read as its own cost sensor does."""

from collections.abc import Mapping
from dataclasses import dataclass
import logging
from typing import Any, NamedTuple

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfEnergy, UnitOfVolume
from homeassistant.core import HomeAssistant, State
from homeassistant.util.unit_system import METRIC_SYSTEM

from ...const import DOMAIN
from ...messages.issues import Issue
from ..ledger import RENAMED

_LOGGER = logging.getLogger(__name__)

_ENERGY = "energy"


class _Keys(NamedTuple):
    """Where one of the dashboard's sources keeps its settings."""

    total: str
    own_cost: str
    price_entity: str
    fixed_price: str


_IMPORT = _Keys(
    "stat_energy_from", "stat_cost", "entity_energy_price", "number_energy_price"
)
_EXPORT = _Keys(
    "stat_energy_to",
    "stat_compensation",
    "entity_energy_price_export",
    "number_energy_price_export",
)
_KEYS = {"grid": (_IMPORT, _EXPORT), "gas": (_IMPORT,), "water": (_IMPORT,)}


@dataclass(frozen=True)
class Tariff:
    """A total's price in the dashboard."""

    cost_id: str | None
    """The dashboard's own cost sensor, once that has started."""
    per: str | None
    """The unit that a fixed price is for."""
    fixed: float | None
    entity_id: str | None
    """A price entity. If there is one, there is no fixed price."""


async def async_find_tariff(hass: HomeAssistant, sensor: State) -> Tariff | None:
    """Return a total's tariff. There is none if the person keeps the cost themselves."""
    if _ENERGY not in hass.config.components:
        return None
    try:
        # It is loaded already, and a home without the dashboard never needs it.
        from homeassistant.components.energy.data import (
            async_get_manager,
        )

        preferences = (await async_get_manager(hass)).data
        for source in preferences["energy_sources"] if preferences else ():
            if tariff := _tariff(hass, source, sensor):
                return tariff
    except (*RENAMED, KeyError) as err:
        issue = Issue.ENERGY_CHANGED.get(hass, DOMAIN)
        if not (issue and issue.active):
            _LOGGER.warning("Cost is not mended: the dashboard has changed: %r", err)
            Issue.ENERGY_CHANGED.report(hass, DOMAIN)
        # Not None, so that what is owed waits for an update.
        return Tariff(None, None, None, None)
    return None


def _tariff(
    hass: HomeAssistant, source: Mapping[str, Any], sensor: State
) -> Tariff | None:
    for keys in _KEYS.get(source["type"], ()):
        price_entity, fixed = (
            source.get(keys.price_entity),
            source.get(keys.fixed_price),
        )
        if (
            source.get(keys.total) == sensor.entity_id
            and source.get(keys.own_cost) is None
            and (price_entity, fixed) != (None, None)
        ):
            is_metric = hass.config.units is METRIC_SYSTEM
            per = {
                "grid": UnitOfEnergy.KILO_WATT_HOUR,
                "gas": sensor.attributes.get(ATTR_UNIT_OF_MEASUREMENT),
                "water": UnitOfVolume.CUBIC_METERS
                if is_metric
                else UnitOfVolume.GALLONS,
            }[source["type"]]
            cost_id = hass.data[_ENERGY]["cost_sensors"].get(sensor.entity_id)
            return Tariff(cost_id, per, None if price_entity else fixed, price_entity)
    return None
