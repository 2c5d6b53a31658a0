"""The simulator, spoken to in raw bytes and held against the meter references."""

import asyncio
from contextlib import asynccontextmanager, suppress
from datetime import datetime, timedelta
from itertools import pairwise
import os
import struct

import pytest
import serialx

from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.link.stream import split_frames
from custom_components.mbus.wired_mbus.records.telegram import decode_telegram
from custom_components.mbus.wired_mbus.simulator import (
    CAPTURE_NOISE,
    Quirks,
    ReplayMeter,
    Sensus,
    SimulatedBus,
    Supercal,
    serve_pty,
    serve_rfc2217,
    serve_tcp,
)

from ..virtual_time import run_virtual

E5 = b"\xe5"
NOW = datetime(2026, 3, 14, 15, 9)
BYTE_TIME = 11 / 2400
POLLUCOM = "45 00 94 63 AE 4C 08 04"
ID, ADDRESS, ACCESS_NUMBER, STATUS = slice(7, 11), 5, 15, 16


def short(control, address):
    return bytes([0x10, control, address, (control + address) % 256, 0x16])


def long(body):
    raw = bytes.fromhex(body)
    return bytes([0x68, len(raw), len(raw), 0x68, *raw, sum(raw) % 256, 0x16])


def select(mask):
    return long(f"73 FD 52 {mask}")


def ask(meter, request, at=0):
    """Let one meter hear raw bytes, and return its raw answer."""
    answer = meter.hear(split_frames(request)[0].frame, at)
    return bytes(answer) if answer else b""


def read(meter, count=None, address=254):
    assert ask(meter, short(0x40, address)) == E5
    turns = range(count or meter.telegram_count)
    return [ask(meter, short(0x5B if n % 2 else 0x7B, address)) for n in turns]


def write(meter, records):
    """Return the acknowledgement and the status bits of the answer after it."""
    ack = ask(meter, long(f"73 FE 51 {records}"))
    return ack, ask(meter, short(0x7B, 254))[STATUS] & 3


def records(raw):
    return decode_telegram(split_frames(raw)[0].frame).records


def heads(raw):
    return [(r.dib + r.vib).hex(" ").upper() for r in records(raw)]


def values(raw):
    return [r.value for r in records(raw)]


def body(raw):
    return raw[19:-2]


def supercal(**settings):
    return Supercal(**{"now": lambda: NOW, "sleeps": False} | settings)


def supercal_frames(**settings):
    return read(supercal(version=0x0D, **settings))


async def listen(reader, seconds=1.0):
    """Return the pieces that arrive until the wire is quiet, each with its time."""
    loop, pieces = asyncio.get_running_loop(), []
    start = loop.time()
    with suppress(TimeoutError, OSError):
        while data := await asyncio.wait_for(reader.read(4096), seconds):
            pieces.append((loop.time() - start, data))
    return pieces


async def talk(streams, request, seconds=1.0):
    streams[1].write(request)
    return b"".join(data for _, data in await listen(streams[0], seconds))


@asynccontextmanager
async def connected(bus, url=None, baud=2400):
    if url is None:
        streams = await bus.connect()
    else:
        streams = await serialx.open_serial_connection(url=url, baudrate=baud)
    try:
        yield streams
    finally:
        streams[1].close()
        with suppress(OSError):
            await streams[1].wait_closed()


def test_a_first_read_is_the_capture_and_a_second_counts_on(capture):
    meter = ReplayMeter(capture)
    first, second = read(meter), read(meter, 20)
    assert first == [bytes(frame) for frame in capture]
    assert [raw[ACCESS_NUMBER] for raw in second] == list(range(0x0C, 0x20))
    assert [body(raw) for raw in second] == [body(raw) for raw in [*first, first[0]]]


def test_every_capture_of_the_corpus_replays_unchanged(corpus):
    replayed = 0
    for path in corpus.rglob("*.hex"):
        spans = split_frames(bytes.fromhex(path.read_text()))
        frames = [s.frame for s in spans if isinstance(s.frame, LongFrame)]
        if frames and frames[0].address <= 250:
            assert read(ReplayMeter(frames)) == [bytes(f) for f in frames], path.name
            replayed += 1
    assert replayed > 50


