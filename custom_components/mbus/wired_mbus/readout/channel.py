"""A value that is followed over time, and how Home Assistant presents it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ..makes.terms import UNITS, Kind
from ..records.model import TIME_UNITS, Record, Value
from .faults import TEMPERATURES
from .labels import Label, label
from .roles import Role
from .verdict import is_ordinary

_DEVICE_CLASSES = {
    **{name: name for name in ("energy", "reactive_energy", "volume", "pressure")},
    **{name: name for name in ("power", "reactive_power", "apparent_power")},
    **{name: name for name in ("voltage", "current", "frequency", "power_factor")},
    **dict.fromkeys(TEMPERATURES, "temperature"),
    "mass": "weight",
    "relative_humidity": "humidity",
    "temperature_difference": "temperature_delta",
    "volume_flow": "volume_flow_rate",
}
_STATE_CLASSES = {
    Kind.TOTAL: "total_increasing",
    Kind.BALANCE: "total",
    Kind.MEASUREMENT: "measurement",
}
_SUMMED = ("energy", "reactive_energy", "volume")
# A meter that counts in steps of ten or more displays the next larger unit.
_LARGER_UNITS: dict[str | None, str] = {
    "kWh": "MWh",
    "MJ": "GJ",
    "Mcal": "Gcal",
    "W": "kW",
}
_COMPARED_WITH_DISPLAY = ("energy", "power", "volume", "volume_flow")
# Floats have no resolution, so these are the digits that a display would show.
_FLOAT_DECIMALS: dict[str | None, int] = {
    **dict.fromkeys(("W", "var", "VA"), 0),
    "V": 1,
    **dict.fromkeys(("°C", "K", "°F", "A", "Hz"), 2),
}


@dataclass(frozen=True, slots=True)
class Channel:
    """A value with a key that stays the same from read to read."""

    key: str
    role: Role
    kind: Kind
    record: Record
    medium: str
    useful: bool
    """Whether a householder would want to see it."""
    taken: date | None = None
    telegrams: int = 1
    """How many telegrams it takes to have the value, and to know that it is valid."""
    scale: Decimal = Decimal(1)
    """The factor by which a definition corrects the standard's reading."""
    is_clean: bool = True
    """If its telegram did not decode cleanly, it feeds a sensor but creates none."""

    @property
    def label(self) -> Label:
        """Its name."""
        return label(self.role)

    @property
    def is_flags(self) -> bool:
        """Whether it holds error bits, which are shown as their number."""
        return self.record.quantity.endswith("_flags")

    @property
    def shown_value(self) -> Value:
        """The value, or for a code what it stands for."""
        is_code = self.record.names and not self.is_flags
        return ", ".join(self.record.names) if is_code else self.record.value

    @property
    def diagnostic(self) -> bool:
        """Whether it tells of the meter rather than of what it measures."""
        return self.kind is Kind.DETAIL

    @property
    def device_class(self) -> str | None:
        """Home Assistant's device class, where the unit allows one."""
        record = self.record
        quantity, unit = record.quantity, record.unit and record.unit.replace("³", "3")
        if self.diagnostic:
            if not (isinstance(record.value, Decimal | None) and is_ordinary(record)):
                return None
            if unit == "dBm":
                return "signal_strength"
            return "duration" if unit in TIME_UNITS.values() else None
        if unit not in UNITS.get(quantity, ()):
            return None
        if self.kind.is_total and quantity not in (*_SUMMED, "mass"):
            return None
        if self.kind is Kind.MEASUREMENT and quantity in _SUMMED:
            return "volume_storage" if quantity == "volume" else None
        if quantity == "volume" and self.medium.startswith("gas"):
            return "gas" if unit != "gal" else None
        if quantity == "volume" and "water" in self.medium:
            return "water"
        return _DEVICE_CLASSES.get(quantity)

    @property
    def state_class(self) -> str | None:
        """Home Assistant's state class."""
        return _STATE_CLASSES.get(self.kind)

    @property
    def display_unit(self) -> str | None:
        """The unit of the meter's display, for values that people compare with it."""
        record = self.record
        if record.quantity not in _COMPARED_WITH_DISPLAY or not self.device_class:
            return None
        coarse = record.resolution and record.resolution >= 10
        return _LARGER_UNITS.get(record.unit, record.unit) if coarse else record.unit

    @property
    def display_precision(self) -> int | None:
        """The decimals of the meter's display."""
        if self.diagnostic and not self.device_class:
            return None
        if (step := self.record.resolution) is None:
            return _FLOAT_DECIMALS.get(self.record.unit, 3)
        return max(0, -self.in_display_unit(step).adjusted())

    def in_display_unit(self, number: Decimal) -> Decimal:
        """Convert a number from the record's unit."""
        same = self.display_unit in (None, self.record.unit)
        return number if same else number / 1000
