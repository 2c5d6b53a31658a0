"""A port that cannot be used says why, and never tells its keys."""

import asyncio
from contextlib import asynccontextmanager, closing
import errno
from importlib.util import find_spec
import logging
import socket
import traceback
from urllib.parse import parse_qs, quote, urlparse

from homeassistant.components.usb.serial_proxy_stub import register_serialx_transport
from hypothesis import given, strategies as st
import pytest

from custom_components.mbus.wired_mbus import AnswerError, Master, PortError, Target
from custom_components.mbus.wired_mbus.link.esphome import with_key_quoted
from custom_components.mbus.wired_mbus.link.rfc2217 import lenient_transport
from custom_components.mbus.wired_mbus.link.urls import public_name
from custom_components.mbus.wired_mbus.simulator import (
    ReplayMeter,
    SimulatedBus,
    serve_pty,
    serve_rfc2217,
    serve_tcp,
)

from .adapter import URL, Adapter, through

KEY = "s3cr3t"
ESPHOME_KEY = "+Uhz/bWL0c+yRN3kQm7/1x5vT8+aGdE2fJpOiXs4C9Y="


async def refusal(master):
    with pytest.raises(PortError) as caught:
        await master.open()
    await master.close()
    return caught.value


@pytest.fixture
def deaf_port():
    """Return a TCP port of this computer that refuses connections."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound.getsockname()[1]


async def test_the_port_opens_at_2400_8e1_with_dtr_set(capture):
    adapter = Adapter(SimulatedBus([ReplayMeter(capture)]))
    async with through(adapter) as master:
        await master.read(Target(address=0))
    assert adapter.dtr
    assert {written[2:] for written in adapter.written} == {(2400, "EVEN")}


async def test_a_port_without_control_lines_works_too(capture):
    adapter = Adapter(SimulatedBus([ReplayMeter(capture)]), errors={"pins": OSError()})
    async with through(adapter) as master:
        assert (await master.read(Target(address=0))).complete


async def test_a_missing_port(tmp_path):
    error = await refusal(Master(str(tmp_path / "ttyUSB0")))
    assert error.code == "port_not_found"
    assert str(tmp_path / "ttyUSB0") in str(error)


async def test_a_port_without_permission(monkeypatch, tmp_path):
    def deny(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    # File modes would not stop a test that runs as root.
    with monkeypatch.context() as patch:
        patch.setattr("os.open", deny)
        error = await refusal(Master(str(tmp_path / "ttyUSB0")))
    assert error.code == "port_permission"


async def test_a_port_that_another_program_holds():
    async with serve_pty(SimulatedBus()) as path, Master(path):
        assert (await refusal(Master(path))).code == "port_busy"


async def test_a_proxy_that_another_client_holds():
    adapter = Adapter(SimulatedBus(), errors={"open": OSError(errno.EBUSY, "in use")})
    async with through(adapter) as master:
        assert (await refusal(master)).code == "port_busy"


@pytest.mark.parametrize(
    "url", ["ftp://127.0.0.1:21", "socket://127.0.0.1", "rfc2217://127.0.0.1:x", "a\0b"]
)
async def test_a_url_that_is_no_port(url):
    assert (await refusal(Master(url))).code == "port_invalid"


async def test_a_file_or_folder_is_no_port(tmp_path):
    (file := tmp_path / "notes").write_text("kept")
    assert (await refusal(Master(str(file)))).code == "port_invalid"
    assert (await refusal(Master(str(tmp_path)))).code == "port_invalid"
    assert file.read_text() == "kept"


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
async def test_a_closed_tcp_port_is_named(scheme, deaf_port):
    error = await refusal(Master(f"{scheme}://127.0.0.1:{deaf_port}"))
    assert (error.code, error.translation_key) == (
        "gateway_unreachable",
        "gateway_refused",
    )
    assert all(word in str(error) for word in (str(deaf_port), "TCP", "2400", "8E1"))


@pytest.mark.parametrize("echo", [False, True])
async def test_rfc_2217_to_a_raw_gateway(virtual_time, echo):
    virtual_time.grace, virtual_time.max_jump = 0.02, 11
    async with serve_tcp(SimulatedBus(echo=echo, paced=True)) as url:
        error = await refusal(Master(url.replace("socket", "rfc2217")))
    assert (error.code, error.translation_key) == ("gateway_unreachable", "not_rfc2217")


@asynccontextmanager
async def web_server(waits_for):
    async def serve(reader, writer):
        with closing(writer):
            while (data := await reader.read(99)) and waits_for not in data:
                pass
            writer.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    async with await asyncio.start_server(serve, "127.0.0.1") as server:
        yield server.sockets[0].getsockname()[1]


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
@pytest.mark.parametrize("waits_for", [b"", b"\r\n"], ids=["at once", "after a line"])
@pytest.mark.parametrize("job", ["read", "scan", "set_clock"])
async def test_a_web_servers_port_is_recognised(virtual_time, scheme, waits_for, job):
    virtual_time.grace, virtual_time.max_jump = 0.02, 11
    async with web_server(waits_for) as port:
        master = Master(f"{scheme}://127.0.0.1:{port}")
        arguments = [] if job == "scan" else [Target(address=0)]
        with pytest.raises(PortError, match=f"web server answers at .*:{port}"):
            await getattr(master, job)(*arguments)
        await master.close()


async def test_a_silent_meter_behind_a_raw_gateway_is_just_silent(
    virtual_time, capture
):
    virtual_time.grace = 0.02
    bus = SimulatedBus([meter := ReplayMeter(capture[-1:], silent=True)])
    async with serve_tcp(bus) as url, Master(url) as master:
        with pytest.raises(AnswerError, match="No answer"):
            await master.read(Target(address=0))
        meter.silent = False
        assert (await master.read(Target(address=0))).complete


@pytest.fixture
def rename(monkeypatch):
    """Take a name away from serialx's RFC 2217, as a later release may."""
    lenient_transport.cache_clear()
    yield lambda name: monkeypatch.delattr(f"serialx.platforms.serial_rfc2217.{name}")
    lenient_transport.cache_clear()