def test_the_same_fcb_repeats_until_a_restart_or_a_write(capture):
    meter = ReplayMeter(capture)
    (first,) = read(meter, 1)
    assert ask(meter, short(0x7B, 0)) == first
    assert ask(meter, long("73 00 51 01 7A 00")) == E5
    assert ask(meter, short(0x7B, 0)) == bytes(capture[1])
    assert ask(meter, short(0x40, 255)) == b""
    assert body(ask(meter, short(0x7B, 0))) == body(first)


def test_a_meter_answers_only_its_own_addresses(capture):
    meter = ReplayMeter(capture, address=7, id="12345678")
    assert [a for a in range(256) if ask(meter, short(0x5B, a))] == [7, 254]
    (raw,) = read(meter, 1)
    assert (raw[ADDRESS], raw[ID].hex()) == (7, "78563412")
    meter.silent = True
    assert ask(meter, short(0x40, 7)) == b""


@pytest.mark.parametrize(
    ("mask", "quirks", "answer"),
    [
        (POLLUCOM, Quirks(), E5),
        ("F5 FF FF FF FF FF FF FF", Quirks(), E5),
        ("F4 FF FF FF FF FF FF FF", Quirks(), b""),
        ("45 00 94 63 EE 4D FF FF", Quirks(), b""),
        ("45 00 94 63 FF FF 09 FF", Quirks(), b""),
        ("45 00 94 63 FF FF FF 07", Quirks(), b""),
        (POLLUCOM, Quirks(no_secondary=True), b""),
        ("F5 FF FF FF FF FF FF FF", Quirks(only_trailing_wildcards=True), b""),
        ("FF FF 9F 63 FF FF FF FF", Quirks(only_trailing_wildcards=True), E5),
        (POLLUCOM, Quirks(refuses_full_address=True), b""),
        ("45 00 94 63 FF FF FF FF", Quirks(refuses_full_address=True), E5),
    ],
)
def test_selection(capture, mask, quirks, answer):
    meter = ReplayMeter(capture, quirks=quirks)
    assert ask(meter, select(mask)) == answer
    assert bool(ask(meter, short(0x7B, 253))) == bool(answer)


def test_a_selection_rewinds_and_lasts_until_another_or_a_deselection(capture):
    meter = ReplayMeter(capture)
    first, *_ = read(meter, 3)
    assert ask(meter, short(0x40, 253)) == b""
    ask(meter, select(POLLUCOM))
    assert body(ask(meter, short(0x7B, 253))) == body(first)
    assert [ask(meter, short(0x40, 253)) for _ in range(2)] == [E5, b""]
    ask(meter, select(POLLUCOM))
    ask(meter, select("11 11 11 11 FF FF FF FF"))
    assert ask(meter, short(0x7B, 253)) == b""


def test_a_meter_that_rewinds_only_on_its_application_reset(capture):
    meter = ReplayMeter(capture, quirks=Quirks(needs_reset=True, reset_subcode=0x50))
    first, _ = read(meter, 2)
    assert ask(meter, long("73 00 50")) == E5
    assert read(meter, 1) == [bytes(capture[2])]
    ask(meter, long("73 00 50 50"))
    assert body(read(meter, 1)[0]) == body(first)


def test_meters_that_mishandle_the_fcb(capture):
    hasty = ReplayMeter(capture, quirks=Quirks(ignores_fcb=True))
    assert [ask(hasty, short(0x7B, 0)) for _ in capture] == list(map(bytes, capture))
    quirks = Quirks(repeats_telegram=True, static_access_number=True)
    assert set(read(ReplayMeter(capture, quirks=quirks))) == {bytes(capture[0])}


def test_one_write_changes_address_id_and_clock(capture):
    meter = ReplayMeter(capture, now=lambda: NOW)
    assert write(meter, "01 7A 05 0C 79 78 56 34 12 04 6D 1E 0C 5F 35") == (E5, 0)
    _, second, third = read(meter, 3, address=5)
    assert (second[ADDRESS], second[ID].hex()) == (5, "78563412")
    assert bytes.fromhex("04 6D 1E 0C 5F 35") in second
    assert meter.clock == datetime(2026, 5, 31, 12, 30)
    assert body(third) == body(bytes(capture[2]))


