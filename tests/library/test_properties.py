"""What holds for any value, any bytes and any split of a stream."""

from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
import json
import struct

from hypothesis import given, settings, strategies as st

from custom_components.mbus.wired_mbus import Function, history_json, readout_json
from custom_components.mbus.wired_mbus.link.frames import Ack, LongFrame, ShortFrame
from custom_components.mbus.wired_mbus.link.stream import FrameReader, split_frames
from custom_components.mbus.wired_mbus.makes.sontex.numbering import frame_number
from custom_components.mbus.wired_mbus.makes.terms import Kind
from custom_components.mbus.wired_mbus.readout.channels import channels
from custom_components.mbus.wired_mbus.records.decode import SIZES
from custom_components.mbus.wired_mbus.records.encode import encode_dib, encode_record
from custom_components.mbus.wired_mbus.records.vif import AFTER_FB, PRIMARY, Form
from custom_components.mbus.wired_mbus.simulator import Sensus, Supercal

from .handmade import (
    ELECTRICITY,
    HEAT,
    POLLUCOM,
    SUPERCAL,
    frames_of,
    read,
    record,
    telegram,
)

octets = st.integers(0, 255)
NUMBERS = [
    (prefix + bytes([code]), meaning)
    for prefix, table in ((b"", PRIMARY), (b"\xfb", AFTER_FB))
    for code, meaning in table.items()
    if meaning.form is Form.SIGNED
]
places = st.fixed_dictionaries(
    {
        "function": st.sampled_from(list(Function)[:3]),
        "storage": st.integers(0, 2**41 - 1),
        "tariff": st.integers(0, 2**20 - 1),
        "subunit": st.integers(0, 1023),
    }
)


def round_trip(dib, vib, value):
    return record(encode_record(dib, vib, value).hex())


