"""What a config entry and its subentries store, as typed objects."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields, replace
from datetime import datetime, timedelta
from types import MappingProxyType
from typing import Any, Self

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_DEVICE
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from .const import (
    CONF_WAKE_UP,
    CONF_WAKE_UP_BYTE,
    CONF_WAKE_UP_COUNT,
    CONF_WAKE_UP_PARITY,
    CONF_WAKE_UP_PAUSE,
    CUSTOM,
    DEFAULT_INTERVAL,
    DOMAIN,
    NO_SUBCODE,
    NONE,
    SUBENTRY_METER,
)
from .wired_mbus import WAKE_UPS, Identity, Master, Target, WakeUp
from .wired_mbus.meter import DEFAULT_BAUD


def create_master(data: Mapping[str, Any]) -> Master:
    """Build the master for a bus entry's data, with its port still closed."""
    preset = data.get(CONF_WAKE_UP, NONE)
    wake_up = WAKE_UPS.get(preset)
    if preset == CUSTOM:
        wake_up = WakeUp(
            byte=int(data[CONF_WAKE_UP_BYTE], 16),
            count=int(data[CONF_WAKE_UP_COUNT]),
            parity=data[CONF_WAKE_UP_PARITY],
            pause=data[CONF_WAKE_UP_PAUSE] / 1000,
        )
    return Master(data[CONF_DEVICE], wake_up=wake_up)


@dataclass(frozen=True, kw_only=True)
class MeterSettings:
    """A meter's subentry data. The field names are the stored keys."""

    id: str | None = None
    manufacturer: str | None = None
    medium: int | None = None
    model: str | None = None
    address: int | None = None
    """None for a meter that is read by its ID."""
    baud_rate: int = DEFAULT_BAUD
    interval: int = DEFAULT_INTERVAL
    timeout: float | None = None
    reset: str = NONE
    """The application reset before a read: none, plain, or a subcode in hex."""
    standard_time: bool = False
    import_history: bool = False

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """Read stored data."""
        return cls(**{f.name: data[f.name] for f in fields(cls) if f.name in data})

    @property
    def data(self) -> dict[str, Any]:
        """The data to store."""
        return asdict(self)

    @property
    def identity(self) -> Identity:
        """The meter's identity now, which a write may have changed."""
        return Identity(self.id or "", self.manufacturer, None, self.medium)

    @property
    def target(self) -> Target:
        """How to reach the meter. The version is left open for new firmware."""
        return Target(
            address=self.address,
            id=self.id,
            manufacturer=self.manufacturer,
            medium=self.medium,
            baud=self.baud_rate,
            timeout=self.timeout,
            reset_first=self.reset != NONE,
            reset_subcode=None
            if self.reset in (NONE, NO_SUBCODE)
            else int(self.reset, 16),
        )

    @property
    def title(self) -> str:
        """The default name, such as "PolluCom E 63940045"."""
        return f"{self.model or self.identity.maker or 'M-Bus'} {self.id}"

    def of(self, identity: Identity, model: str | None) -> Self:
        """Return these settings for the meter that answered."""
        return replace(
            self,
            id=identity.id,
            manufacturer=identity.manufacturer,
            medium=identity.medium,
            model=model,
        )

    def at(self, target: Target) -> Self:
        """Return these settings after the meter has moved."""
        return replace(
            self, address=target.address, id=target.id, baud_rate=target.baud
        )

    def as_subentry(self) -> ConfigSubentry:
        """Build a new meter's subentry. Its unique ID outlives a change of ID."""
        return ConfigSubentry(
            data=MappingProxyType(self.data),
            subentry_type=SUBENTRY_METER,
            title=self.title,
            unique_id=self.identity.key,
        )


def meter_time(moment: datetime, *, standard_time: bool) -> datetime:
    """Return what a meter's clock should show at this moment."""
    local = dt_util.as_local(moment)
    if not standard_time:
        return local.replace(tzinfo=None)
    # The smaller offset of the year, also where the zone calls winter its DST.
    offset = min(
        local.replace(month=month, day=1).utcoffset() or timedelta() for month in (1, 7)
    )
    return (dt_util.as_utc(moment) + offset).replace(tzinfo=None)


def clock_deviation(
    clock: datetime | None, read_at: datetime, *, standard_time: bool
) -> timedelta | None:
    """Return how far a meter's clock was ahead."""
    if clock is None:
        return None
    # Most clocks send no seconds, and are then half a minute on, on average.
    clock += timedelta(seconds=0 if clock.second else 30)
    return clock - meter_time(read_at, standard_time=standard_time)


def is_configured(hass: HomeAssistant, identity: Identity) -> bool:
    """Whether any bus has this meter, under its first ID or its present one."""
    return identity.key in _configured_keys(hass)


def _configured_keys(hass: HomeAssistant) -> Iterator[str | None]:
    for entry in hass.config_entries.async_entries(DOMAIN):
        for subentry in entry.subentries.values():
            yield subentry.unique_id
            yield MeterSettings.from_data(subentry.data).identity.key
