"""An application error may have a header, and a read-out may lack its totals."""

import pytest

from custom_components.mbus.wired_mbus import decode
from custom_components.mbus.wired_mbus.cli import main
from custom_components.mbus.wired_mbus.link.frames import LongFrame

# ID 12345678, KAM, version 2. The medium follows.
SENDER = "78563412 2D2C 02"


def frame(ci, data):
    return bytes(LongFrame(0x08, 1, ci, bytes.fromhex(data)))


@pytest.mark.parametrize(
    ("ci", "data", "meter", "problem"),
    [
        (0x6E, "2A 02 0000 08", None, "application error: busy"),
        (0x6F, f"{SENDER} 04 2A 02 0000 03", "12345678", "error: too_many_records"),
        (0x6F, f"{SENDER} 04 2A", None, "the header is cut short"),
    ],
)
def test_the_code_follows_the_header(ci, data, meter, problem):
    (readout,) = decode(frame(ci, data)).readouts

    assert (readout.identity and readout.identity.id, readout.records) == (meter, ())
    assert readout.problems[0].endswith(problem)


@pytest.mark.parametrize(
    ("medium", "records", "is_suggested"),
    [
        ("04", "02 5A 2301", True),
        ("04", "", True),
        ("04", "04 06 01000000", False),
        ("04", "02 5A 2301 1F", False),
        ("1B", "02 65 2301", False),
    ],
    ids=["one temperature", "nothing", "energy", "more follows", "room sensor"],
)
def test_a_meter_without_any_total_is_advised_a_reset(
    tmp_path, capsys, medium, records, is_suggested
):
    dump = tmp_path / "dump"
    dump.write_text(frame(0x72, f"{SENDER} {medium} 00 00 0000 {records}").hex())

    assert main(["decode", str(dump)]) == 0
    assert ("application reset" in capsys.readouterr().err) == is_suggested
