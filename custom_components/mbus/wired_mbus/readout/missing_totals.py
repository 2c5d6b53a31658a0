"""Notice a meter that sends none of its totals.

Another master can leave a meter set to send one chosen record. The meter stays so until
it gets an application reset.
"""

from .readout import Readout

# Devices that count nothing, and so rightly have no total.
_NOT_METERS = {
    *("bus_component", "calorific_value", "pressure", "ad_converter"),
    *("smoke_detector", "room_sensor", "gas_detector", "breaker", "valve", "display"),
    *("communication_controller", "unidirectional_repeater", "bidirectional_repeater"),
    *("radio_converter_system", "radio_converter_meter"),
}


def lacks_totals(readout: Readout) -> bool | None:
    """Return None where a part that was not read or decoded may hold one."""
    if readout.medium in _NOT_METERS or any(v.is_total for v in readout.verdicts):
        return False
    return True if readout.complete else None
