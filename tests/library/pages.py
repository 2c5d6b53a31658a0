"""A meter's page from bytes that a test spells out."""

from custom_components.mbus.wired_mbus import Identity
from custom_components.mbus.wired_mbus.readout.sensors import sensors_json

from .handmade import read

HEAT, BOTH, ELECTRICITY, GAS, WATER, OIL = 0x04, 0x0D, 0x02, 0x03, 0x07, 0x01
CLOCK = "04 6D 00 0C 42 33"  # 2026-03-02 12:00


def meter(manufacturer, version, medium):
    """Write the part of a header that says what a meter is."""
    return bytes(Identity("12345678", manufacturer, version, medium))[4:].hex()


def page(readout):
    """Return the sensors by name."""
    sensors = sensors_json(readout)["sensors"]
    by_name = {sensor["name"]: sensor for sensor in sensors}
    assert len(by_name) == len(sensors)
    return by_name


def page_of(which, *records, status=0):
    """Return the sensors of a meter that sends one telegram for each string."""
    return page(read(*records, meter=meter(*which), status=status))


def enabled(sensors):
    """Return the values of the enabled sensors."""
    return {name: s["value"] for name, s in sensors.items() if s["enabled"]}
