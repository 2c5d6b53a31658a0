"""How a channel of any meter is presented as a sensor."""

from decimal import Decimal
from itertools import product

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.components.sensor.const import DEVICE_CLASS_UNITS
from homeassistant.const import EntityCategory, UnitOfEnergy, UnitOfPower

from .wired_mbus import Record
from .wired_mbus.readout.channels import Channel, Kind
from .wired_mbus.readout.names import is_ordinary
from .wired_mbus.records.vif import MEASUREMENTS, TOTALS

_TOTAL_NAMES = TOTALS | {
    "cooling_energy",
    "exported_energy",
    "pulse_counter",
    "reverse_volume",
    "tariff_energy",
    "tariff_volume",
}
_DETAIL_NAMES = {
    "actuality_duration",
    "averaging_duration",
    "averaging_period",
    "battery_remaining",
    "customer_location",
    "days_without_energy",
    "days_without_flow",
    "dimensionless",
    "energy_remainder",
    "error_duration",
    "error_flags",
    "error_start",
    "error_time",
    "fabrication_number",
    "firmware_version",
    "hardware_version",
    "identification",
    "input_type",
    "lower_limit",
    "mains_outage_time",
    "manufacturer_specific",
    "maximum_period",
    "measuring_period",
    "medium",
    "model_version",
    "next_storage_date",
    "on_time",
    "operating_time",
    "options",
    "output_pulse_weight",
    "output_type",
    "plain_text",
    "pulse_weight",
    "sensor_type",
    "software_version",
    "tariff_type",
    "temperature_limit",
    "unknown",
    "upper_limit",
    "volume_remainder",
    "write_protection",
}
NAMES = frozenset(
    {
        *map("".join, product(_TOTAL_NAMES, ("", "_due_date", "_last_month"))),
        *map("".join, product(MEASUREMENTS, ("", "_maximum", "_minimum"))),
        *_DETAIL_NAMES,
    }
)
"""The names with a translation. Rarer records keep the standard's English term."""
OTHER = "record"

_DEVICE_CLASSES = {
    "apparent_power": SensorDeviceClass.APPARENT_POWER,
    "current": SensorDeviceClass.CURRENT,
    "energy": SensorDeviceClass.ENERGY,
    "external_temperature": SensorDeviceClass.TEMPERATURE,
    "flow_temperature": SensorDeviceClass.TEMPERATURE,
    "frequency": SensorDeviceClass.FREQUENCY,
    "mass": SensorDeviceClass.WEIGHT,
    "power": SensorDeviceClass.POWER,
    "pressure": SensorDeviceClass.PRESSURE,
    "reactive_energy": SensorDeviceClass.REACTIVE_ENERGY,
    "reactive_power": SensorDeviceClass.REACTIVE_POWER,
    "relative_humidity": SensorDeviceClass.HUMIDITY,
    "return_temperature": SensorDeviceClass.TEMPERATURE,
    "temperature_difference": SensorDeviceClass.TEMPERATURE_DELTA,
    "voltage": SensorDeviceClass.VOLTAGE,
    "volume": SensorDeviceClass.VOLUME,
    "volume_flow": SensorDeviceClass.VOLUME_FLOW_RATE,
}
_STATE_CLASSES = {
    Kind.TOTAL: SensorStateClass.TOTAL_INCREASING,
    Kind.MEASUREMENT: SensorStateClass.MEASUREMENT,
}
# A meter that counts in steps of ten or more displays the next larger unit.
_LARGER_UNITS: dict[str | None, str] = {
    UnitOfEnergy.KILO_WATT_HOUR: UnitOfEnergy.MEGA_WATT_HOUR,
    UnitOfEnergy.MEGA_JOULE: UnitOfEnergy.GIGA_JOULE,
    UnitOfEnergy.MEGA_CALORIE: UnitOfEnergy.GIGA_CALORIE,
    UnitOfPower.WATT: UnitOfPower.KILO_WATT,
}
_COMPARED_WITH_DISPLAY = {
    SensorDeviceClass.ENERGY,
    SensorDeviceClass.GAS,
    SensorDeviceClass.POWER,
    SensorDeviceClass.VOLUME,
    SensorDeviceClass.VOLUME_FLOW_RATE,
    SensorDeviceClass.WATER,
}
# Floats have no resolution, so these are the digits that a display would show.
_FLOAT_DECIMALS: dict[str | None, int] = {"W": 0, "°C": 2, "K": 2, "°F": 2}


def describe(channel: Channel) -> SensorEntityDescription:
    """Choose a channel's name, classes, unit and precision."""
    record, (name, detail, _) = channel.record, channel.label
    device_class = _device_class(channel)
    unit, step = None, record.resolution
    if device_class in _COMPARED_WITH_DISPLAY:
        unit = record.unit
        if step and step >= 10 and unit in _LARGER_UNITS:
            unit, step = _LARGER_UNITS[unit], step / 1000
    is_detail = channel.kind is Kind.DETAIL
    return SensorEntityDescription(
        key=channel.key,
        translation_key=name if name in NAMES else OTHER,
        translation_placeholders={
            "detail": detail if name in NAMES else str(channel.label)
        },
        device_class=device_class,
        state_class=_STATE_CLASSES.get(channel.kind),
        suggested_unit_of_measurement=unit,
        suggested_display_precision=None
        if is_detail and not device_class
        else _decimals(record, step),
        entity_category=EntityCategory.DIAGNOSTIC if is_detail else None,
        entity_registry_enabled_default=channel.useful,
    )


def _device_class(channel: Channel) -> SensorDeviceClass | None:
    record = channel.record
    device_class = _DEVICE_CLASSES.get(record.quantity)
    if channel.kind is Kind.DETAIL:
        numeric = isinstance(record.value, Decimal | None)
        device_class = (
            SensorDeviceClass.DURATION if numeric and is_ordinary(record) else None
        )
    elif device_class is SensorDeviceClass.VOLUME and channel.medium.startswith("gas"):
        device_class = SensorDeviceClass.GAS
    elif device_class is SensorDeviceClass.VOLUME and "water" in channel.medium:
        device_class = SensorDeviceClass.WATER
    fits = device_class and record.unit in DEVICE_CLASS_UNITS[device_class]
    return device_class if fits else None


def _decimals(record: Record, step: Decimal | None) -> int:
    if step is None:
        return _FLOAT_DECIMALS.get(record.unit, 3)
    return max(0, -step.adjusted())