async def test_rfc_2217_does_without_a_renamed_internal_where_it_can(rename, capture):
    rename("types.Rfc2217Command")
    bus = SimulatedBus([ReplayMeter(capture[-1:])])
    async with serve_rfc2217(bus) as url, Master(url) as master:
        assert (await master.read(Target(address=0))).complete


async def test_where_it_cannot_the_error_names_serialx(rename, virtual_time):
    virtual_time.grace = 0.02
    rename("RFC2217SerialTransport._send_and_wait")
    async with serve_rfc2217(SimulatedBus()) as url:
        assert (await refusal(Master(url))).code == "rfc2217_unsupported"


async def test_an_esphome_proxy_that_home_assistant_has_not_loaded_yet():
    unregister = register_serialx_transport()
    try:
        error = await refusal(Master("esphome-hass://esphome/01AB?port_name=M-Bus"))
    finally:
        unregister(None)
    assert error.code == "gateway_unreachable"


@pytest.mark.parametrize("key", [KEY, ESPHOME_KEY[1:], f"A{ESPHOME_KEY}", "!secret"])
async def test_what_cannot_be_an_esphome_key_is_named_but_not_shown(key, deaf_port):
    url = f"esphome://127.0.0.1:{deaf_port}/?port_name=A&key={key}"
    error = await refusal(Master(url))
    assert error.code == "invalid_key"
    assert key not in str(traceback.format_exception(error))


@pytest.mark.parametrize("name", ["key", "noise_psk"])
@pytest.mark.parametrize(
    "given",
    [ESPHOME_KEY, quote(ESPHOME_KEY, safe=""), f'"{ESPHOME_KEY}"', ESPHOME_KEY[:-1]],
)
def test_serialx_gets_an_esphome_key_however_it_was_copied(name, given):
    url = with_key_quoted(f"esphome://lab/?{name}={given}&port_name=A+B")
    assert parse_qs(urlparse(url).query) == {name: [ESPHOME_KEY], "port_name": ["A B"]}


