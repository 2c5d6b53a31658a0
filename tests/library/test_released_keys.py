"""Unique IDs rest on keys, so other people's telegrams keep those of release 1.0.

released_keys.json has, for each file, the checksums that commit 88cbe7b gave: one
for the keys of each telegram's records, and one for the key of each sensor. It is
never written again.
"""

import json
from pathlib import Path
from zlib import crc32

import pytest

from custom_components.mbus.wired_mbus.readout.channels import channels
from custom_components.mbus.wired_mbus.readout.keys import meaning_key
from custom_components.mbus.wired_mbus.readout.readout import decode_frames

from .handmade import frames_in

RELEASED = json.loads((Path(__file__).parent / "released_keys.json").read_text())


def checksum(*keys):
    return f"{crc32(' '.join(keys).encode()):08x}"


@pytest.mark.parametrize("name", RELEASED)
def test_records_and_sensors_keep_their_released_keys(corpus, name):
    path = corpus.parent / name
    if not path.exists():
        pytest.skip(f"{name} is not in ../shared")
    readout = decode_frames(frames_in(path))

    for number, released in RELEASED[name]["telegrams"].items():
        records = readout.telegrams[int(number) - 1].records
        assert checksum(*map(meaning_key, records)) == released, f"telegram {number}"
    assert set(RELEASED[name]["sensors"].split()) <= set(
        map(checksum, channels(readout))
    )
