"""The real capture, saved in the ways that people save dumps."""

import codecs
import json
import textwrap

from hypothesis import given, strategies as st
import pytest

from custom_components.mbus.wired_mbus import DecodeError, decode
from custom_components.mbus.wired_mbus.link.frames import LongFrame

REQUEST = bytes.fromhex("10 7B 00 7B 16")
SELECT = bytes.fromhex("68 0B 0B 68 73 FD 52 45 00 94 63 FF FF FF FF FA 16")
HEADER = bytes.fromhex("78 56 34 12 AE 4C 01 04 00 00 00 00")


def pieces(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


def each(template, size=261):
    """Write every `size` bytes of a frame on a line, by `template(bytes, number)`."""

    def write(frames):
        parts = (part for frame in frames for part in pieces(frame, size))
        return "\n".join(template(part, n) for n, part in enumerate(parts, 1))

    return write


def rows(template):
    """Write all frames as one stream, by `template(offset, row, characters)`."""

    def write(frames):
        return "\n".join(
            template(16 * n, row, "".join(chr(b) if 31 < b < 127 else "." for b in row))
            for n, row in enumerate(pieces(b"".join(frames), 16))
        )

    return write


def spaced(data):
    return data.hex(" ").upper()


def swapped(row):
    return " ".join(word.ljust(2, b"\0")[::-1].hex() for word in pieces(row, 2))


def folded(text, width):
    lines = text.splitlines()
    return "\n".join(part for line in lines for part in pieces(line, width))


NOTATIONS = {
    "spaced": spaced,
    "bare": bytes.hex,
    "0x with commas": lambda b: ", ".join(f"0x{x:02X}" for x in b) + ",",
    "Python's list": lambda b: str([hex(x) for x in b]),
    "Python's bytes": repr,
    "escapes": lambda b: "".join(f"\\x{x:02x}" for x in b),
    "pipes": lambda b: f"|{b.hex('|')}|",
    "a table": lambda b: "| " + " | ".join(spaced(b).split()) + " |",
    "colons": lambda b: b.hex(":"),
    "dashes": lambda b: b.hex("-").upper(),
    "dots and a count": lambda b: f"{b.hex('.').upper()} ({len(b)})",
    "tabs": lambda b: b.hex("\t"),
    "semicolons": lambda b: b.hex(";"),
    "h after each": lambda b: " ".join(f"{x:02X}h" for x in b),
    "brackets": lambda b: "".join(f"[{x:02X}]" for x in b),
    "groups of two": lambda b: b.hex(" ", -2),
}
PREFIXES = [
    "",
    "> ",
    "RX:",
    "12:30:45 ",
    "12:30:45.123 -> ",
    "[2024-01-16 12:30:16] RECV (072): ",
    "2024-01-05T12:30:45+01:00 ",
    "2024-01-05 12:30:45,123 - mbus - DEBUG - received ",
    "05.01.2024 12:30:45;",
    "[12:30:45][D][uart_debug:114]: <<< ",
    "Dec 16 12:30:45 pi mbusd[1234]: ",
    "[   12.345678] ",
    "1704457845 ",
    "13:05:10.250 socket://192.168.10.20:8899 -> ",
    "RX 16 bytes: ",
    "\x1b[0;36mmeter 63940045 data=",
]
LAYOUTS = {
    "one line": lambda frames: " ".join(map(spaced, frames)),
    "one word": lambda frames: b"".join(frames).hex(),
    "a byte a line": each(lambda b, _: f"12:30:45 RX {spaced(b)}", 1),
    "titles": each(lambda b, n: f"Telegram {n} of meter 63940045, 2016\n{spaced(b)}\n"),
    "a UUID as title": each(
        lambda b, _: f"Job 550e8400-e29b-41d4-a716-446655160000\n{spaced(b)}"
    ),
    "numbered lines": each(lambda b, n: f"{n}\t{spaced(b)}", 16),
    "comments": each(lambda b, n: f"{spaced(b)}  # part {n:02} 00 16", 8),
    "other log lines between": each(
        lambda b, _: f"[uart] {spaced(b)}\n[wifi] signal 42 dB", 16
    ),
    "requests between": each(
        lambda b, _: f"{spaced(SELECT)}\nE5\nTX {spaced(REQUEST)} RX {spaced(b)} E5"
    ),
    "echo and noise": each(lambda b, _: spaced(REQUEST + b"\xff\xfe\x00" + b)),
    "a log in JSON": each(lambda b, n: json.dumps({"n": n, "rx": b.hex()})),
    "wrapped": lambda frames: textwrap.fill(" ".join(map(spaced, frames)), 50),
    "folded in a byte": lambda frames: folded("\n".join(map(spaced, frames)), 79),
    "folded bare": lambda frames: folded("\n".join(f.hex() for f in frames), 75),
    "hexdump -C": rows(
        lambda at, b, text: (
            f"{at:08x}  {b[:8].hex(' '):23}  {b[8:].hex(' '):23}  |{text}|"
        )
    ),
    "hexdump": rows(lambda at, b, _: f"{at:07x} {swapped(b)}"),
    "xxd": rows(lambda at, b, text: f"{at:08x}: {b.hex(' ', -2):39}  {text}"),
    "od": rows(lambda at, b, _: f"{at:07o} {b.hex(' ')}"),
    "Wireshark": rows(lambda at, b, text: f"{at:04x}   {b.hex(' '):47}   {text}"),
    "offsets after a prefix": rows(lambda at, b, _: f"DEBUG {at:04X}: {spaced(b)}"),
}


@pytest.fixture
def raw(capture):
    return [bytes(frame) for frame in capture]


def frames_in(dump):
    """Return the frames of a dump that holds one whole meter and no damage."""
    result = decode(dump)
    assert result.problems == []
    (readout,) = result.readouts
    assert readout.complete
    return readout.frames


@pytest.mark.parametrize("size", [261, 16, 7])
@pytest.mark.parametrize("notation", NOTATIONS)
def test_every_notation_whole_or_wrapped(capture, raw, notation, size):
    text = each(lambda b, _: NOTATIONS[notation](b), size)(raw)
    assert frames_in(text) == capture


@pytest.mark.parametrize("size", [261, 16, 7])
@pytest.mark.parametrize("notation", ["spaced", "bare", "colons", "0x with commas"])
@pytest.mark.parametrize("prefix", PREFIXES)
def test_a_log_with_its_prefix_on_every_line(capture, raw, prefix, notation, size):
    text = each(lambda b, _: prefix + NOTATIONS[notation](b), size)(raw)
    assert frames_in(text) == capture


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout(capture, raw, layout):
    assert frames_in(LAYOUTS[layout](raw)) == capture


@pytest.mark.parametrize("offset", ["{:08x} ", "{:07o}"])
def test_the_star_that_stands_for_equal_rows(offset):
    frame = LongFrame(8, 1, 0x72, HEADER + b"\x0f" + bytes(100))
    one, two, zeros, *_, last = (spaced(row) for row in pieces(bytes(frame), 16))
    at = offset.format
    text = f"{at(0)} {one}\n{at(16)} {two}\n{at(32)} {zeros}\n*\n{at(112)} {last}\n{at(122)}"
    assert frames_in(text) == [frame]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_every_encoding(capture, raw, mark, encoding, line_end):
    lines = [
        *(spaced(frame).replace(" ", "\xa0", 2) for frame in raw),
        "Wärmezähler 12",
    ]
    assert frames_in(mark + line_end.join(lines).encode(encoding)) == capture


def test_binary_whose_noise_looks_like_a_byte_order_mark(capture, raw):
    assert frames_in(b"\xff\xfe" + (b"\xe5" + REQUEST + SELECT).join(raw)) == capture


@given(st.binary(max_size=60), st.sampled_from(sorted(NOTATIONS)), st.integers(5, 40))
def test_any_frame_survives_any_notation(data, notation, size):
    frame = LongFrame(8, 1, 0x72, HEADER + b"\x0f" + data)
    text = each(lambda b, _: NOTATIONS[notation](b), size)([bytes(frame)])
    assert frames_in(text) == [frame]


@given(st.binary() | st.text("0168ABx\\b'*:.-|, \n"))
def test_any_input_gives_a_dump_or_our_own_error(data):
    try:
        outcome = "problems" if decode(data).problems else "readouts"
    except DecodeError as err:
        outcome = err.code
    assert outcome in ("problems", "no_frames")


@pytest.mark.parametrize("data", [b"", "Meter 63940045", spaced(REQUEST + SELECT)])
def test_a_dump_without_answers_says_what_to_give(data):
    with pytest.raises(DecodeError, match="No M-Bus telegram found"):
        decode(data)


def test_input_past_the_limit_is_refused():
    with pytest.raises(DecodeError, match="larger than 16 MiB"):
        decode(bytes(16 * 2**20 + 1))


@pytest.mark.parametrize("write", [bytes, bytes.hex, spaced, lambda b: b.hex("\n")])
@pytest.mark.parametrize("noise", ["68", "68 FF FF 68", "68 03 03 68 08 16", "E5"])
def test_a_long_dump_of_noise_is_refused(noise, write):
    with pytest.raises(DecodeError) as refusal:
        decode(write(bytes.fromhex(noise) * 200_000))
    assert refusal.value.code in ("no_frames", "only_damage")


def test_a_long_dump_that_is_mostly_damage_says_what_to_do(raw):
    with pytest.raises(DecodeError, match="Cut it down"):
        decode(raw[0] + raw[1][:20] * 20_000)


def test_a_telegram_is_found_at_the_end_of_a_long_silence(capture, raw):
    assert frames_in("E5\n" * 50_000 + spaced(raw[18])) == capture[18:]
