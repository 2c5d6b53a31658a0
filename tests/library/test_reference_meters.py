"""Each built-in family's page and keys, as `mbus decode --sensors` lists them.

reference_keys.json has each sensor's key and value as release 1.1.0 (commit e80ee05)
gave them. Unique IDs rest on the keys, so an entry there is never changed. A family
that came later has none.
"""

import json
from pathlib import Path

import pytest

from custom_components.mbus.wired_mbus import decode
from custom_components.mbus.wired_mbus.cli import main
from custom_components.mbus.wired_mbus.makes.loading import BUILT_IN

from .reference_meters import METERS

RELEASED = json.loads((Path(__file__).parent / "reference_keys.json").read_bytes())


def dump_of(name):
    return b"".join(map(bytes, METERS[name].frames()))


@pytest.fixture
def listing(name, tmp_path, capsys):
    (path := tmp_path / "dump.bin").write_bytes(dump_of(name))
    assert main(["decode", str(path), "--sensors", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("name", METERS)
def test_the_page_shows_what_the_makers_tables_say(name, listing):
    meter = METERS[name]
    shown = {
        s["name"]: (s["value"], s["unit"], s["enabled"]) for s in listing["sensors"]
    }
    assert {name: shown.get(name) for name in meter.page()} == meter.page()
    assert listing["meter"]["model"] == meter.model
    assert tuple(listing["faults"]) == meter.faults
    assert listing["complete"]


@pytest.mark.parametrize("name", RELEASED)
def test_each_released_key_still_gives_its_value(name, listing):
    values = {sensor["key"]: sensor["value"] for sensor in listing["sensors"]}
    assert RELEASED[name].items() <= values.items()


def test_every_built_in_family_has_a_reference_meter():
    firsts = [decode(dump_of(name)).readouts[0].telegrams[0] for name in METERS]
    assert not [
        family.meters
        for family in BUILT_IN
        if not any(m.covers(t.identity, t) for m in family.meters for t in firsts)
    ]