@pytest.mark.parametrize(
    "bad", ["01 7A FB", "0C 79 7A 56 34 12", "04 6D 00 00 00 00", "01 FF 08 01", "04"]
)
def test_one_bad_record_refuses_the_whole_write(capture, bad):
    meter = ReplayMeter(capture)
    assert write(meter, f"01 7A 05 {bad}") == (E5, 0b10)
    assert read(meter, 1, address=0)[0][STATUS] == 0


@pytest.mark.parametrize(
    ("on_write", "outcome", "address"),
    [("refuse", (E5, 0b10), 0), ("ignore", (E5, 0), 0), ("lose_ack", (b"", 0), 5)],
)
def test_writes_that_go_wrong(on_write, outcome, address):
    meter = Sensus(on_write=on_write)
    assert write(meter, "01 7A 05") == outcome
    assert meter.address == address


def test_a_supercal_sleeps_through_the_first_request():
    meter = Supercal()
    answers = [ask(meter, short(0x40, 0), at) for at in (0, 1, 30, 90, 91)]
    assert answers == [b"", E5, E5, b"", E5]


def test_an_optical_port_closes_until_the_button_is_pressed():
    meter = Sensus(quirks=Quirks(button_window=3600))
    answers = [ask(meter, short(0x40, 0), at) for at in (0, 3000, 6000, 9999, 10_000)]
    assert answers == [E5, E5, E5, b"", b""]
    meter.press_button()
    assert ask(meter, short(0x40, 0), 10_001) == E5


def test_the_revisions_of_the_supercal_differ_in_three_set_days():
    earlier, later = supercal_frames(), read(supercal())
    assert (len(earlier), len(later)) == (108, 105)
    assert (len(earlier[2]), len(later[2])) == (188, 167)
    assert [raw[-3] for raw in later] == [0x1F] * 104 + [0x0F]
    assert later[0][11:15].hex(" ") == "ee 4d 0e 04"
    assert [body(raw) for raw in later[7:-2]] == [body(raw) for raw in earlier[10:-2]]


def test_supercal_frames_have_the_sizes_of_the_reference():
    frames = supercal_frames(energy_vif=0x8777, volume_vif=0x933D)
    # Its sizes assume two-byte VIFs on both water counters and 15-letter models.
    sizes = {1: 191 - 2, 3: 177 - 3, 4: 191 - 8, 5: 133 - 2, 9: 133 - 2}
    assert {number: len(frames[number]) for number in sizes} == sizes
    assert [(raw[1], raw[6]) for raw in frames[106:]] == [(185, 0xB7), (186, 0xB7)]


@pytest.mark.parametrize(
    ("number", "head"),
    [
        (5, "C4 84 01 05"),
        (6, "84 85 01 05"),
        (10, "C4 00 05"),
        (12, "C4 00 13"),
        (14, "C4 10 05"),
        (20, "C4 20 13"),
        (22, "C4 40 14"),
        (32, "C4 80 C0 40 FD 3A"),
        (34, "C5 89 01 2B"),
        (42, "C5 89 01 63"),
        (44, "C5 C9 01 2E"),
        (56, "D5 82 03 2B"),
        (58, "C4 82 03 6D"),
        (60, "D5 86 04 3E"),
        (64, "D5 8A 05 5B"),
        (68, "D5 8E 06 5F"),
        (72, "D5 82 08 63"),
        (76, "D5 C6 09 2E"),
        (100, "F2 88 0C FD 17"),
        (102, "F4 88 0C 71"),
        (104, "F4 88 0C 6D"),
    ],
)
def test_supercal_frames_begin_as_in_the_reference(number, head):
    assert heads(supercal_frames()[number])[0] == head


def test_supercal_frames_are_laid_out_like_a_real_meters(corpus):
    def real(name):
        return heads(bytes.fromhex((corpus / name).read_text()))

    frames = read(supercal(energy_vif=0x0E, volume_vif=0x14))
    assert heads(frames[0]) == real("libmbus/sontex_supercal_531_telegram1.hex")
    assert heads(frames[2])[:-6] == real("field/supercal-frame-2.hex")
    assert heads(frames[42 - 3]) == real("field/supercal-averages.hex")


