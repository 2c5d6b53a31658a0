"""Which meters have been added, and under which unique ID a new one is."""

from collections.abc import Container, Iterable, Iterator
from itertools import count
from types import MappingProxyType

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant

from ..const import DOMAIN, SUBENTRY_METER
from ..wired_mbus import Identity, Master, MBusError
from ..wired_mbus.meter import ANY_METER, PLACEHOLDER_IDS, Definitions, introduce
from .settings import MeterSettings


def _subentries(hass: HomeAssistant) -> Iterator[tuple[str, ConfigSubentry]]:
    for entry in hass.config_entries.async_entries(DOMAIN):
        for subentry in entry.subentries.values():
            yield entry.entry_id, subentry


def _namesakes(
    hass: HomeAssistant, identity: Identity
) -> Iterator[tuple[str, MeterSettings]]:
    for entry_id, subentry in _subentries(hass):
        settings = MeterSettings.from_data(subentry.data)
        if settings.identity.key == identity.key:
            yield entry_id, settings


def is_configured(hass: HomeAssistant, identity: Identity) -> bool:
    """Whether any bus has a meter with this identity."""
    return any(_namesakes(hass, identity))


def is_added(hass: HomeAssistant, entry_id: str | None, meter: MeterSettings) -> bool:
    """Whether a meter on this bus has been added. Twins differ in address or bus."""

    def is_a_twin(other_entry_id: str, other: MeterSettings) -> bool:
        if other_entry_id != entry_id:
            return meter.id in PLACEHOLDER_IDS
        return len({meter.address, other.address} - {None, ANY_METER}) == 2

    return not all(is_a_twin(*other) for other in _namesakes(hass, meter.identity))


async def async_is_new(
    hass: HomeAssistant, entry_id: str | None, master: Master, meter: MeterSettings
) -> bool:
    """Whether it is none of the added ones, not even one that another tool moved."""
    if is_added(hass, entry_id, meter):
        return False
    try:
        for other_entry_id, twin in list(_namesakes(hass, meter.identity)):
            if other_entry_id == entry_id:
                await introduce(master, twin.target, Definitions())
    except MBusError:
        return False
    return True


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
