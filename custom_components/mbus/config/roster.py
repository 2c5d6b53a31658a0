"""Which meters have been added, under which unique IDs, and their sensors."""

from collections.abc import Container, Iterable, Iterator
from itertools import count
from types import MappingProxyType

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_ID, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN, SUBENTRY_METER
from ..wired_mbus import Identity
from ..wired_mbus.meter import ANY_METER, PLACEHOLDER_IDS
from .settings import MeterSettings, unique_id


def _subentries(hass: HomeAssistant) -> Iterator[tuple[str, ConfigSubentry]]:
    for entry in hass.config_entries.async_entries(DOMAIN):
        for subentry in entry.subentries.values():
            yield entry.entry_id, subentry


def namesakes(
    hass: HomeAssistant, identity: Identity
) -> list[tuple[str, str, MeterSettings]]:
    """Return entry ID, subentry ID and settings of each meter with this identity."""
    return [
        (bus_id, subentry.subentry_id, settings)
        for bus_id, subentry in _subentries(hass)
        if subentry.data[CONF_ID] == identity.id
        and (settings := MeterSettings.from_data(subentry.data)).identity.key
        == identity.key
    ]


def bus_that_has(
    hass: HomeAssistant, bus_id: str, meter: MeterSettings, besides: str | None = None
) -> str | None:
    """Return where a meter seen on this bus was added. Twins differ in address or bus."""
    for other_bus_id, other_id, other in namesakes(hass, meter.identity):
        if other_bus_id == bus_id:
            is_twin = len({meter.address, other.address} - {None, ANY_METER}) == 2
        else:
            is_twin = meter.id in PLACEHOLDER_IDS
        if other_id != besides and not is_twin:
            return other_bus_id
    return None


def first_free(name: str, taken: Container[str | None], pattern: str = "{}-{}") -> str:
    """Give a name the lowest number that sets it apart, if it needs one."""
    names = (name if n == 1 else pattern.format(name, n) for n in count(1))
    return next(name for name in names if name not in taken)


def new_subentries(
    hass: HomeAssistant, meters: Iterable[MeterSettings]
) -> list[ConfigSubentry]:
    """Build new meters' subentries. A unique ID outlives any change of identity."""
    every = [subentry for _, subentry in _subentries(hass)]
    known = len(every)
    for meter in meters:
        every.append(
            ConfigSubentry(
                data=MappingProxyType(meter.data),
                subentry_type=SUBENTRY_METER,
                title=first_free(meter.title, {s.title for s in every}, "{} ({})"),
                unique_id=first_free(meter.identity.key, {s.unique_id for s in every}),
            )
        )
    return every[known:]


def sensor_of(
    hass: HomeAssistant, meter: ConfigSubentry, key: str
) -> er.RegistryEntry | None:
    """Return a channel's sensor, once it is registered."""
    registry = er.async_get(hass)
    entity_id = registry.async_get_entity_id(
        Platform.SENSOR, DOMAIN, unique_id(meter, key)
    )
    return registry.async_get(entity_id) if entity_id else None
