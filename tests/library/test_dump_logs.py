"""Debug logs, in which a frame comes in pieces among numbers that are no data."""

from dataclasses import replace
import random

import pytest

from custom_components.mbus.wired_mbus import decode
from custom_components.mbus.wired_mbus.link.frames import LongFrame
from tests.conftest import CORPUS

from .test_dump_formats import HEADER, REQUEST, frames_in, pieces, spaced

SAMPLES = CORPUS.parent / "samples" / "logs"


def short(data, separator=" "):
    return separator.join(f"{byte:X}" for byte in data)


def decimal(data):
    return ", ".join(map(str, data))


def signed(data):
    return [byte - 256 * (byte > 127) for byte in data]


def source(template):
    """Write an array in source code, with `template` for the bytes above 127."""

    def literals(data):
        forms = ((template if b > 127 else "0x{0:02X}", b) for b in data)
        return ", ".join(form.format(b) for form, b in forms)

    return log(
        lambda b, got, left: (
            "byte[] answer = {\n" * (b == got)
            + f"    {literals(b)}{',' if left else '};'}"
        ),
        8,
    )


def log(template, size=261):
    """Write each piece of a frame by `template(piece, all so far, bytes to come)`."""

    def write(frames):
        lines = []
        for frame in frames:
            so_far = b""
            for piece in pieces(frame, size):
                so_far += piece
                lines.append(template(piece, so_far, len(frame) - len(so_far)))
        return "\n".join(lines)

    return write


def clock(so_far):
    return (
        f"10:{len(so_far) // 60:02}:{len(so_far) % 60:02}.{len(so_far) * 17 % 1000:03}"
    )


LOGS = {
    "a byte a line, counts between": log(
        lambda b, got, left: (
            f"read: want {left + 1} [have {len(got) - 1}]\n{spaced(b)} "
        ),
        1,
    ),
    "a count ends each line between": log(
        lambda b, got, left: f"{b.hex()}\nstill to come: {left}\nso far {len(got)}", 1
    ),
    "counts under the same prefix": log(
        lambda b, got, _: (
            f"{clock(got)} rx: {len(got)} bytes\n{clock(got)} rx: {spaced(b)}"
        ),
        8,
    ),
    "a byte and its index": log(lambda b, got, _: f"buf[{len(got)}] = {short(b)}", 1),
    "a counter before each byte": log(lambda b, got, _: f"{len(got)} {spaced(b)}", 1),
    "a counter before each row": log(lambda b, got, _: f"{len(got)} {spaced(b)}", 10),
    "a count after each byte": log(
        lambda b, got, left: f"got 0x{b.hex()} at {len(got)}, {left} left", 1
    ),
    "a count after each row": log(lambda b, got, _: f"{spaced(b)}, {len(got)}", 12),
    "singular and plural": log(
        lambda b, _, left: (
            f"read {len(b)} byte{'s' * (len(b) > 1)}: {short(b)}\nwaiting for {left}"
        ),
        5,
    ),
    "a logic analyser's table": log(
        lambda b, got, _: f"{len(got) * 0.00458:.6f},0x{b.hex()},{b[0]},,", 1
    ),
    "a growing buffer": log(lambda _, got, __: f"buffer {spaced(got)}", 14),
    "a buffer that grows by bytes": log(lambda _, got, __: got.hex(), 1),
    "a buffer that grows by threes": log(lambda _, got, __: spaced(got), 3),
    "a growing buffer and its length": log(
        lambda _, got, left: f"{clock(got)} {got.hex()} len={len(got)}\nneed {left}", 9
    ),
    "pieces and a growing buffer": log(
        lambda b, got, left: (
            f'[port] in "{b.hex()}"\n[parser] trying\n "{got.hex()}"\n'
            f"[parser] have {len(got)} {len(got) + left}"
        ),
        14,
    ),
    "pieces of three and a growing buffer": log(
        lambda b, got, _: f'[port] in "{b.hex()}"\n[parser] trying "{got.hex()}"', 3
    ),
    "a growing buffer before its pieces": log(
        lambda b, got, _: f"all {spaced(got)}\nnew {spaced(b)}", 20
    ),
    "a shortened line first": log(
        lambda b, *_: (
            f"<Buffer {b[:20].hex(' ')} ... {len(b) - 20} more bytes>\n{b.hex()}"
        )
    ),
    "a shortened line last": log(
        lambda b, *_: f"{spaced(b)}\nparsing {spaced(b[:19])}"
    ),
    "no leading zeros": log(lambda b, *_: short(b)),
    "no leading zeros, wrapped": log(lambda b, *_: short(b).lower(), 11),
    "no leading zeros, a byte a line": log(lambda b, *_: short(b), 1),
    "no leading zeros, commas": log(lambda b, *_: short(b, ",") + ",", 16),
    "no leading zeros, colons": log(
        lambda b, got, _: f"[{clock(got)}][D][mbus:068]: {short(b, ':')}", 16
    ),
    "no leading zeros, times": log(lambda b, got, _: f"{clock(got)} -> {short(b)}", 7),
    "no leading zeros, a title and a wrap": log(
        lambda b, got, _: ("Answer 1: " if b == got else "") + short(b), 25
    ),
    "no leading zeros, echo": log(lambda b, *_: short(REQUEST + b"\xe5" + b)),
    "decimal": log(lambda b, *_: f'{{"type": "Buffer", "data": [{decimal(b)}]}}'),
    "signed decimal": log(lambda b, *_: f"got: {signed(b)}"),
    "signed decimal, in pieces": log(
        lambda b, got, _: f"{clock(got)} rx {' '.join(map(str, signed(b)))}", 7
    ),
    "signed decimal, a byte a line": log(lambda b, *_: str(*signed(b)), 1),
    "Java's casts": source("(byte) 0x{:02X}"),
    "decimal, a byte a line": log(lambda b, *_: f"  {b[0]},", 1),
}


