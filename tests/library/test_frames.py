"""Frames are found by length and checksum, in any stream."""

from itertools import pairwise

from hypothesis import given, strategies as st
import pytest

from custom_components.mbus.wired_mbus.link import frames
from custom_components.mbus.wired_mbus.link.frames import Ack, LongFrame, ShortFrame
from custom_components.mbus.wired_mbus.link.stream import FrameReader, split_frames

octets = st.integers(0, 255)
any_frame = st.one_of(
    st.just(Ack()),
    st.builds(ShortFrame, octets, octets),
    st.builds(LongFrame, octets, octets, octets, st.binary(max_size=252)),
)
misleading = st.lists(st.sampled_from(b"\x68\x10\xe5\x16\x03\x00")).map(bytes)
streams = st.lists(st.one_of(any_frame.map(bytes), misleading, st.binary())).map(
    b"".join
)
TELEGRAM = LongFrame(0x08, 1, 0x72, bytes.fromhex("68 E5 16 10 40 01 41 16 68"))


def found(data):
    return [span.frame for span in split_frames(data)]


@pytest.mark.parametrize(
    ("frame", "wire"),
    [
        (Ack(), "E5"),
        (frames.restart_request(254), "10 40 FE 3E 16"),
        (frames.data_request(5), "10 7B 05 80 16"),
        (frames.data_request(5, fcb=False), "10 5B 05 60 16"),
        (frames.command(1, 0xBD), "68 03 03 68 73 01 BD 31 16"),
        (
            frames.command(1, 0x51, b"\x01\x7a\x08"),
            "68 06 06 68 73 01 51 01 7A 08 48 16",
        ),
    ],
)
def test_each_kind_of_frame_has_the_standards_bytes(frame, wire):
    assert bytes(frame) == bytes.fromhex(wire)
    assert found(bytes.fromhex(wire)) == [frame]


@given(st.lists(any_frame))
def test_frames_sent_back_to_back_all_arrive(sent):
    assert found(b"".join(map(bytes, sent))) == sent


@given(streams, st.lists(st.integers(0, 600)))
def test_any_split_of_a_stream_gives_the_same_frames(stream, cuts):
    reader, spans, edges = FrameReader(), [], [0, *sorted(cuts), len(stream) + 600]
    for start, end in pairwise(edges):
        spans += reader.feed(stream[start:end])
    spans += reader.flush()
    assert spans == split_frames(stream)
    assert all(stream[s.start : s.end] == bytes(s.frame) for s in spans)
    assert reader.noise == len(stream) - sum(s.end - s.start for s in spans)


def test_start_and_stop_bytes_inside_data_are_data():
    assert found(bytes(TELEGRAM)) == [TELEGRAM]


def test_a_frame_may_start_with_four_times_68():
    frame = LongFrame(0x08, 1, 0x72, bytes(0x68 - 3))
    assert bytes(frame)[:4] == b"\x68" * 4
    assert found(b"\x68" + bytes(frame)) == [frame]


@pytest.mark.parametrize(
    "noise", ["FF FE DB", "10", "68", "68 68 68 68", "68 F0 F0 68", "68 02 02 68 16"]
)
def test_noise_that_looks_like_a_start_hides_no_frame(noise):
    assert found(bytes.fromhex(noise) + bytes(TELEGRAM)) == [TELEGRAM]


def test_no_flipped_bit_goes_unnoticed(capture):
    raw = bytes(capture[0])
    for bit in range(8 * len(raw)):
        damaged = (int.from_bytes(raw) ^ 1 << bit).to_bytes(len(raw))
        assert not any(isinstance(frame, LongFrame) for frame in found(damaged))
