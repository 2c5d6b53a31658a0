"""The diagnostics download: it names no meter, and rebuilds each on a bench."""

import json
import logging
from pathlib import Path

from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest

from custom_components.mbus.wired_mbus import decode
from custom_components.mbus.wired_mbus.simulator import ReplayMeter, Supercal

from .home import kwh, standard_meter, telegram

FORMAT_1 = Path(__file__).parent / "formats" / "diagnostics-1.json"
KEY = "s3cr3t"
IDENTIFIERS = {"identification", "fabrication_number", "customer", "customer_location"}


@pytest.fixture
async def download(home, hass_client, caplog):
    """Return a function that downloads the bus's diagnostics, or one meter's."""
    # The access log cannot work out the time zone of a frozen clock.
    caplog.set_level(logging.WARNING, "aiohttp.access")
    await async_setup_component(home.hass, "diagnostics", {})

    async def download(name=None):
        path = f"/api/diagnostics/config_entry/{home.entry.entry_id}"
        if name:
            path += f"/device/{home.device(name).id}"
        response = await (await hass_client()).get(path)
        assert response.status == 200
        return await response.text()

    return download


def values(readout):
    """Return every record but those that identify something."""
    return [
        (record.dib, record.vib, record.value)
        for record in readout.records
        if record.quantity not in IDENTIFIERS
    ]


def spellings(serial):
    """Return a number as it would show in the file: plain, and in each coding."""
    codings = (bytes.fromhex(serial), serial.encode(), int(serial).to_bytes(4))
    return {data[::step].hex().upper() for data in codings for step in (1, -1)}


def assert_hidden(text, *serials):
    for serial in serials:
        assert not [spelling for spelling in spellings(serial) if spelling in text]


async def test_the_download_decodes_to_the_meters_values(
    home, download, pollucom, capture
):
    await home.start(pollucom)

    (readout,) = decode(await download()).readouts

    (real,) = decode(b"".join(map(bytes, capture))).readouts
    assert (readout.complete, readout.model) == (True, "PolluCom E")
    assert len(readout.records) == 245
    assert values(readout) == values(real)


async def test_the_download_becomes_a_meter_on_the_bench(home, download):
    await home.start(Supercal(now=dt_util.now))
    entities, energy = len(home.entities()), home.state()
    (readout,) = decode(await download("Meter")).readouts
    await home.hass.config_entries.async_remove(home.entry.entry_id)
    home.bus.meters.clear()

    await home.start(ReplayMeter(readout.frames))

    assert home.device().serial_number == "99000001"
    assert (len(home.entities()), home.state()) == (entities, energy)


async def test_no_serial_number_host_or_key_is_in_it(home, download, pollucom):
    meters = pollucom, Supercal(id="53174286", address=1)
    url = await home.serve(*meters, raw_tcp=True)
    await home.start(*meters, url=f"{url}?key={KEY}")
    await home.call("set_id", "Meter 2", id="48151623")
    parts = [f"{n}3174286" for n in (1, 2, 7)]

    for name, count in ((None, 2), ("Meter", 1), ("Meter 2", 1)):
        text = await download(name)
        assert len(decode(text).readouts) == count
        assert_hidden(text, "63940045", "53174286", "48151623", *parts)
        assert KEY not in text
        assert "127.0.0.1" not in text
    assert decode(await download("Meter 2")).readouts[0].model == "Supercal 531"


async def test_a_number_that_only_the_archive_names_is_hidden_in_polls_too(
    home, download
):
    meter = standard_meter(kwh(5) + "1F 23 16 15 48", "0C 78 23 16 15 48")
    await home.start(meter)
    await home.update()

    text = await download()

    assert len(json.loads(text)["data"]["meters"][0]["last_poll"]) == 1
    assert_hidden(text, "48151623")


async def test_retries_and_errors_are_counted(home, download):
    meter = standard_meter(kwh(5))
    await home.start(meter)
    meter.silent = True
    await home.update()

    data = json.loads(await download())["data"]

    counts, (described,) = data["bus"]["counts"], data["meters"]
    assert counts["requests"] > counts["timeouts"] > counts["retries"] > 0
    assert (described["failed_reads"], described["last_error"]) == (1, "no_answer")
    assert described["telegrams"]


async def test_a_replaced_meter_gives_away_neither_id(home, download):
    await home.start(standard_meter(kwh(5)))
    home.bus.meters = [ReplayMeter([telegram(kwh(1), id="48151623")])]
    await home.update()

    text = await download()

    assert json.loads(text)["data"]["meters"][0]["last_error"] == "wrong_meter"
    assert_hidden(text, "12345678", "48151623")


async def test_a_meter_that_never_answered_is_described(home, download):
    meter = standard_meter(kwh(5))
    meter.silent = True
    await home.start(meter)

    (described,) = json.loads(await download())["data"]["meters"]

    assert described["settings"]["address"] == 1
    assert (described["telegrams"], described["archive_read_at"]) == ([], None)


async def test_a_bus_that_does_not_start_says_why(home, download, pollucom, tmp_path):
    await home.start(pollucom, url=str(tmp_path / "usb-FTDI_A50285BI"))

    text = await download()

    assert json.loads(text)["data"]["bus"] == {
        "device": "device",
        "wake_up": "none",
        "state": "setup_retry",
        "setup_error": "port_not_found",
    }
    assert "A50285BI" not in text


def test_a_file_of_the_first_format_still_opens(capture):
    """People attach these files to reports, so this one is never made anew."""
    dump = decode(FORMAT_1.read_bytes())

    (real,) = decode(b"".join(map(bytes, capture))).readouts
    (readout,) = dump.readouts
    assert (dump.problems, readout.complete) == ([], True)
    assert readout.present("energy").value == 19019
    assert values(readout) == values(real)
