"""A bus is named so that its owner knows it, and never by a key."""

import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.mbus.config.titles import bus_title


@pytest.mark.parametrize(
    ("url", "title"),
    [
        ("esphome-hass://esphome/01AB?port_name=M-Bus+master", "Cellar (M-Bus master)"),
        ("esphome-hass://esphome/01AB?port_udev_id=usb-FTDI_1", "Cellar (usb-FTDI_1)"),
        ("esphome-hass://esphome/01AB?port_udev_id=usb-1&port_name=A", "Cellar (A)"),
        ("esphome-hass://esphome/GONE?port_name=A", "ESPHome (A)"),
        ("esphome://lab.local/?key=s3cr+t=&port_name=A", "lab.local (A)"),
        ("esphome://lab:6054/1?noise_psk=s3cr+t=", "lab:6054 (1)"),
        ("esphome://lab/key=s3cr+t=", "lab"),
        ("rfc2217://me:s3cr3t@lab:1", "rfc2217://lab:1"),
        ("/dev/ttyUSB0", "/dev/ttyUSB0"),
    ],
)
async def test_a_bus_is_titled_by_its_device_and_port(hass, url, title):
    MockConfigEntry(domain="esphome", entry_id="01AB", title="Cellar").add_to_hass(hass)
    assert bus_title(hass, url) == title