@pytest.mark.skipif(bool(find_spec("aioesphomeapi")), reason="it is installed")
async def test_an_esphome_url_without_its_client_library(deaf_port):
    error = await refusal(Master(f"esphome://127.0.0.1:{deaf_port}/?port_name=A"))
    assert error.code == "esphome_missing"


async def test_a_port_that_cannot_change_its_rate_is_opened_anew_at_it(capture):
    adapter = Adapter(SimulatedBus([ReplayMeter(capture, baud=9600)]))
    async with through(adapter) as master:
        await master.open()
        adapter.errors["configure"] = OSError()
        assert (await master.read(Target(address=0, baud=9600))).complete


async def test_a_stream_pair_that_ended_is_lost_for_good(capture):
    bus = SimulatedBus([ReplayMeter(capture)])
    async with Master(await bus.connect()) as master:
        bus.drop_in_next_answer()
        for _ in range(2):
            with pytest.raises(PortError) as caught:
                await master.read(Target(address=0))
            assert caught.value.code == "connection_lost"


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("/dev/serial/by-path/soc@0-usb-0:1.2", "/dev/serial/by-path/soc@0-usb-0:1.2"),
        ("COM3", "COM3"),
        ("socket://[::1]:10001", "socket://[::1]:10001"),
        (f"esphome://lab:6053/?key={KEY}", "esphome://lab:6053/"),
        (f"esphome://lab?password=a@{KEY}", "esphome://lab"),
        (f"esphome://lab:6053/1?password=a@{KEY}", "esphome://lab:6053/1"),
        (f"esphome://[::1]:6053/?password=a@{KEY}", "esphome://[::1]:6053/"),
        (f"esphome://lab/?key={KEY}=&port_name=A", "esphome://lab/?port_name=A"),
        (
            f"esphome://lab/?port_udev_id=usb-1&noise_psk={KEY}&port_name=A",
            "esphome://lab/?port_udev_id=usb-1&port_name=A",
        ),
        (f"esphome://lab/?port_name=A B key={KEY}", "esphome://lab/?port_name=A B"),
        (f"esphome://lab/key={KEY}", "esphome://lab"),
        (f"esphome://lab;key={KEY}", "esphome://lab"),
        (f"esphome://lab#{KEY}", "esphome://lab"),
        (f"lab:6053?key={KEY}", "lab:6053"),
        (f"me:{KEY}@lab:1", "lab:1"),
        (f"rfc2217://me:{KEY}@lab:1", "rfc2217://lab:1"),
        (f"rfc2217://me:{KEY}?a=/#@@lab:1", "rfc2217://lab:1"),
        ("/dev/tty\x1b[2J", "/dev/tty\N{REPLACEMENT CHARACTER}[2J"),
    ],
)
def test_a_ports_name_holds_no_key(url, name):
    assert public_name(url) == name


@given(st.text("ab1+/=@:?#;% "), st.text("ab1+/=@:?#;% "))
def test_no_key_or_password_gets_into_a_name(before, after):
    secret = f"x{before}{KEY}{after}"
    assert public_name(f"esphome://lab:1/?key={secret}") == "esphome://lab:1/"
    assert public_name(f"socket://me:{secret}@lab:1") == "socket://lab:1"


@pytest.mark.parametrize("step", ["open", "write", "configure"])
async def test_a_key_reaches_neither_errors_nor_logs(step, caplog):
    caplog.set_level(logging.DEBUG)
    url = f"{URL}/?key={KEY}"
    adapter = Adapter(SimulatedBus())
    async with through(adapter, url) as master:
        if step != "open":
            await master.open()
        adapter.errors[step] = OSError(f"cannot use {url}")
        with pytest.raises(PortError) as caught:
            await master.scan(bauds=[9600])
    story = traceback.format_exception(caught.value)
    assert URL in str(caught.value)
    assert KEY not in f"{story} {caught.value.details} {caplog.text}"
