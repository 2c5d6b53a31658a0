"""The words of a definition: what a record can be said to be."""

from enum import Enum, auto
from typing import NamedTuple

from ..records.header import MEDIA
from ..records.vif import AFTER_FB, AFTER_FD, AFTER_FD_FD, PRIMARY


class Kind(Enum):
    """How a value behaves over time."""

    TOTAL = auto()
    """A register that only rises, until it is reset."""
    BALANCE = auto()
    """A total that can fall, such as import minus export."""
    MEASUREMENT = auto()
    STORED = auto()
    """A due date's or last month's total, or an extreme that the meter keeps."""
    DETAIL = auto()
    """A setting, a rarity, or a record that is not understood."""

    @property
    def is_total(self) -> bool:
        """Whether it is a meter reading, be it one that can fall."""
        return self in (Kind.TOTAL, Kind.BALANCE)


class Term(NamedTuple):
    """A name for people, and what follows from it."""

    english: str
    quantity: str | None = None
    """None leaves the record its own."""
    kind: Kind = Kind.DETAIL


def _terms(kind: Kind, table: dict[str | None, dict[str, str]]) -> dict[str, Term]:
    return {
        name: Term(english, quantity, kind)
        for quantity, names in table.items()
        for name, english in names.items()
    }


# Quantity: the names that a record of it can have.
TOTAL_TERMS = _terms(
    Kind.TOTAL,
    {
        "energy": {
            "energy": "Energy",
            "cooling_energy": "Cooling energy",
            "reverse_energy": "Reverse energy",
            "tariff_energy": "Tariff energy",
            "exported_energy": "Exported energy",
            "net_energy": "Net energy",
            "partial_energy": "Partial energy",
            "partial_exported_energy": "Partial exported energy",
        },
        "reactive_energy": {
            "reactive_energy": "Reactive energy",
            "exported_reactive_energy": "Exported reactive energy",
            "net_reactive_energy": "Net reactive energy",
            "partial_reactive_energy": "Partial reactive energy",
            "partial_exported_reactive_energy": "Partial exported reactive energy",
        },
        "apparent_energy": {
            "apparent_energy": "Apparent energy",
            "exported_apparent_energy": "Exported apparent energy",
            "net_apparent_energy": "Net apparent energy",
        },
        "volume": {
            "volume": "Volume",
            "cooling_volume": "Cooling volume",
            "reverse_volume": "Reverse volume",
            "tariff_volume": "Tariff volume",
        },
        "mass": {"mass": "Mass"},
        "heat_cost_units": {"heat_cost_units": "Heat cost units"},
        None: {"pulse_counter": "Pulse counter"},
    },
)
MEASURED_TERMS = _terms(
    Kind.MEASUREMENT,
    {
        "power": {
            "power": "Power",
            "exported_power": "Exported power",
            "demand": "Demand",
        },
        "reactive_power": {
            "reactive_power": "Reactive power",
            "exported_reactive_power": "Exported reactive power",
        },
        "apparent_power": {"apparent_power": "Apparent power"},
        "power_factor": {"power_factor": "Power factor"},
        "voltage": {"voltage": "Voltage"},
        "current": {"current": "Current"},
        "frequency": {"frequency": "Frequency"},
        "volume": {"level": "Tank content"},
        "volume_flow": {"volume_flow": "Flow rate"},
        "mass_flow": {"mass_flow": "Mass flow"},
        "flow_temperature": {
            "flow_temperature": "Flow temperature",
            "water_temperature": "Water temperature",
        },
        "return_temperature": {"return_temperature": "Return temperature"},
        "temperature_difference": {"temperature_difference": "Temperature difference"},
        "external_temperature": {
            "external_temperature": "Temperature",
            "ambient_temperature": "Ambient temperature",
        },
        "pressure": {"pressure": "Pressure"},
        "relative_humidity": {"relative_humidity": "Humidity"},
        None: {"counter_rate": "Rate of pulse counter"},
    },
)
# Details that leave a record its quantity and unit.
_RENAMING = {
    "averaging_period": "Averaging period",
    "cooling_temperature_limit": "Cooling temperature limit",
    "cooling_threshold": "Cooling threshold",
    "counter_id": "ID of pulse counter",
    "counter_medium": "Medium of pulse counter",
    "error_start": "Start of error",
    "error_time": "Time in error",
    "flow_time": "Time with flow",
    "gateway_serial_number": "Serial number of the gateway",
    "highest_demand": "Highest demand",
    "last_error": "Last error",
    "lower_limit": "Lower limit",
    "module_model": "Model of the calculator part",
    "module_serial_number": "Serial number of the calculator part",
    "next_set_day": "Next set day",
    "next_storage_date": "Next storage date",
    "output_pulse_weight": "Output pulse weight",
    "partial_reset": "Last reset of the partial counters",
    "pulse_weight": "Pulse weight",
    "tariff_lower_limit": "Lower limit of tariff",
    "tariff_upper_limit": "Upper limit of tariff",
    "time_without_error": "Time without error",
    "upper_limit": "Upper limit",
}
# The makes' quantities, and those of the standard that are not named as spelled.
_DETAILS = {
    "active_tariff": "Active tariff",
    "actuality_duration": "Age of the values",
    "alarm_flags": "Alarm flags",
    "averaging_duration": "Averaging time",
    "battery_change_time": "Battery change date",
    "battery_remaining": "Battery life left",
    "bus_address": "Primary address",
    "date_time": "Date and time",
    "day_change_time": "Time of day change",
    "day_of_week": "Day of the week",
    "days_without_energy": "Days without energy",
    "days_without_flow": "Days without flow",
    "dimensionless": "Count",
    "energy_remainder": "Energy remainder",
    "error_duration": "Error duration",
    "fabrication_number": "Serial number",
    "identification": "ID",
    "information_flags": "Information flags",
    "input_type": "Input type",
    "mains_outage_time": "Time without mains",
    "manufacturer_data_container": "Maker's own data",
    "manufacturer_specific": "Maker's own value",
    "maximum_period": "Maximum period",
    "measuring_period": "Measuring period",
    "model_version": "Model",
    "on_time": "Running time",
    "options": "Options",
    "output_type": "Output type",
    "phase_voltage_to_current": "Phase angle",
    "phase_voltage_to_voltage": "Voltage angle",
    "plain_text": "Value",
    "power_failures": "Power failures",
    "quadrant": "Quadrant",
    "response_delay_bit_times": "Response delay",
    "retry": "Retries",
    "sensor_type": "Temperature sensor type",
    "signal_level": "Signal strength",
    "tariff_type": "Tariff type",
    "time_point_second": "Second",
    "time_since_readout": "Time since the last read",
    "transformer_ratio": "Transformer ratio",
    "unknown": "Unknown value",
    "valve": "Valve",
    "volume_remainder": "Volume remainder",
    "volume_times_flow_temperature": "Volume times flow temperature",
    "volume_times_return_temperature": "Volume times return temperature",
    "warning_flags": "Warning flags",
    "wireless_data_container": "Radio telegram",
    "write_protection": "Write protection",
}
SECRETS = {
    *(f"access_code_{n}" for n in ("user", "operator", "system_operator", "developer")),
    *("authentication_code", "password", "security_key"),
}
_STANDARD = {
    meaning.quantity: meaning.quantity.replace("_", " ").capitalize()
    for table in (PRIMARY, AFTER_FB, AFTER_FD, AFTER_FD_FD)
    for meaning in table.values()
    if meaning.quantity not in SECRETS
}
TERMS = {
    **{name: Term(english, name) for name, english in (_STANDARD | _DETAILS).items()},
    **TOTAL_TERMS,
    **MEASURED_TERMS,
    **_terms(Kind.DETAIL, {None: _RENAMING}),
}
"""What `is` may say."""