@pytest.fixture
def frames(capture):
    return [capture[n] for n in (0, 1, 2, 3, 18)]


@pytest.mark.parametrize("layout", LOGS)
def test_every_log_gives_the_capture(capture, layout):
    assert frames_in(LOGS[layout](map(bytes, capture))) == capture


@pytest.mark.parametrize(
    "cast",
    [
        "(byte)0x{:02x}",
        "(byte) (0x{:02X})",
        "(unsigned char) 0x{:02X}",
        "(uint8_t)0x{:02X}",
        "byte(0x{:02X})",
        "CByte(&H{:02X})",
        "static_cast<uint8_t>(0x{:02X})",
        "0x{:02X}.toByte()",
        "0x{:02X}u8",
        "0x{:02X} as u8",
        "0x{:02X}U",
        "0x{:02X} /* data */",
    ],
)
def test_an_array_in_source_code(frames, cast):
    assert frames_in(source(cast)(map(bytes, frames))) == frames


def test_decimals_with_casts_after_an_acknowledgement(frames):
    numbers = signed(b"".join(b"\xe5" + bytes(frame) for frame in frames))
    rows = (", ".join(f"(byte){n}" for n in row) for row in pieces(numbers, 12))
    assert frames_in("\n".join(f"rx: [{row}]" for row in rows)) == frames


@pytest.mark.parametrize("mask", ["xx", "XX", "??", "**", "##"])
@pytest.mark.parametrize("masked", [range(7, 11), range(8, 11), (7, 8, 9, 10, 54, 55)])
@pytest.mark.parametrize(
    ("separator", "size"), [("", 261), (" ", 261), (" ", 8), (":", 16), (", 0x", 261)]
)
def test_a_masked_id_is_named_as_the_cause(capture, mask, masked, separator, size):
    words = [
        mask if n in masked else f"{b:02x}" for n, b in enumerate(bytes(capture[0]))
    ]
    dump = decode("It said:\n" + "\n".join(map(separator.join, pieces(words, size))))
    (problem,) = dump.problems
    assert problem.startswith(f"Line 2: the frame is masked with '{mask}")
    assert not dump.readouts


def test_layouts_can_be_mixed_in_one_paste(capture):
    layouts = [
        "no leading zeros, times",
        "a byte a line, counts between",
        "pieces and a growing buffer",
        "decimal",
    ]
    parts = zip(layouts, pieces([bytes(frame) for frame in capture], 5), strict=True)
    assert frames_in("\n\n".join(LOGS[name](part) for name, part in parts)) == capture


def a_wrong_byte(data, at):
    return data[:at] + bytes([data[at] ^ 0x11]) + data[at + 1 :]


