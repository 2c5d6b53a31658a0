"""Adding a bus with its first meters, and giving it another port."""

import asyncio
from dataclasses import replace
import errno
import logging
import os
import socket

from homeassistant.config_entries import ConfigEntryState
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.mbus.wired_mbus import Master
from custom_components.mbus.wired_mbus.link.frames import RSP_UD, LongFrame
from custom_components.mbus.wired_mbus.simulator import (
    Quirks,
    ReplayMeter,
    Sensus,
    SimulatedBus,
    Supercal,
    serve_pty,
    serve_rfc2217,
    serve_tcp,
)

from .dialog import Dialog
from .home import kwh, standard_meter, telegram

POLLUCOM = "PolluCom E 63940045"
POLLUCOM_ENERGY = "sensor.pollucom_e_63940045_energy"
KEY = "s3cr3t"


def meter(id, **settings):
    """Build a meter whose energy is the last digit of its ID."""
    return ReplayMeter([telegram(kwh(int(id[-1])), id=id)], **settings)


def encrypted_frame():
    """Build a telegram whose header announces one block of AES (mode 5)."""
    frame = telegram("A7" * 16)
    return replace(frame, data=frame.data[:10] + b"\x10\x05" + frame.data[12:])


def nameless_frame():
    """Build a telegram without a header."""
    return LongFrame(RSP_UD, 1, 0x78, bytes.fromhex(kwh(5)))


def places(home):
    """Return the address and baud rate that are stored for each ID."""
    stored = (subentry.data for subentry in home.entry.subentries.values())
    return {data["id"]: (data["address"], data["baud_rate"]) for data in stored}


def port_of(url):
    return int(url.rpartition(":")[2])


async def plug_in(home, link=None):
    """Put the home's bus behind a serial port, and return its path."""
    home.time.grace = 0.002
    return await home.stack.enter_async_context(serve_pty(home.bus, link))


async def search(home, *meters, **entered):
    """Add a bus with these meters, as far as the end of its search."""
    dialog = await Dialog.add_bus(home, "url")
    await dialog.submit(url=await home.serve(*meters), **entered)
    return dialog


async def by_hand(home, *meters, **entered):
    """Add a bus with these meters, as far as the form for a meter."""
    dialog = await search(home, *meters, method="manual", **entered)
    assert dialog.shows == "meter"
    return dialog


