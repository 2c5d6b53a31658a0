"""The manual's configuration for an ESP32 is one that ESPHome accepts."""

import os
from pathlib import Path
import re
import subprocess

PAGE = Path(__file__).parents[2] / "docs" / "setup.md"
SECRETS = """
wifi_ssid: cellar
wifi_password: not a real one
api_key: +Uhz/bWL0c+yRN3kQm7/1x5vT8+aGdE2fJpOiXs4C9Y=
"""


def test_the_configuration_on_the_set_up_page_is_valid(tmp_path):
    (configuration,) = re.findall(r"```yaml\n(esphome:.*?)```", PAGE.read_text(), re.S)
    (tmp_path / "bridge.yaml").write_text(configuration)
    (tmp_path / "secrets.yaml").write_text(SECRETS)

    result = subprocess.run(
        [os.environ["MBUS_ESPHOME"], "config", tmp_path / "bridge.yaml"],
        capture_output=True,
        text=True,
    )

    assert result.returncode == 0, result.stdout + result.stderr
    assert "WARNING" not in result.stderr
    for setting in ("baud_rate: 2400", "data_bits: 8", "parity: EVEN", "stop_bits: 1"):
        assert setting in result.stdout