SPOILS = [
    a_wrong_byte,
    lambda data, at: data[:at] + data[at + 1 :],
    lambda data, at: data[:at] + b"\x37" + data[at:],
    lambda data, at: data[:at],
]


@pytest.mark.parametrize("layout", LOGS)
def test_damage_is_reported_and_nothing_is_made_of_it(frames, layout):
    # Undamaged, the log is complete, although its access numbers skip.
    assert frames_in(LOGS[layout](map(bytes, frames))) == frames
    chance = random.Random(layout)
    for spoil in SPOILS:
        raw = [bytes(frame) for frame in frames]
        n = chance.randrange(len(raw))
        raw[n] = spoil(raw[n], chance.randrange(5, len(raw[n]) - 2))

        dump = decode(LOGS[layout](raw))

        assert dump.problems
        (readout,) = dump.readouts
        assert readout.frames == frames[:n] + frames[n + 1 :]
        assert not readout.complete


@pytest.mark.parametrize("layout", LOGS)
def test_a_log_whose_only_frame_is_damaged_says_so(capture, layout):
    dump = decode(LOGS[layout]([a_wrong_byte(bytes(capture[0]), 30)]))
    assert dump.readouts == []
    assert any("bad checksum" in problem for problem in dump.problems)


def test_damage_is_placed_at_the_line_where_its_frame_starts(capture):
    first, second = map(bytes, capture[:2])
    text = LOGS["a byte a line, counts between"]([first, a_wrong_byte(second, 30)])
    line = 2 * len(first) + 2
    assert decode(text).problems == [f"Line {line}: the frame has a bad checksum."]


def test_a_beginning_and_its_repeat_are_no_frame_though_their_checksum_fits():
    def frame(filler):
        data = HEADER + bytes([0x0F, 0, 0x16, *bytes(8), filler, *bytes(20)])
        return bytes(LongFrame(8, 1, 0x72, data))

    def joined(data):
        return (data[:31] + data)[: len(data)]

    whole = next(f for f in map(frame, range(256)) if decode(joined(f)).readouts)
    (found,) = frames_in(f"{spaced(whole[:31])}\n{spaced(whole)}")
    assert bytes(found) == whole


def test_a_lost_telegram_is_not_taken_for_the_beginning_of_the_next():
    first, lost, last = (
        LongFrame(8, 1, 0x72, HEADER[:8] + bytes([n, 0, 0, 0, 0x01, 0x5B, n, 0x1F]))
        for n in range(3)
    )
    last = replace(last, data=last.data[:-1] + b"\x0f")
    dump = decode("\n".join(map(spaced, [bytes(first), bytes(lost)[:12], bytes(last)])))
    assert dump.problems == ["Line 2: the frame is cut short."]
    assert not dump.readouts[0].complete


def test_numbers_that_happen_to_look_like_a_start_are_no_damage(capture):
    weather = "\n".join(f"humidity {n} % at 21 °C" for n in (68, 68, 68, 68, 70, 71))
    assert frames_in(f"{weather}\n{spaced(bytes(capture[18]))}") == capture[18:]


def test_numbers_that_happen_to_end_as_a_frame_does_are_no_damage(capture):
    chatter = ["16.01.2024 12:30:16", "at 192.168.10.16:10001", "tick 1704457816"] * 5
    assert frames_in("\n".join([*chatter, spaced(bytes(capture[18]))])) == capture[18:]


@pytest.mark.parametrize("name", ["byte-a-line", "growing-buffer", "no-leading-zeros"])
def test_the_layouts_that_people_post(name):
    if not SAMPLES.is_dir():
        pytest.skip("the sample logs are not at ../shared/samples/logs")
    dump = decode((SAMPLES / f"{name}.txt").read_bytes())
    (readout,) = dump.readouts
    assert (dump.problems, len(readout.records)) == ([], 3)
    assert float(readout.records[0].value) == 123.456


def test_the_logs_from_public_reports():
    if not (reports := SAMPLES.with_name("reports")).is_dir():
        pytest.skip("the reported logs are not at ../shared/samples/reports")
    (readout,) = decode((reports / "log-signed-decimal.txt").read_bytes()).readouts
    assert float(readout.present("volume").value) == 0.05
    (problem,) = decode((reports / "log-masked-id.txt").read_bytes()).problems
    assert "is masked with 'xxxxxx'" in problem