def test_the_misprints_of_the_specification_are_an_option():
    correct, printed = supercal_frames(), supercal_frames(misprints=True)
    changed = {
        number: [b for a, b in zip(heads(right), heads(wrong), strict=True) if a != b]
        for number, (right, wrong) in enumerate(zip(correct, printed, strict=True))
        if right != wrong
    }
    assert changed == {
        13: [f"C4 {dife:02X} 13" for dife in range(0x0A, 0x10)],
        15: ["C4 90 01 05"],
        17: ["C4 90 01 13"],
        19: ["C4 A0 01 05"],
        29: ["84 80 80 41 FD 3A"],
        31: ["84 C0 80 41 FD 3A"],
        33: ["84 80 C0 41 FD 3A"],
        65: [f"D5 {dife:02X} 06 5B" for dife in range(0x84, 0x8B)],
        67: [f"C4 {dife:02X} 06 6D" for dife in range(0x84, 0x8B)],
    }


def test_the_fixed_frames_repeat_the_others_at_their_offsets():
    frames = supercal_frames()
    first, second = frames[106][7:], frames[107][7:]

    def data(number, start, stop):
        return b"".join(r.data for r in records(frames[number])[start:stop])

    assert first[17:21] == bytes.fromhex("09 0F 4E 33")
    assert first[29:39] == data(1, 3, 4) + b"\x02" + data(1, 4, 5) + b"\x00"
    assert first[47:65] == data(1, 9, 11) + b"\x0e" + data(1, 11, 13) + b"\x0e"
    assert first[65:181] == data(5, 0, 1) + data(10, 0, 14) + data(14, 0, 14)
    assert second[6:126] == data(2, 0, 2) + data(22, 0, 14) + data(24, 0, 14)
    assert second[126:182] == data(56, 0, 7) + data(58, 0, 7)


def test_choosing_a_supercals_frames_and_running_hours():
    meter, frames = supercal(), supercal_frames()
    assert write(meter, "01 FF 0A FF 01 FF 09 01 01 FF 09 0A 01 FF 09 0C") == (E5, 0)
    assert list(map(heads, read(meter))) == [heads(frames[n]) for n in (1, 10, 12)]
    assert write(meter, "01 FF 09 FF 01 FF 08 02 03 22 39 30 00") == (E5, 0)
    assert "03 22 39 30 00" in read(meter, 1)[0].hex(" ")
    for bad in ("01 FF 08 6C", "01 FF 09 6C", "03 22 FF FF FF"):
        assert write(meter, bad) == (E5, 0b10)


def test_a_protected_supercal_with_a_broken_sensor():
    meter = supercal(write_protected=True, error_bits=0x0001)
    assert write(meter, "01 7A 05") == (E5, 0b10)
    _, totals, settings = read(meter, 3, address=0)
    assert (totals[STATUS], body(totals)[:5].hex(" ")) == (0x30, "02 fd 17 01 00")
    assert body(settings).startswith(bytes.fromhex("05 5B 00 00 00 00"))
    assert bytes.fromhex("01 FF 04 01") in settings


def test_a_sensus_is_laid_out_like_the_real_capture(capture):
    frames = read(Sensus(now=lambda: datetime(2007, 8, 27, 11, 18)))
    real = [bytes(frame) for frame in capture]
    assert list(map(heads, frames)) == list(map(heads, real))
    assert list(map(len, frames)) == list(map(len, real))
    # From telegram 14 on, the real meter lacks a month.
    assert [values(r)[0] for r in frames[2:13]] == [values(r)[0] for r in real[2:13]]


@pytest.mark.parametrize(
    ("code", "steps_per_kwh"),
    [(0x07, 0.1), (0x857D, 0.01), (0x867D, 0.001), (0x0E, 3.6), (0x8E7D, 0.0036)],
)
def test_a_sensus_counts_the_same_energy_in_any_unit(code, steps_per_kwh):
    def steps(energy_vif):
        (raw,) = read(Sensus(now=lambda: NOW, energy_vif=energy_vif), 1)
        assert int.from_bytes(records(raw)[0].vib) == energy_vif
        return int(records(raw)[0].data[::-1].hex())

    assert steps(code) == pytest.approx(steps(0x06) * steps_per_kwh, abs=4)


