"""A new meter's values take over the keys of the old one's, by what they are."""

import json

import pytest

from custom_components.mbus.wired_mbus.meter.inherited_keys import InheritedKeys
from custom_components.mbus.wired_mbus.readout.units import native_channels

from .handmade import ELECTRICITY, HEAT, POLLUCOM, read

ONE = "01 00 00 00"


def keys_shown(inherited, records, meter):
    return list(inherited.carry(native_channels(read(records, meter=meter))))


def test_cooling_energy_keeps_its_key_in_another_makes_record_after_a_restart():
    old = native_channels(read(f"84 20 06 {ONE}", meter=POLLUCOM))
    saved = json.dumps(InheritedKeys().after(old.values()).state())

    inherited = InheritedKeys.restore(json.loads(saved))

    assert keys_shown(inherited, f"04 86 3C {ONE} 84 20 06 {ONE}", HEAT) == [
        "energy-instantaneous-s0-t2-u0",
        "energy-instantaneous-s0-t2-u0-meter2",
    ]


@pytest.mark.parametrize(
    ("name", "records", "meter"),
    [
        ("TOTAL|tariff_energy| 1||energy", f"84 10 06 {ONE}", POLLUCOM),
        ("TOTAL|pulse_counter| 2||water", f"84 80 40 13 {ONE}", HEAT),
        ("TOTAL|energy| #2||energy", f"04 06 {ONE} 04 06 {ONE}", HEAT),
        ("TOTAL|energy| (L1, U1)||energy", f"84 40 86 FC 01 {ONE}", ELECTRICITY),
        ("STORED|energy_due_date|||energy", f"44 06 {ONE}", POLLUCOM),
        ("STORED|power_maximum| (T1)||power", f"94 10 2B {ONE}", HEAT),
        ("DETAIL|power| (FF 01)||W", f"04 AB FF 01 {ONE}", ELECTRICITY),
        ("DETAIL|energy| (max)||kWh", f"14 06 {ONE}", HEAT),
        ("DETAIL|plain_text| (ab)||", f"04 7C 02 62 61 {ONE}", HEAT),
    ],
)
def test_the_names_that_release_1_1_stored_still_find_their_values(
    name, records, meter
):
    migrated = InheritedKeys.restore({"meanings": {"old": name}, "keys": {}})

    assert "|" not in json.dumps(migrated.state())
    assert keys_shown(migrated, records, meter)[-1] == "old"
