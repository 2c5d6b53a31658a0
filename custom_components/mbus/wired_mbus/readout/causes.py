"""What a meter's faults come down to.

One broken sensor sets its own bit and two general ones in the status byte. People
need the first: of temporary_error, measurement_error and temperature_sensor_1, the
cause is temperature_sensor_1.
"""

from collections.abc import Collection, Sequence

# The names by which a definition says that a bit is one of these alarms.
ALARMS = {
    "battery": frozenset({"battery_low", "battery_critical", "power_low"}),
    "leak": frozenset({"leak", "leak_at_input", "burst"}),
    "tamper": frozenset({"tampering", "magnetic_field", "strong_light"}),
}
# From the most telling to the least.
GENERAL_FAULTS = (
    "power_low",
    "measurement_error",
    "hardware_error",
    "module_error",
    "application_error",
    "permanent_error",
    "alarm",
    "temporary_error",
)
_SUPPLY = frozenset({"battery_low", "battery_critical", "power_supply"})
_UNNAMED = ("error_bit_", "error_code_")


def causes(faults: Collection[str]) -> Sequence[str]:
    """Return the faults that no other implies, the most specific first."""
    specific = [name for name in faults if name not in GENERAL_FAULTS]
    named = [name for name in specific if not is_unnamed(name)]
    implied = {"temporary_error"} if len(faults) > 1 else set()
    if _SUPPLY.intersection(named):
        implied.add("power_low")
    if set(named) - _SUPPLY:
        implied.update(set(GENERAL_FAULTS) - {"power_low"})
    return [
        # A value is invalid because of something, such as a broken sensor.
        *sorted(named, key=lambda name: name.endswith("_invalid")),
        *(name for name in GENERAL_FAULTS if name in faults and name not in implied),
        *filter(is_unnamed, specific),
    ]


def is_unnamed(fault: str) -> bool:
    """Whether it is a bit or a code that no definition explains."""
    return fault.startswith(_UNNAMED)