def test_a_pollutherm_with_a_sensor_fault():
    (raw,) = read(Sensus(model="PolluTherm", sensor_fault=True), 1)
    assert raw[11:15].hex(" ") == "ae 4c 0b 04"
    assert bytes.fromhex("32 5A 00 00 32 5E 00 00 33 60 00 00 00") in raw


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"model": "PolluCom Z"}, "one of PolluCom E, PolluTherm"),
        ({"volume_vif": 0x12}, "one of 0x13, 0x14"),
        ({"id": "123"}, "eight digits"),
        ({"address": 252}, "from 0 to 251"),
    ],
)
def test_an_impossible_meter_is_refused(settings, advice):
    with pytest.raises(ValueError, match=advice):
        Sensus(**settings)


def test_stored_months_are_the_totals_of_their_day_after_any_restart():
    def at(*moment):
        return supercal_frames(now=lambda: datetime(*moment))

    months = values(at(2026, 3, 14)[10])
    assert months == values(at(2026, 3, 29, 8)[10])
    assert months[:2] == [values(at(2026, month, 1)[0])[0] for month in (3, 2)]
    assert months[:6] == values(at(2027, 1, 2)[10])[10:]
    used = [newer - older for newer, older in pairwise(months)]
    assert 11_000 < sum(used[:12]) < 19_000
    january, july = used[1], used[7]
    assert january > 5 * july > 0
    assert months != values(supercal_frames(id="53100002")[10])


def test_totals_advance_with_the_power_and_never_fall():
    now = NOW
    meter = supercal(now=lambda: now, energy_vif=0x03)
    before = records(read(meter, 1)[0])
    now += timedelta(minutes=1)
    after = records(read(meter, 1)[0])
    (watts,) = struct.unpack("<f", before[5].data)
    watt_hours = float(after[0].value - before[0].value) * 1000
    assert watt_hours == pytest.approx(watts / 60, rel=0.05)
    now -= timedelta(hours=1)
    write(meter, "04 6D 00 00 01 11")
    assert values(read(meter, 1)[0])[0] == after[0].value


async def test_a_paced_bus_keeps_the_wires_time(capture, virtual_time):
    bus = SimulatedBus([ReplayMeter(capture)], paced=True)
    async with connected(bus) as (reader, writer):
        writer.write(short(0x7B, 0))
        pieces = await listen(reader)
    assert b"".join(data for _, data in pieces) == bytes(capture[0])
    assert pieces[0][0] == pytest.approx(0.02 + (5 + 1) * BYTE_TIME, abs=1e-4)
    assert pieces[-1][0] == pytest.approx(0.02 + (5 + 72) * BYTE_TIME, abs=1e-4)


async def test_a_late_answer_in_pieces(capture, virtual_time):
    bus = SimulatedBus([ReplayMeter(capture, answer_delay=0.5)])
    bus.piece_gap = 0.1
    async with connected(bus) as (reader, writer):
        writer.write(short(0x7B, 0))
        times = [at for at, _ in await listen(reader)]
    assert times == pytest.approx([0.5, 0.6, 0.7, 0.8, 0.9], abs=1e-4)


async def test_echo_noise_and_garbage(virtual_time):
    bus, request = SimulatedBus([Sensus()], echo=True, noise=b"\xff"), short(0x40, 0)
    async with connected(bus) as streams:
        assert await talk(streams, request) == request + b"\xff" + E5
        bus.echo, bus.noise, bus.garbage = False, b"", True
        garbage = await talk(streams, short(0x40, 9))
    assert garbage
    assert not split_frames(garbage)
    assert list(map(bytes, bus.requests)) == [request, short(0x40, 9)]


async def test_simultaneous_answers_overlap(capture, virtual_time):
    bus = SimulatedBus([ReplayMeter(capture), ReplayMeter(capture[1:])])
    shorter, longer = bytes(capture[0]), bytes(capture[1])
    both = bytes(a & b for a, b in zip(shorter, longer, strict=False))
    async with connected(bus) as streams:
        assert await talk(streams, short(0x40, 0)) == E5
        assert await talk(streams, short(0x7B, 0)) == both + longer[len(shorter) :]


