"""A user's definitions, and what a better definition does to a device that exists."""

import json

from homeassistant.helpers import entity_registry as er
import pytest

from custom_components.mbus.diagnostics import async_get_device_diagnostics
from custom_components.mbus.wired_mbus.cli import main

from .home import ENERGY, kwh, standard_meter

# 5 kWh, 9 more on subunit 2, and a maker's own record of 500.
RECORDS = f"{kwh(5)} 84 80 40 06 09 00 00 00  02 FF 21 F4 01"
DEFINITION = """
format = 1

[[family]]
meters = [{ manufacturer = "XYZ", model = "Wattwise *1*" }]
records = [
  { quantity = "energy", subunit = 2, is = "reactive_energy" },
  { code = "FF 21", is = "frequency", scale = 0.1, enabled = true },
]
"""


@pytest.fixture
def folder(home, tmp_path):
    home.hass.config.config_dir = str(tmp_path)
    (tmp_path / "mbus").mkdir()
    return tmp_path / "mbus"


@pytest.fixture
async def started(home, folder):
    await home.start(standard_meter(RECORDS, maker="XYZ", medium=0x02))


def entity_for(home, key):
    return next(e for e in home.entities().values() if key in e.unique_id)


async def test_a_definition_corrects_sensors_in_place(home, folder, started):
    reactive = entity_for(home, "energy-instantaneous-s0-t0-u2").entity_id
    frequency = entity_for(home, "manufacturer_21").entity_id
    await home.enable(reactive)
    assert home.attributes(reactive)["unit_of_measurement"] == "kWh"
    before = home.entities()
    assert before[frequency].disabled

    (folder / "wattwise.toml").write_text(DEFINITION)
    await home.reload()

    assert home.entities().keys() == before.keys()
    assert home.device().model == "Wattwise *1*"
    assert (home.state(reactive), home.state(frequency)) == ("9", "50")
    assert home.attributes(reactive)["unit_of_measurement"] == "kvarh"
    assert home.attributes(reactive)["device_class"] == "reactive_energy"
    assert home.attributes(frequency)["friendly_name"] == "Meter Frequency"
    assert home.entities()[frequency].entity_category is None


async def test_a_definition_is_pasted_together_from_the_diagnostics(
    home, folder, started, capsys
):
    data = await async_get_device_diagnostics(home.hass, home.entry, home.device())
    (download := folder.parent / "diagnostics.json").write_text(
        json.dumps({"data": data})
    )
    assert main(["decode", str(download), "--sensors"]) == 0
    lines = capsys.readouterr().out.splitlines()
    (which,) = (line[6:] for line in lines if line.startswith("Meter:"))
    row = lines[-1][lines[-1].index("code") :]

    (folder / "mine.toml").write_text(
        f"format = 1\nmeters = [{{ {which} }}]\n"
        f'records = [{{ {row}, name = "Door {{openings}}" }}]'
    )
    await home.reload()

    own = entity_for(home, "manufacturer_21")
    assert (own.original_name, home.state(own.entity_id)) == ("Door {openings}", "500")


@pytest.mark.parametrize("how", ["by hand", "by the system option"])
async def test_what_a_person_disabled_stays_so(home, folder, started, how):
    frequency = entity_for(home, "manufacturer_21").entity_id
    if how == "by hand":
        await home.enable(frequency, False)
    else:
        home.hass.config_entries.async_update_entry(
            home.entry, pref_disable_new_entities=True
        )

    (folder / "wattwise.toml").write_text(DEFINITION)
    await home.reload()

    assert home.entities()[frequency].disabled


async def test_a_bad_file_gets_an_issue_and_costs_nothing(home, folder, started):
    (folder / "wattwise.toml").write_text(DEFINITION)
    (folder / "typo.toml").write_text(DEFINITION.replace("scale", "`scael`"))
    await home.reload()

    placeholders = home.issues()["bad_definition"].translation_placeholders
    assert placeholders["file"] == "typo.toml"
    assert "line" in placeholders["cause"].lower()
    assert (home.state(ENERGY), home.device().model) == ("5", "Wattwise *1*")

    (folder / "typo.toml").unlink()
    await home.reload()
    assert not home.issues()


async def test_the_sensor_of_a_gateways_key_is_removed(home):
    # The plain-text unit "key", with the text "abcd".
    await home.start(standard_meter(f"{kwh(5)} 0D 7C 03 79 65 6B 04 64 63 62 61"))
    registry = er.async_get(home.hass)
    released = registry.async_get_or_create(
        "sensor",
        "mbus",
        "KAM-12345678-04-plain_text-6b6579-instantaneous-s0-t0-u0",
        config_entry=home.entry,
    )

    await home.reload()

    assert registry.async_get(released.entity_id) is None
