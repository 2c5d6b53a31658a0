"""The value information tables. Each quantity keeps one unit at every exponent."""

from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from .model import TIME_UNITS


class Form(Enum):
    """How to read the data field."""

    SIGNED = auto()
    UNSIGNED = auto()
    IDENTIFIER = auto()
    TIME_POINT = auto()
    BYTES = auto()


class Meaning(NamedTuple):
    """What a value information block says about its data."""

    quantity: str
    unit: str | None = None
    scale: Decimal = Decimal(1)
    form: Form = Form.SIGNED
    qualifiers: tuple[str, ...] = ()
    error: str | None = None
    text: str | None = None


Table = dict[int, Meaning]


def power_of_ten(exponent: int) -> Decimal:
    """Return it exactly, and without an exponent when it is whole."""
    return Decimal(10**exponent) if exponent >= 0 else Decimal(1).scaleb(exponent)


def decades(
    first: int,
    last: int,
    quantity: str,
    unit: str | None,
    exponent: int,
    times: int = 1,
) -> Table:
    """Codes that rise tenfold each, the first being `times` * 10^`exponent` units."""
    return {
        code: Meaning(quantity, unit, times * power_of_ten(exponent + code - first))
        for code in range(first, last + 1)
    }


_SPANS = [*(("s", seconds) for seconds in TIME_UNITS), ("month", 1), ("year", 1)]


def durations(first: int, last: int, quantity: str, start: int = 0) -> Table:
    """Codes for seconds, minutes, hours, days, months and years, from `start` on."""
    return {
        code: Meaning(quantity, unit, Decimal(scale), Form.UNSIGNED)
        for code, (unit, scale) in zip(
            range(first, last + 1), _SPANS[start:], strict=False
        )
    }


def _plain(form: Form, quantities: dict[int, str]) -> Table:
    return {code: Meaning(name, form=form) for code, name in quantities.items()}


PRIMARY: Table = {
    **decades(0x00, 0x07, "energy", "kWh", -6),
    **decades(0x08, 0x0F, "energy", "MJ", -6),
    **decades(0x10, 0x17, "volume", "m3", -6),
    **decades(0x18, 0x1F, "mass", "kg", -3),
    **durations(0x20, 0x23, "on_time"),
    **durations(0x24, 0x27, "operating_time"),
    **decades(0x28, 0x2F, "power", "W", -3),
    **decades(0x30, 0x37, "power", "MJ/h", -6),
    **decades(0x38, 0x3F, "volume_flow", "m3/h", -6),
    **decades(0x40, 0x47, "volume_flow", "m3/h", -7, times=60),
    **decades(0x48, 0x4F, "volume_flow", "m3/h", -9, times=3600),
    **decades(0x50, 0x57, "mass_flow", "kg/h", -3),
    **decades(0x58, 0x5B, "flow_temperature", "°C", -3),
    **decades(0x5C, 0x5F, "return_temperature", "°C", -3),
    **decades(0x60, 0x63, "temperature_difference", "K", -3),
    **decades(0x64, 0x67, "external_temperature", "°C", -3),
    **decades(0x68, 0x6B, "pressure", "bar", -3),
    **_plain(Form.TIME_POINT, {0x6C: "date", 0x6D: "date_time"}),
    0x6E: Meaning("heat_cost_units"),
    **durations(0x70, 0x73, "averaging_duration"),
    **durations(0x74, 0x77, "actuality_duration"),
    **_plain(Form.IDENTIFIER, {0x78: "fabrication_number", 0x79: "identification"}),
    0x7A: Meaning("bus_address", form=Form.UNSIGNED),
}

AFTER_FB: Table = {
    **decades(0x00, 0x01, "energy", "kWh", 2),
    **decades(0x02, 0x03, "reactive_energy", "kvarh", 0),
    **decades(0x04, 0x05, "apparent_energy", "kVAh", 0),
    **decades(0x08, 0x09, "energy", "MJ", 2),
    **decades(0x0C, 0x0F, "energy", "Mcal", -1),
    **decades(0x10, 0x11, "volume", "m3", 2),
    **decades(0x14, 0x17, "reactive_power", "var", 0),
    **decades(0x18, 0x19, "mass", "kg", 5),
    **decades(0x1A, 0x1B, "relative_humidity", "%", -1),
    **decades(0x20, 0x20, "volume", "ft3", 0),
    **decades(0x21, 0x21, "volume", "ft3", -1),
    **decades(0x22, 0x23, "volume", "gal", -1),
    **decades(0x24, 0x24, "volume_flow", "gal/min", -3),
    **decades(0x25, 0x25, "volume_flow", "gal/min", 0),
    **decades(0x26, 0x26, "volume_flow", "gal/h", 0),
    **decades(0x28, 0x29, "power", "W", 5),
    **decades(0x2A, 0x2A, "phase_voltage_to_voltage", "°", -1),
    **decades(0x2B, 0x2B, "phase_voltage_to_current", "°", -1),
    **decades(0x2C, 0x2F, "frequency", "Hz", -3),
    **decades(0x30, 0x31, "power", "MJ/h", 2),
    **decades(0x34, 0x37, "apparent_power", "VA", 0),
    **decades(0x58, 0x5B, "flow_temperature", "°F", -3),
    **decades(0x5C, 0x5F, "return_temperature", "°F", -3),
    **decades(0x60, 0x63, "temperature_difference", "°F", -3),
    **decades(0x64, 0x67, "external_temperature", "°F", -3),
    **decades(0x70, 0x73, "temperature_limit", "°F", -3),
    **decades(0x74, 0x77, "temperature_limit", "°C", -3),
    **decades(0x78, 0x7F, "cumulative_maximum_power", "W", -3),
}

