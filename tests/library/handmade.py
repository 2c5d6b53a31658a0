"""Telegrams from bytes that a test spells out."""

from datetime import datetime, timedelta

from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.link.stream import split_frames
from custom_components.mbus.wired_mbus.makes.requests import Request
from custom_components.mbus.wired_mbus.readout.readout import decode_frames
from custom_components.mbus.wired_mbus.records.decode import decode_records
from custom_components.mbus.wired_mbus.simulator import ReplayMeter

# Manufacturer, version and medium.
HEAT = "2D 2C 01 04"
ELECTRICITY = "2D 2C 01 02"
GAS = "2D 2C 01 03"
WATER = "2D 2C 01 07"
COOLING = "2D 2C 01 0A"
POLLUCOM = "AE 4C 08 04"
SUPERCAL = "EE 4D 0E 04"
EARLIER_SUPERCAL = "EE 4D 0D 04"


def frame(ci, data):
    """Build a meter's answer."""
    return LongFrame(0x08, 5, ci, bytes.fromhex(data))


def telegram(records, meter=HEAT, status=0):
    """Put records behind the long header of meter 12345678."""
    return frame(0x72, f"78 56 34 12 {meter} 01 {status:02X} 00 00 {records}")


def read(*bodies, meter=HEAT, status=0):
    """Decode a read-out of frames, or of the records of each telegram."""
    return decode_frames(
        telegram(body, meter, status) if isinstance(body, str) else body
        for body in bodies
    )


def record(text):
    """Decode exactly one record, by the standard alone."""
    block = decode_records(bytes.fromhex(text))
    assert (block.problem, block.tail) == (None, b"")
    (only,) = block.records
    return only


def frames_in(path):
    """Return the frames of a hex file."""
    return [span.frame for span in split_frames(bytes.fromhex(path.read_text()))]


def frames_of(meter):
    """Return all that a simulated meter sends."""
    return [meter.telegram(position) for position in range(meter.telegram_count)]


def int32(value):
    """Write an integer's four bytes."""
    return value.to_bytes(4, "little").hex()


def type_g(day):
    """Write a date: the year's low three bits go with the day, the rest with the month."""
    high, low = divmod(day.year - 2000, 8)
    return f"{low * 32 + day.day:02X} {high * 16 + day.month:02X}"


def type_f(moment):
    """Write a date and time."""
    return f"{moment.minute:02X} {moment.hour:02X} {type_g(moment)}"


def dib(dif, storage, tariff=0, subunit=0):
    """Write a DIF with three DIFEs, which hold any number that the tests need."""
    difes = [
        (storage >> 1 + 4 * n & 15)
        | (tariff >> 2 * n & 3) << 4
        | (subunit >> n & 1) << 6
        for n in range(3)
    ]
    first = dif | (storage & 1) << 6
    return bytes([first | 0x80, difes[0] | 0x80, difes[1] | 0x80, difes[2]]).hex()


def eastron(**settings):
    """Return an electricity meter that sends 230.12 V only in answer to CI B1."""
    maker = "24 40 01 02"
    energies = "0C 04 78 56 34 12 " * 6 + "0C FD 3A 00 00 00 00 " * 6
    live = (
        "0B FD 47 12 30 02 " * 6
        + "0B FD 59 00 15 00 " * 4
        + "0B 2A 50 34 00 " * 4
        + "0B FD 3A 00 00 00 " * 4
        + "0A FD 3A 00 50 " * 5
    )
    return ReplayMeter.of(read(energies, live, meter=maker), **settings)


def t230(*, left_switched=False, **settings):
    """Return a heat meter that sends six months only while it is switched to them."""
    months = [
        f"{dib(0x04, n + 2)} 6D {type_f(datetime(2026, 7 - n, 1) - timedelta(minutes=1))}"
        f"{dib(0x04, n + 2)} 06 {int32(900 - 100 * n)} {'1F' if n < 5 else '0F'}"
        for n in range(6)
    ]
    present = (
        f"04 06 {int32(1000)} 04 6D {type_f(datetime(2026, 7, 9))} 1F 21 07 00 62 01"
    )
    meter = ReplayMeter.of(read(present, *months, meter="A7 32 07 04"), **settings)
    if not left_switched:
        meter.frames = meter.choices[Request(0x50)]
    return meter