def test_faults_come_at_their_rate_and_follow_the_seed(capture):
    async def answers(seed):
        bus = SimulatedBus([ReplayMeter(capture)], fault_rate=0.2, seed=seed)
        async with connected(bus) as streams:
            return [await talk(streams, short(0x7B, 0)) for _ in range(300)]

    got, whole = run_virtual(answers(1)), bytes(capture[0])
    faulty = [len(raw) for raw in got if raw != whole]
    assert 40 < len(faulty) < 80
    assert set(faulty) > {0, len(whole)}
    assert got == run_virtual(answers(1)) != run_virtual(answers(2))


async def test_an_optical_port_needs_its_whole_wake_up(virtual_time):
    bus = SimulatedBus([Sensus(quirks=Quirks(wake_up_bytes=132))])
    async with connected(bus) as streams:
        assert await talk(streams, b"\x55" * 131 + short(0x40, 0)) == b""
        assert await talk(streams, b"\x55" * 132 + short(0x40, 0)) == E5
        assert await talk(streams, short(0x40, 0)) == E5
        await virtual_time.advance(60)
        assert await talk(streams, short(0x40, 0)) == b""


async def test_a_connection_cut_in_mid_frame(capture, virtual_time):
    bus = SimulatedBus([ReplayMeter(capture)])
    bus.drop_in_next_answer()
    async with connected(bus) as streams:
        assert await talk(streams, short(0x40, 0)) == E5
        assert await talk(streams, short(0x7B, 0)) == bytes(capture[0])[:36]
        assert streams[0].at_eof()


@pytest.mark.parametrize("serve", [serve_pty, serve_tcp, serve_rfc2217])
async def test_a_served_bus_takes_client_after_client(serve, capture, virtual_time):
    virtual_time.grace = 0.02
    bus = SimulatedBus([ReplayMeter(capture)], echo=True, noise=CAPTURE_NOISE)
    descriptors = len(os.listdir("/dev/fd"))
    async with serve(bus) as url:
        for control, frame in zip((0x7B, 0x5B), capture, strict=False):
            async with connected(bus, url) as streams:
                heard = await talk(streams, short(control, 254))
            assert heard == short(control, 254) + CAPTURE_NOISE + bytes(frame)
    assert not bus.connections
    assert len(os.listdir("/dev/fd")) <= descriptors


@pytest.mark.parametrize(
    ("serve", "at_new_rate"), [(serve_pty, E5), (serve_rfc2217, E5), (serve_tcp, b"")]
)
async def test_a_baud_change_is_acknowledged_at_the_old_rate(
    serve, at_new_rate, virtual_time
):
    virtual_time.grace = 0.02
    bus = SimulatedBus([supercal()])
    async with serve(bus) as url:
        async with connected(bus, url) as streams:
            assert await talk(streams, long("73 00 BE")) == E5
            assert (await talk(streams, short(0x7B, 0)))[STATUS] == 0b10
            assert await talk(streams, long("53 00 BD")) == E5
            assert await talk(streams, short(0x40, 0)) == b""
        async with connected(bus, url, 9600) as streams:
            assert await talk(streams, short(0x40, 0)) == at_new_rate


@pytest.mark.parametrize("kind", ["pty", "tcp"])
async def test_a_dropped_client_can_come_back(kind, tmp_path, virtual_time):
    virtual_time.grace = 0.02
    bus, link = SimulatedBus([Sensus()]), tmp_path / "adapter"
    async with serve_pty(bus, link) if kind == "pty" else serve_tcp(bus) as url:
        for _ in range(2):
            async with connected(bus, url) as streams:
                assert await talk(streams, short(0x40, 0)) == E5
                bus.drop_connections()
                await listen(streams[0])
                assert streams[0].at_eof() or streams[0].exception()
    assert not link.is_symlink()


async def test_a_pty_link_never_replaces_a_file(tmp_path):
    (notes := tmp_path / "notes").write_text("mine")
    with pytest.raises(FileExistsError):
        async with serve_pty(SimulatedBus(), notes):
            pass
    assert notes.read_text() == "mine"


def test_a_command_with_the_last_ones_fcb_is_acknowledged_and_dropped():
    meter = Sensus()
    for control, wanted, address in [("73", 5, 5), ("73", 6, 5), ("53", 7, 7)]:
        assert ask(meter, long(f"{control} FE 51 01 7A {wanted:02X}")) == E5
        assert meter.address == address