@pytest.fixture
def closed_port():
    """Return a TCP port of this computer on which nothing listens."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


async def test_pick_the_port_watch_the_search_and_tick_the_meter(home, pollucom):
    home.bus.meters.append(pollucom)
    home.bus.echo = True
    path = await plug_in(home)
    progress = async_capture_events(home.hass, "data_entry_flow_progress_update")

    dialog = await Dialog.add_bus(home, "serial")
    assert await dialog.submit(device=path, wait=False) == "search"
    assert await dialog.refresh() == "pick"

    shares = [event.data["progress"] for event in progress]
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] <= 1
    assert dialog.offered == ["PolluCom E, heat, 19\u202f019 kWh, ID 63940045"]
    assert dialog.filled_in == {
        "meters": ["SEN-63940045-04"],
        "interval": 900,
        "import_history": True,
    }

    assert await dialog.submit() == "done"
    assert home.entry.title == path
    assert home.entry.data == {"device": path, "wake_up": "none"}
    assert home.subentry(POLLUCOM).unique_id == "SEN-63940045-04"
    assert home.subentry(POLLUCOM).data == {
        "id": "63940045",
        "manufacturer": "SEN",
        "medium": 4,
        "model": "PolluCom E",
        "address": None,
        "baud_rate": 2400,
        "interval": 900,
        "timeout": None,
        "reset": "none",
        "standard_time": False,
        "import_history": True,
    }
    assert home.state(POLLUCOM_ENERGY) == "19019"


@pytest.mark.parametrize("protocol", ["socket", "rfc2217"])
async def test_a_gateway_by_host_and_port(home, pollucom, protocol):
    url = await home.serve(pollucom, raw_tcp=protocol == "socket")

    dialog = await Dialog.add_bus(home, "gateway")
    await dialog.submit(host=" 127.0.0.1 ", port=port_of(url), protocol=protocol)

    assert await dialog.submit() == "done"
    assert home.entry.data["device"] == url
    assert home.state(POLLUCOM_ENERGY) == "19019"


@pytest.mark.parametrize("host", ["socket://127.0.0.1", "127.0.0.1:23", " "])
async def test_a_host_must_be_only_a_host(home, pollucom, host):
    url = await home.serve(pollucom, raw_tcp=True)
    dialog = await Dialog.add_bus(home, "gateway")

    assert await dialog.submit(host=host, port=port_of(url)) == "gateway: invalid_host"
    assert await dialog.submit(host="127.0.0.1") == "pick"


async def test_meters_on_address_0_and_at_other_rates_are_all_found_and_read(home):
    dialog = await search(
        home,
        meter("10000001", address=0),
        meter("10000002", address=0),
        meter("10000003", address=7, baud=9600),
        meter("10000004", address=8, baud=300),
    )
    await dialog.submit(interval=60)

    assert places(home) == {
        "10000001": (None, 2400),
        "10000002": (None, 2400),
        "10000003": (7, 9600),
        "10000004": (8, 300),
    }
    for n in range(1, 5):
        assert home.state(f"sensor.kamstrup_1000000{n}_energy") == str(n)
        assert home.subentry(f"Kamstrup 1000000{n}").data["interval"] == 60


async def test_only_the_meters_ticked_are_added(home):
    dialog = await search(home, Sensus(address=1), Supercal(address=2))
    assert [label.split(", ")[::3] for label in dialog.offered] == [
        ["Supercal 531", "ID 53100001"],
        ["PolluCom E", "ID 64120007"],
    ]

    assert await dialog.submit(meters=[]) == "pick: none_picked"
    assert await dialog.submit(meters=["SEN-64120007-04"]) == "done"
    assert places(home) == {"64120007": (1, 2400)}


async def test_the_thorough_search_finds_a_meter_that_cannot_be_selected(home):
    odd = meter("10000002", address=9, quirks=Quirks(no_secondary=True))
    dialog = await search(home, meter("10000001", address=3), odd, method="thorough")
    await dialog.submit()

    assert places(home) == {"10000001": (3, 2400), "10000002": (9, 2400)}


async def test_a_slow_meter_keeps_the_timeout_that_found_it(home):
    dialog = await search(home, meter("10000001", answer_delay=0.8), method="thorough")
    await dialog.submit()

    assert home.subentry("Kamstrup 10000001").data["timeout"] >= 0.8
    assert home.state("sensor.kamstrup_10000001_energy") == "1"


async def test_meters_that_cannot_be_told_apart_are_mentioned(home):
    odd = Quirks(no_secondary=True)
    twins = [Sensus(id=id, address=4, quirks=odd) for id in ("64120007", "31000118")]
    dialog = await search(home, *twins)
    assert dialog.shows == "url: garbled"

    home.bus.meters.append(meter("10000001", address=5, quirks=odd))
    assert await dialog.submit() == "pick: unresolved"
    assert await dialog.submit() == "done"
    assert places(home) == {"10000001": (5, 2400)}


@pytest.mark.parametrize(
    ("fault", "error"),
    [(None, "nothing_found"), ("echo", "echo_only"), ("garbage", "bus_noise")],
)
async def test_a_search_without_result_says_why(home, pollucom, fault, error):
    vars(home.bus).update(echo=fault == "echo", garbage=fault == "garbage")
    dialog = await search(home)
    assert dialog.shows == f"url: {error}"

    home.bus.garbage = False
    home.bus.meters.append(pollucom)
    assert await dialog.submit() == "pick"
    assert await dialog.submit() == "done"


@pytest.mark.parametrize(
    ("frame", "error"),
    [(nameless_frame(), "no_identity"), (encrypted_frame(), "encrypted")],
)
async def test_a_search_does_not_offer_a_meter_that_is_of_no_use(home, frame, error):
    useless = ReplayMeter([frame], quirks=Quirks(no_secondary=error == "no_identity"))
    dialog = await search(home, useless)
    assert dialog.shows == f"url: {error}"

    home.bus.meters.append(meter("10000001", address=5))
    await dialog.submit()
    assert [label[-8:] for label in dialog.offered] == ["10000001"]


@pytest.mark.parametrize("moment", ["connecting", "probing"])
async def test_closing_the_dialog_ends_the_search_and_frees_the_port(home, moment):
    dialog = await Dialog.add_bus(home, "url")
    url = await home.serve()
    tasks = asyncio.all_tasks()
    await dialog.submit(url=url, method="thorough", wait=False)
    if moment == "probing":
        await home.time.advance(5)
        assert home.bus.requests
    # The connection is made in steps, and none may be left half done.
    for _ in range(1000):
        if home.bus.connections:
            break
        await asyncio.sleep(0)

    dialog.close()
    await home.wait(1)
    home.bus.requests.clear()
    await home.wait(60)

    assert not home.bus.connections
    assert not home.bus.requests
    assert asyncio.all_tasks() == tasks
    assert not home.hass.config_entries.async_entries("mbus")


async def test_a_forgotten_dialog_holds_no_port(home, pollucom):
    dialog = await search(home, pollucom)
    await home.wait(1)

    assert dialog.shows == "pick"
    assert not home.bus.connections


@pytest.mark.parametrize(
    ("entered", "address"),
    [
        ({"address": 0}, 0),
        ({"address": 254}, 254),
        ({"id": "6394 0045"}, None),
        ({"address": 0, "id": "63940045"}, 0),
    ],
)
async def test_a_meter_by_its_address_or_its_label(home, pollucom, entered, address):
    dialog = await by_hand(home, pollucom)
    assert not home.bus.requests

    assert await dialog.submit(**entered) == "done"
    assert places(home) == {"63940045": (address, 2400)}
    assert home.state(POLLUCOM_ENERGY) == "19019"


async def test_a_label_without_its_leading_zeros_at_another_rate(home):
    dialog = await by_hand(home, meter("00004711", baud=9600))

    assert await dialog.submit(id="4711") == "meter: no_such_id"
    assert await dialog.submit(baud_rate="9600") == "done"
    assert places(home) == {"00004711": (None, 9600)}


@pytest.mark.parametrize(
    ("entered", "error"),
    [
        ({}, "no_target"),
        ({"address": 252}, "invalid_address"),
        ({"address": 1.5}, "invalid_address"),
        ({"address": 300}, "invalid_address"),
        ({"address": 63940045}, "id_as_address"),
        ({"id": "123456789"}, "invalid_id"),
        ({"id": "SEN12345"}, "invalid_id"),
        ({"address": 0, "advanced": {"reset": "custom"}}, "invalid_byte"),
        (
            {"address": 0, "advanced": {"reset": "custom", "reset_subcode": "5"}},
            "invalid_byte",
        ),
    ],
)
async def test_a_mistyped_meter_is_not_asked_for(home, pollucom, entered, error):
    dialog = await by_hand(home, pollucom)

    assert await dialog.submit(**entered) == f"meter: {error}"
    assert not home.bus.requests
    assert await dialog.submit(address=0, id=None, advanced={"reset": "none"}) == "done"


@pytest.mark.parametrize(
    ("bus", "error"),
    [
        ({}, "no_answer"),
        ({"echo": True}, "echo_only"),
        ({"garbage": True}, "garbled"),
        ({"meters": [ReplayMeter([encrypted_frame()])]}, "encrypted"),
        ({"meters": [ReplayMeter([nameless_frame()])]}, "no_identity"),
        (
            {"meters": [ReplayMeter([LongFrame(RSP_UD, 1, 0x70, b"\x02")])]},
            "application_error",
        ),
        ({"meters": [ReplayMeter([LongFrame(RSP_UD, 1, 0x70, b"\x08")])]}, "busy"),
    ],
)
async def test_a_meter_that_cannot_be_read_is_not_saved(home, bus, error):
    dialog = await by_hand(home)
    vars(home.bus).update(bus)

    assert await dialog.submit(address=1) == f"meter: {error}"
    assert not home.hass.config_entries.async_entries("mbus")

    vars(home.bus).update(garbage=False, meters=[standard_meter(kwh(5))])
    assert await dialog.submit() == "done"
    assert home.state("sensor.kamstrup_12345678_energy") == "5"


async def test_two_meters_on_one_address_are_told_apart_by_the_label(home, pollucom):
    dialog = await by_hand(home, pollucom, Supercal())

    assert await dialog.submit(address=0) == "meter: garbled"
    assert await dialog.submit(address=None, id="63940045") == "done"
    assert home.state(POLLUCOM_ENERGY) == "19019"


async def test_an_address_and_a_label_must_agree(home, pollucom):
    dialog = await by_hand(home, pollucom)

    assert await dialog.submit(address=0, id="11111111") == "meter: wrong_meter"
    assert await dialog.submit(id=None) == "done"


@pytest.mark.parametrize("method", ["search", "manual"])
async def test_a_port_that_cannot_be_opened_says_why(
    home, pollucom, tmp_path, monkeypatch, method
):
    home.bus.meters.append(pollucom)
    link = tmp_path / "ttyUSB0"
    dialog = await Dialog.add_bus(home, "serial")
    shown = await dialog.submit(device=str(link), method=method)
    assert shown == "serial: port_not_found"

    await plug_in(home, link)
    real_open = os.open

    def deny(path, *args, **kwargs):
        if str(path) == str(link):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, *args, **kwargs)

    # File modes would not stop a test that runs as root.
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", deny)
        assert await dialog.submit() == "serial: port_permission"

    async with Master(str(link)):
        assert await dialog.submit() == "serial: port_busy"

    await dialog.submit()
    assert await dialog.submit(**{"address": 0} if method == "manual" else {}) == "done"
    assert home.state(POLLUCOM_ENERGY) == "19019"


@pytest.mark.parametrize("method", ["search", "manual"])
async def test_a_gateway_that_is_off(home, pollucom, closed_port, method):
    dialog = await Dialog.add_bus(home, "gateway")
    shown = await dialog.submit(host="127.0.0.1", port=closed_port, method=method)
    assert shown == "gateway: gateway_refused"

    home.bus.meters.append(pollucom)
    await home.stack.enter_async_context(serve_tcp(home.bus, closed_port))
    await dialog.submit()
    assert await dialog.submit(**{"address": 0} if method == "manual" else {}) == "done"


@pytest.mark.parametrize("url", ["ftp://127.0.0.1:21", "socket://127.0.0.1"])
async def test_a_url_that_is_no_port(home, pollucom, url):
    dialog = await Dialog.add_bus(home, "url")

    assert await dialog.submit(url=url) == "url: port_invalid"
    assert await dialog.submit(url=await home.serve(pollucom)) == "pick"


async def test_a_gateway_that_drops_the_search(home, pollucom):
    home.bus.drop_in_next_answer()
    dialog = await search(home, pollucom)

    assert dialog.shows == "url: connection_lost"
    assert await dialog.submit() == "pick"


async def test_a_key_in_the_url_reaches_no_title_or_log(
    home, pollucom, closed_port, caplog
):
    caplog.set_level(logging.DEBUG)
    url = await home.serve(pollucom, raw_tcp=True)
    dialog = await Dialog.add_bus(home, "url")

    shown = await dialog.submit(url=f"socket://127.0.0.1:{closed_port}?key={KEY}")
    assert shown == "url: gateway_refused"
    await dialog.submit(url=f"{url}?key={KEY}")
    assert await dialog.submit() == "done"

    assert home.entry.title == url
    assert home.entry.data["device"] == f"{url}?key={KEY}"
    assert home.state(POLLUCOM_ENERGY) == "19019"
    assert KEY not in caplog.text


@pytest.mark.parametrize(
    ("preset", "needed"),
    [
        ("standard", 528),
        ("pollucom_e", 132),
        ("pollucom_f", 530),
        ("landis_gyr_t230", 240),
    ],
)
async def test_an_optical_head_wakes_its_meter(home, preset, needed):
    asleep = meter("10000001", quirks=Quirks(wake_up_bytes=needed))
    dialog = await search(home, asleep)
    assert dialog.shows == "url: nothing_found"

    assert await dialog.submit(optical={"wake_up": preset}) == "pick"
    await dialog.submit()
    assert home.entry.data["wake_up"] == preset
    assert home.state("sensor.kamstrup_10000001_energy") == "1"


async def test_a_custom_wake_up(home):
    custom = {
        "wake_up": "custom",
        "wake_up_byte": "00",
        "wake_up_count": 700,
        "wake_up_parity": True,
        "wake_up_pause": 100,
    }
    asleep = meter("10000001", quirks=Quirks(wake_up_bytes=700))
    dialog = await search(home, asleep, optical=custom | {"wake_up_byte": "0x0"})
    assert dialog.shows == "url: invalid_byte"

    await dialog.submit(optical={"wake_up_byte": "00"})
    await dialog.submit()

    assert home.state("sensor.kamstrup_10000001_energy") == "1"
    dialog = await Dialog.reconfigure_bus(home, "url")
    assert dialog.filled_in["optical"] == custom


async def test_a_port_is_refused_under_another_name(home, pollucom, tmp_path):
    home.bus.meters.append(pollucom)
    link = await plug_in(home, tmp_path / "by-id")
    await home.start(pollucom, url=link)
    (alias := tmp_path / "alias").symlink_to(link)

    for name in (link, alias, alias.resolve(), f"device://{link}"):
        dialog = await Dialog.add_bus(home, "url")
        assert await dialog.submit(url=str(name)) == "already_configured"


@pytest.mark.parametrize(
    "form", ["socket://{}", "RFC2217://{}/", "tcp://{}?key=other", "socket://me:pw@{}"]
)
async def test_a_gateway_is_refused_under_another_url(home, pollucom, form):
    await home.start(pollucom)
    place = home.entry.data["device"].partition("://")[2]

    dialog = await Dialog.add_bus(home, "url")

    assert await dialog.submit(url=form.format(place)) == "already_configured"


async def test_dialogs_side_by_side_add_no_port_or_meter_twice(home):
    url = await home.serve(meter("10000001"), meter("10000002"))
    first, same_port = [await Dialog.add_bus(home, "url") for _ in range(2)]
    await first.submit(url=url)
    await same_port.submit(url=url)
    other_port = await search(home)

    assert await first.submit(meters=["KAM-10000001-04"]) == "done"
    assert await same_port.submit() == "already_configured"
    assert await other_port.submit(meters=["KAM-10000001-04"]) == "pick: none_picked"


async def test_a_meter_is_refused_on_a_second_bus(home, pollucom):
    await home.start(pollucom)

    dialog = await search(home)
    assert dialog.shows == "url: nothing_new"

    await dialog.submit(method="manual")
    assert await dialog.submit(address=0) == "meter_configured"


async def test_a_bus_moves_to_another_port_with_its_entities(home, pollucom):
    await home.start(pollucom)
    before, old_url = home.entities(), home.entry.data["device"]
    path = await plug_in(home)

    dialog = await Dialog.reconfigure_bus(home, "gateway")
    shown = dialog.filled_in
    assert f"{shown['protocol']}://{shown['host']}:{shown['port']}" == old_url
    dialog = await Dialog.reconfigure_bus(home, "serial")
    assert await dialog.submit(device=f"{path}-gone") == "serial: port_not_found"
    assert home.entry.data["device"] == old_url
    assert await dialog.submit(device=path) == "reconfigure_successful"

    assert (home.entry.title, home.entry.data["device"]) == ("Cellar", path)
    assert home.state() == "19019"
    assert {k: e.id for k, e in home.entities().items()} == {
        k: e.id for k, e in before.items()
    }
    assert len(home.bus.connections) == 1


async def test_a_running_bus_can_keep_its_port_and_change_the_wake_up(home, pollucom):
    home.bus.meters.append(pollucom)
    await home.start(pollucom, url=await plug_in(home))

    dialog = await Dialog.reconfigure_bus(home, "serial")
    shown = await dialog.submit(optical={"wake_up": "pollucom_e"})

    assert shown == "reconfigure_successful"
    assert home.entry.data["wake_up"] == "pollucom_e"
    assert home.state() == "19019"


async def test_a_bus_that_does_not_start_can_be_reconfigured(
    home, pollucom, closed_port
):
    await home.start(pollucom, url=f"socket://127.0.0.1:{closed_port}?key={KEY}")
    title = f"socket://127.0.0.1:{closed_port}"
    home.hass.config_entries.async_update_entry(home.entry, title=title)
    assert home.entry.state is ConfigEntryState.SETUP_RETRY

    dialog = await Dialog.reconfigure_bus(home, "url")
    assert await dialog.submit() == "url: gateway_refused"
    url = await home.serve(pollucom, raw_tcp=True)
    assert await dialog.submit(url=f"{url}?key={KEY}") == "reconfigure_successful"

    assert home.entry.title == url
    assert home.state() == "19019"


async def test_a_bus_cannot_take_the_port_of_another(home, pollucom):
    other = meter("10000001")
    taken = await home.stack.enter_async_context(serve_rfc2217(SimulatedBus([other])))
    await home.start(other, url=taken)
    await home.start(pollucom)

    dialog = await Dialog.reconfigure_bus(home, "url")

    assert await dialog.submit(url=taken) == "already_configured"