@given(st.data(), st.sampled_from([1, 2, 3, 4, 6, 7, 9, 10, 11, 12, 14]), st.sampled_from(NUMBERS), places)  # fmt: skip
def test_a_number_comes_back_with_its_place(data, coding, number, place):
    (vib, meaning), size = number, SIZES[coding]
    top = 2 ** (8 * size - 1) - 1
    limits = (-top, top) if coding < 8 else (1 - 100**size // 10, 100**size - 1)
    value = data.draw(st.integers(*limits)) * meaning.scale
    decoded = round_trip(encode_dib(coding, **place), vib, value)
    assert (decoded.value, decoded.quantity) == (value, meaning.quantity)
    assert {name: getattr(decoded, name) for name in place} == place


@given(st.floats(width=32, allow_nan=False, allow_infinity=False))
def test_a_float_comes_back_to_the_bit(value):
    decoded = round_trip(b"\x05", b"\x2b", value).value
    assert struct.unpack("<f", struct.pack("<f", decoded)) == (value,)


@given(st.datetimes(datetime(1981, 1, 1), datetime(2080, 12, 31, 23, 59)))
def test_a_time_comes_back_in_every_type(moment):
    moment = moment.replace(microsecond=0)
    for dif, value in (
        (b"\x02", moment.date()),
        (b"\x03", moment.time()),
        (b"\x04", moment.replace(second=0)),
        (b"\x06", moment),
    ):
        assert round_trip(dif, b"\x6d", value).value == value


@given(st.text(st.characters(min_codepoint=1, max_codepoint=255), max_size=191))
def test_text_comes_back(text):
    assert round_trip(b"\x0d", b"\xfd\x0c", text).value == text


def check_everything(frames):
    readout = read(*frames)
    for report in (readout_json(readout), history_json(readout)):
        assert json.loads(json.dumps(report, allow_nan=False)) == report
    for decoded in readout.records:
        assert (decoded.value is None) == (decoded.reason is not None)
    for channel in channels(readout).values():
        assert str(channel.label).isprintable()
        assert isinstance(channel.taken, date | None)
        if channel.kind is not Kind.DETAIL:
            assert isinstance(channel.record.value, Decimal | None)
        if channel.kind in (Kind.TOTAL, Kind.MEASUREMENT):
            assert channel.record.storage == 0
    assert all(isinstance(frame_number(t), int) for t in readout.telegrams)


# Random bytes seldom get past one record, so these pair the codes that the profiles
# look for with any coding and any data.
VIBS = "06 14 2B 2E 5B 5F 22 6C 6D 70 71 75 CE40 EC7E FD09 FD0A FD17 FD18 FD26 FD3A FD75 FF01 FF07 FF0B FF22 FF70 7C03485225"


@st.composite
def records(draw):
    coding = draw(st.integers(0, 14))
    dib = encode_dib(
        coding,
        function=draw(st.sampled_from(Function)),
        storage=draw(st.sampled_from([0, 0, 1, 2, 30, 41, 50, 101, 401])),
        tariff=draw(st.integers(0, 2)),
        subunit=draw(st.integers(0, 1)),
    )
    size, lvar = SIZES[coding], ""
    if coding == 0xD:
        size = draw(st.integers(0, 9))
        lvar = f"{draw(st.sampled_from([0, 0xC0, 0xD0, 0xE0])) + size:02X}"
    data = draw(st.binary(min_size=size, max_size=size))
    return dib.hex() + draw(st.sampled_from(VIBS.split())) + lvar + data.hex()


any_frames = st.one_of(
    st.builds(
        telegram,
        st.binary(max_size=240).map(bytes.hex)
        | st.lists(records(), max_size=12).map("".join),
        st.sampled_from([HEAT, ELECTRICITY, POLLUCOM, SUPERCAL]),
        octets,
    ),
    st.builds(
        LongFrame,
        octets,
        octets,
        st.sampled_from([0x70, 0x72, 0x73, 0x76, 0x77, 0x78, 0x7A, 0xB7]) | octets,
        st.binary(max_size=252),
    ),
    *(
        st.binary(min_size=size, max_size=size).map(
            lambda data, index=index: LongFrame(8, 0, 0xB7, bytes([1, index]) + data)
        )
        for index, size in ((1, 180), (2, 181))
    ),
)


@settings(max_examples=300)
@given(st.lists(any_frames, max_size=4))
def test_any_bytes_give_a_result(frames):
    check_everything(frames)


def model_frames(model, **options):
    return frames_of(model(now=lambda: datetime(2026, 3, 10, 12), **options))[:12]


@given(
    st.sampled_from(
        [
            model_frames(Sensus),
            model_frames(
                Supercal, selected_frames=[0, 1, 2, 5, 10, 56, 58, 100, 106, 107]
            ),
        ]
    ),
    st.lists(st.tuples(st.integers(0, 9), octets, octets), min_size=1, max_size=20),
)
def test_a_damaged_read_out_gives_a_result(frames, changes):
    frames = list(frames)
    for position, at, byte in changes:
        data = bytearray(frames[position].data)
        data[at % len(data)] = byte
        frames[position] = replace(frames[position], data=bytes(data))
    check_everything(frames)


link_frames = st.one_of(
    st.just(Ack()),
    st.builds(ShortFrame, octets, octets),
    st.builds(LongFrame, octets, octets, octets, st.binary(max_size=252)),
)
noise = st.lists(st.sampled_from(b"\x68\x10\x16\xe5\x03\xff"), max_size=6).map(bytes)


@given(st.lists(link_frames, max_size=5))
def test_frames_come_back_from_their_bytes(frames):
    assert [s.frame for s in split_frames(b"".join(map(bytes, frames)))] == frames


@given(st.lists(link_frames.map(bytes) | noise, max_size=6).map(b"".join), st.data())
def test_any_split_of_a_stream_gives_the_same_frames(stream, data):
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)))))
    reader, spans = FrameReader(), []
    for start, end in zip([0, *cuts], [*cuts, len(stream)], strict=True):
        spans += reader.feed(stream[start:end])
    assert spans + reader.flush() == split_frames(stream)