QUANTITIES = (
    {t.quantity for t in TERMS.values() if t.quantity} | SECRETS | {"counter_rate"}
)

_TEMPERATURE = ("°C", "°F")
UNITS: dict[str, tuple[str | None, ...]] = {
    "energy": ("kWh", "MJ", "Mcal", "Btu"),
    "reactive_energy": ("kvarh",),
    "apparent_energy": ("kVAh",),
    "volume": ("m3", "ft3", "gal"),
    "mass": ("kg",),
    "power": ("W", "MJ/h"),
    "reactive_power": ("var",),
    "apparent_power": ("VA",),
    "power_factor": (None,),
    "voltage": ("V",),
    "current": ("A",),
    "frequency": ("Hz",),
    "volume_flow": ("m3/h", "gal/min", "gal/h"),
    "mass_flow": ("kg/h",),
    "flow_temperature": _TEMPERATURE,
    "return_temperature": _TEMPERATURE,
    "external_temperature": _TEMPERATURE,
    "temperature_difference": ("K", "°F"),
    "pressure": ("bar",),
    "relative_humidity": ("%",),
    "signal_level": ("dBm",),
}
"""The units of each quantity. The first is for a record that brings none of them."""

PHASES = {
    **{f"L{n}": f"phase_l{n}" for n in (1, 2, 3)},
    **{f"L{a}-L{b}": f"phase_l{a}_l{b}" for a, b in ((1, 2), (2, 3), (3, 1))},
    "L-L": "line_to_line",
    "N": "neutral",
    "all": None,
}
REGISTERS = {
    "export": "backward",
    "net": "import_minus_export",
    "partial": "partial",
    "mean": "mean",
    "mean_1h": "mean_1h",
    "mean_24h": "mean_24h",
}
ORDINARY = {
    **{qualifier: short for short, qualifier in PHASES.items() if qualifier},
    **{f"quadrant_{n}": f"Q{n}" for n in (1, 2, 3, 4)},
    "forward": "+",
    "backward": "-",
    "uncorrected": "Vm",
    "base_conditions": "Vb",
    "absolute": "abs",
    "import_minus_export": "net",
    "partial": "Δ",
    "mean": "Ø",
    "mean_1h": "Ø 1 h",
    "mean_24h": "Ø 24 h",
}
"""Qualifiers after which a value is still an ordinary reading, with their short forms."""

COOLING_MEDIA = ("cooling", "cooling_inlet")
THERMAL_MEDIA = (*COOLING_MEDIA, "heat", "heat_inlet", "heat_and_cooling", "steam")
WATER_MEDIA = tuple(name for name in MEDIA.values() if "water" in name)
MEDIUM_GROUPS = {"any_thermal": THERMAL_MEDIA, "any_water": WATER_MEDIA}