AFTER_FD: Table = {
    **decades(0x00, 0x03, "credit", None, -3),
    **decades(0x04, 0x07, "debit", None, -3),
    **_plain(
        Form.IDENTIFIER,
        {
            0x10: "customer_location",
            0x11: "customer",
            0x12: "access_code_user",
            0x13: "access_code_operator",
            0x14: "access_code_system_operator",
            0x15: "access_code_developer",
            0x16: "password",
            0x19: "security_key",
        },
    ),
    **_plain(
        Form.UNSIGNED,
        {
            0x08: "access_number",
            0x09: "medium",
            0x0A: "manufacturer",
            0x0B: "parameter_set",
            0x0C: "model_version",
            0x0D: "hardware_version",
            0x0E: "firmware_version",
            0x0F: "software_version",
            0x17: "error_flags",
            0x18: "error_mask",
            0x1A: "digital_output",
            0x1B: "digital_input",
            0x1C: "baud_rate",
            0x1D: "response_delay_bit_times",
            0x1E: "retry",
            0x1F: "remote_control",
            0x20: "first_storage_number",
            0x21: "last_storage_number",
            0x22: "storage_block_size",
            0x23: "tariff_and_subunit_descriptor",
            0x2A: "operator_data",
            0x2B: "time_point_second",
            0x60: "reset_counter",
            0x61: "cumulation_counter",
            0x62: "control_signal",
            0x63: "day_of_week",
            0x64: "week_number",
            0x66: "parameter_activation",
            0x67: "supplier_information",
            0x72: "daylight_saving_rule",
            0x73: "listening_window",
            0x75: "stop_counter",
        },
    ),
    **_plain(
        Form.TIME_POINT,
        {0x30: "tariff_start", 0x65: "day_change_time", 0x70: "battery_change_time"},
    ),
    **_plain(
        Form.BYTES,
        {0x3B: "wireless_data_container", 0x76: "manufacturer_data_container"},
    ),
    **durations(0x24, 0x29, "storage_interval"),
    **durations(0x2C, 0x2F, "time_since_readout"),
    **durations(0x31, 0x33, "tariff_duration", start=1),
    **durations(0x34, 0x39, "tariff_period"),
    0x3A: Meaning("dimensionless"),
    **durations(0x3C, 0x3F, "transmission_period"),
    **decades(0x40, 0x4F, "voltage", "V", -9),
    **decades(0x50, 0x5F, "current", "A", -12),
    **durations(0x68, 0x6B, "time_since_cumulation", start=2),
    **durations(0x6C, 0x6F, "battery_operating_time", start=2),
    0x71: Meaning("signal_level", "dBm"),
    **durations(0x74, 0x74, "battery_remaining", start=3),
}

AFTER_FD_FD: Table = {
    0x00: Meaning("selected_application", form=Form.UNSIGNED),
    **durations(0x02, 0x03, "battery_remaining", start=4),
}

# VIFE 3D swaps a code's unit. Power and flow are left out: the scale of their
# non-metric units is not confirmed, and a wrong value is worse than none.
NON_METRIC: dict[tuple[str, str | None], tuple[str, int]] = {
    ("energy", "kWh"): ("Btu", 10**6),
    ("volume", "m3"): ("gal", 1000),
    ("flow_temperature", "°C"): ("°F", 1),
    ("return_temperature", "°C"): ("°F", 1),
    ("external_temperature", "°C"): ("°F", 1),
    ("temperature_limit", "°C"): ("°F", 1),
    ("temperature_difference", "K"): ("°F", 1),
}

TOTALS = frozenset(
    {
        "energy",
        "reactive_energy",
        "apparent_energy",
        "volume",
        "mass",
        "heat_cost_units",
    }
)
MEASUREMENTS = frozenset(
    {
        "power",
        "reactive_power",
        "apparent_power",
        "volume_flow",
        "mass_flow",
        "flow_temperature",
        "return_temperature",
        "temperature_difference",
        "external_temperature",
        "pressure",
        "relative_humidity",
        "voltage",
        "current",
        "frequency",
        "power_factor",
    }
)
# Plain-text units that say which quantity they measure: the quantity and its unit.
KNOWN_TEXT_UNITS: dict[str | None, tuple[str, str]] = {
    "%RH": ("relative_humidity", "%")
}
IDENTIFIERS = frozenset(
    meaning.quantity
    for meaning in (*PRIMARY.values(), *AFTER_FD.values())
    if meaning.form is Form.IDENTIFIER
)
