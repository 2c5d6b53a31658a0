"""What a config entry and its subentries store, as typed objects."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_DEVICE

from ..const import (
    CONF_WAKE_UP,
    CONF_WAKE_UP_BYTE,
    CONF_WAKE_UP_COUNT,
    CONF_WAKE_UP_PARITY,
    CONF_WAKE_UP_PAUSE,
    CUSTOM,
    DEFAULT_INTERVAL,
    NO_SUBCODE,
    NONE,
)
from ..messages.errors import invalid
from ..wired_mbus import WAKE_UPS, Identity, Master, Target, WakeUp
from ..wired_mbus.meter import DEFAULT_BAUD

_LONGEST_ADDRESS = 999
_ADDED_LATER = {"billing_year_start", "write_statistics"}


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
    write_statistics: bool = True
    billing_year_start: str | None = None
    """The first day of any billing year, as an ISO date."""

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """Read stored data."""
        return cls(**{f.name: data[f.name] for f in fields(cls) if f.name in data})

    @property
    def data(self) -> dict[str, Any]:
        """The data to store. Later releases' keys are left out while at their default."""
        return {
            f.name: getattr(self, f.name)
            for f in fields(self)
            if f.name not in _ADDED_LATER or getattr(self, f.name) != f.default
        }

    @property
    def identity(self) -> Identity:
        """The meter's identity now, which a write or an exchange may have changed."""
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

    def at(self, target: Target) -> Self:
        """Return these settings for a meter that is reached in another way."""
        subcode = target.reset_subcode
        reset = NO_SUBCODE if subcode is None else f"{subcode:02X}"
        return replace(
            self,
            id=target.id,
            manufacturer=target.manufacturer,
            medium=target.medium,
            address=target.address,
            baud_rate=target.baud,
            timeout=target.timeout,
            reset=reset if target.reset_first else NONE,
        )

    def successor(self, target: Target) -> Self:
        """Return them for a new meter. What was slow may have been the gateway."""
        return replace(self.at(target), timeout=target.timeout or self.timeout)


def unique_id(meter: ConfigSubentry, key: str) -> str:
    """Join a meter's first identity and what an entity shows."""
    return f"{meter.unique_id}-{key}"


def tidy_id(text: str) -> str:
    """Take an ID as a label prints it, with spaces and without its leading zeros."""
    digits = "".join(text.split()).upper()
    return digits and digits.zfill(8)


def check_address(address: float | None) -> None:
    """Give an ID that was typed as an address a sentence of its own."""
    if address is not None and address > _LONGEST_ADDRESS:
        raise invalid("id_as_address")
