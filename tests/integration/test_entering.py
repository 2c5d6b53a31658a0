"""A person enters past readings, by the action or in the meter's dialog."""

from datetime import timedelta
import re

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
import pytest

from custom_components.mbus.wired_mbus.simulator import Sensus, Supercal

from .dialog import Dialog
from .home import ENERGY, kwh, standard_meter

SHEET = "Heizung\nDatum;Stand\n31.01.2024;13.456\n01.01.2024;12.345"
LITRES = "04 13 87 EB 01 00"


@pytest.fixture
async def meter(home):
    await home.hass.config.async_set_time_zone("Europe/Zurich")
    await home.start(meter := standard_meter(kwh(19019)))
    return meter


async def reading_on(home, date):
    (row,) = (await home.call("get_readings", date=date))["readings"]
    return row["reading"], row["source"]


async def test_the_action_says_how_it_understood_a_sheet_and_keeps_it(home, meter):
    home.telegrams_asked()

    assert await home.enter(SHEET) == {
        "readings": [
            {"time": "2024-01-01T00:00:00+01:00", "value": 12345, "line": 4},
            {"time": "2024-02-01T00:00:00+01:00", "value": 13456, "line": 3},
        ],
        "unit": "kWh",
        "skipped": ["Heizung", "Datum;Stand"],
    }
    assert home.telegrams_asked() == 0
    await home.reload()
    assert await reading_on(home, "2024-01-31") == (13456, "entered")


async def test_a_new_text_replaces_the_old_one_and_an_empty_one_withdraws(home, meter):
    await home.enter(SHEET)

    await home.enter("Jan 2024 13000")
    assert await reading_on(home, "2024-01-01") == (None, None)
    assert await reading_on(home, "2024-01-31") == (13000, "entered")

    await home.enter("")
    assert await reading_on(home, "2024-01-31") == (None, None)


async def test_the_unit_is_the_one_that_the_sensor_shows_unless_given(home, meter):
    er.async_get(home.hass).async_update_entity_options(
        ENERGY, "sensor", {"unit_of_measurement": "MWh"}
    )

    shown = await home.enter("Jan 2024 13,456")
    assert (shown["readings"][0]["value"], shown["unit"]) == (13.456, "MWh")

    given = await home.enter("Jan 2024 36", unit="GJ")
    assert (given["readings"][0]["value"], given["unit"]) == (36, "GJ")
    assert await reading_on(home, "2024-01-31") == (10, "entered")


async def test_a_contradiction_names_its_line_and_changes_nothing(home, meter):
    await home.enter(SHEET)

    with pytest.raises(ServiceValidationError) as refused:
        await home.enter("Jan 2024;100\nFeb 2024;20.000")

    assert str(refused.value).startswith(
        "Line 2 (Feb 2024;20.000) says 20 000 kWh, but the meter showed only 19 019 kWh"
    )
    assert await reading_on(home, "2024-01-31") == (13456, "entered")


@pytest.mark.parametrize("entity_id", ["sensor.meter_failed_reads", "sensor.other"])
async def test_only_a_total_takes_readings(home, meter, entity_id):
    with pytest.raises(ServiceValidationError, match="is not an enabled total"):
        await home.enter(SHEET, entity_id)


async def test_only_an_administrator_enters(home, meter, hass_read_only_user):
    with pytest.raises(Unauthorized):
        await home.enter(SHEET, context=Context(user_id=hass_read_only_user.id))


async def test_a_dead_meter_takes_the_last_reading_of_its_display(home, meter):
    home.bus.meters.clear()
    await home.wait(3 * 86400)
    yesterday = dt_util.now() - timedelta(days=1)

    await home.enter(f"{yesterday:%Y-%m-%d %H:%M} 19100")

    assert await reading_on(home, yesterday) == (19100, "entered")


async def test_readings_are_taken_while_the_adapter_is_gone(home, meter, tmp_path):
    entries, data = home.hass.config_entries, home.entry.data
    entries.async_update_entry(home.entry, data={**data, "device": f"{tmp_path}/gone"})
    await home.reload()
    assert home.entry.state is ConfigEntryState.SETUP_RETRY

    await home.enter(SHEET)

    entries.async_update_entry(home.entry, data=data)
    await home.reload()
    assert home.state() == "19019"
    assert await reading_on(home, "2024-01-31") == (13456, "entered")


async def test_the_dialog_shows_what_it_understood_before_it_saves(home, meter):
    dialog = await Dialog.reconfigure_meter(home, option="past")
    assert dialog.filled_in == {"readings": "", "unit": "kWh"}

    assert await dialog.submit(readings="Dec 2023;n/a") == (
        "past_readings: reading_without_number"
    )
    assert dialog.filled_in["readings"] == "Dec 2023;n/a"
    assert (
        await dialog.submit(readings=f"{SHEET}\n1.6.23 50000\n1.6.23 0") == "past_check"
    )
    assert (
        "| 5 | 2023-06-01 00:00 | 50 000 kWh |\n"
        "| 6 | 2023-06-01 00:00 | ⇄ 0 kWh |\n"
        "| 4 | 2024-01-01 00:00 | 12 345 kWh |\n"
        "| 3 | 2024-01-31 24:00 | 13 456 kWh |\n"
    ) in dialog.says
    assert dialog.says.endswith("headings: 1, 2")
    assert await reading_on(home, "2024-01-31") == (None, None)

    await dialog.choose("past_readings")
    assert dialog.filled_in["readings"].startswith(SHEET)
    await dialog.submit(readings="Jan 2024 13,456", unit="MWh")
    assert "| 13.4560 MWh |" in dialog.says
    assert await dialog.choose("past_save") == "readings_saved"
    assert await reading_on(home, "2024-01-31") == (13456, "entered")


async def test_the_dialog_promises_no_bars_while_statistics_are_not_written(home):
    await home.start(standard_meter(kwh(19019)), write_statistics=False)

    for text, ending in [
        ("2007-01-31 13456", "readings_saved_no_statistics"),
        ("", "readings_withdrawn_no_statistics"),
    ]:
        dialog = await Dialog.reconfigure_meter(home, option="past")
        await dialog.submit(readings=text)
        assert await dialog.choose("past_save") == ending


async def test_the_dialog_shows_them_later_for_correcting_and_withdrawing(home, meter):
    await home.enter(SHEET)

    dialog = await Dialog.reconfigure_meter(home, option="past")
    text = dialog.filled_in["readings"]
    assert text == "2023-12-31; 12 345 kWh\n2024-01-31; 13 456 kWh"
    await dialog.submit(readings=text.replace("13 456", "13 465"))
    await dialog.choose("past_save")
    assert await reading_on(home, "2024-01-31") == (13465, "entered")

    dialog = await Dialog.reconfigure_meter(home, option="past")
    assert await dialog.submit(readings=None) == "past_withdraw"
    assert await dialog.choose("past_save") == "readings_withdrawn"
    assert await reading_on(home, "2024-01-31") == (None, None)

    dialog = await Dialog.reconfigure_meter(home, option="past")
    assert await dialog.submit() == "nothing_entered"


async def test_the_dialog_asks_which_total_and_shortens_a_long_list(home):
    await home.start(standard_meter(f"{kwh(19019)} {LITRES}"))
    dialog = await Dialog.reconfigure_meter(home, option="past")
    assert dialog.shows == "past"

    await dialog.submit(entity_id="sensor.meter_volume")
    await dialog.submit(
        readings="\n".join(
            f"{2000 + n // 12}-{n % 12 + 1:02};{n / 2}" for n in range(200)
        )
    )

    assert "**Meter Volume**: 200" in dialog.says
    assert dialog.says.count(" m³ |") == 120
    assert "| … |" in dialog.says


async def test_the_dialog_says_when_there_is_nothing_to_enter_readings_for(home):
    await home.start(standard_meter("02 5B 30 00"))

    assert (
        await Dialog.reconfigure_meter(home, option="past")
    ).shows == "no_enabled_total"


@pytest.mark.parametrize(
    ("telegrams", "cells"),
    [
        ([kwh(9)], "| 0 | \N{EN DASH} |"),
        (
            [f"{kwh(9)} 44 06 05 00 00 00 42 6C 1F 3C"],
            "| 1 | 2024-12-31 |",
        ),
        (
            [f"{kwh(9)} 44 06 05000000 42 6C 1F3C 84 01 06 07000000 82 01 6C 3F31"],
            "| 2 | 2024-12-31 |",
        ),
        ([f"{kwh(9)} 1F", "44 06 05000000 42 6C 1F3C"], "| 1 | 2024-12-31 |"),
    ],
)
async def test_the_last_step_of_set_up_says_what_past_a_meter_gave(
    home, meter, telegrams, cells
):
    home.bus.meters.append(new := standard_meter(*telegrams, id="87654321"))
    new.address = 2
    dialog = await Dialog.add_meter(home)
    await dialog.choose("meter")

    assert await dialog.submit(address=2) == "done"
    assert f"87654321 {cells}" in dialog.says
    assert "Reconfigure meter → Enter past readings" in dialog.says


async def test_the_last_step_counts_months_without_waiting_for_the_archive(home):
    home.time.freezer.move_to("2026-03-10 12:00")
    url = await home.serve(Supercal(address=2, now=dt_util.now))
    dialog = await Dialog.add_bus(home, "url")
    await dialog.submit(url=url, method="manual")
    assert await dialog.submit(address=2, wait=False) == "read_past"
    home.telegrams_asked()
    await home.settle()

    assert home.telegrams_asked() == 9
    assert await dialog.refresh() == "done"
    assert "| 32 | 2023-08-01 |" in dialog.says


async def test_a_house_full_of_meters_is_added_after_half_a_minute(home):
    home.bus.paced = True
    meters = [Sensus(id=f"6000000{n}", address=n, now=dt_util.now) for n in range(1, 5)]
    dialog = await Dialog.add_bus(home, "url")
    await dialog.submit(url=await home.serve(*meters))
    began = dt_util.utcnow()
    assert await dialog.submit(wait=False) == "read_past"
    await home.settle()

    assert (dt_util.utcnow() - began).total_seconds() == pytest.approx(30, abs=1)
    assert await dialog.refresh() == "done"
    rows = re.findall(r"^\| PolluCom E \d+ \| (\S+) \|", dialog.says, re.MULTILINE)
    assert rows == ["16", "16", "…", "…"]
    assert "The action **Get history** lists them." in dialog.says
    for n in range(1, 5):
        assert float(home.state(f"sensor.pollucom_e_6000000{n}_energy")) > 0


async def test_a_meter_that_rations_its_reads_is_not_read_for_the_last_step(
    home, meter
):
    multical_302 = {"id": "87654321", "version": 0x30}
    home.bus.meters.append(
        new := standard_meter(f"{kwh(9)} 1F", LITRES, **multical_302)
    )
    new.address = 2
    dialog = await Dialog.add_meter(home)
    await dialog.choose("meter")

    assert await dialog.submit(address=2, interval=3600, wait=False) == "done"
    assert "87654321 | … | … |" in dialog.says
    await home.settle()


async def test_a_meter_that_falls_silent_before_the_last_step_is_added(home, meter):
    home.bus.meters.append(Supercal(address=2, now=dt_util.now))
    dialog = await Dialog.add_meter(home)
    await dialog.choose("meter")
    assert await dialog.submit(address=2, wait=False) == "read_past"
    home.bus.meters.pop()
    await home.settle()

    assert await dialog.refresh() == "done"
    assert "| … | … |" in dialog.says
    assert len(home.entry.subentries) == 2


async def test_a_bus_deleted_while_the_past_is_read_ends_the_dialog(home, meter):
    home.bus.meters.append(Supercal(address=2, now=dt_util.now))
    dialog = await Dialog.add_meter(home)
    await dialog.choose("meter")
    assert await dialog.submit(address=2, wait=False) == "read_past"
    await home.hass.config_entries.async_remove(home.entry.entry_id)
    await home.settle()

    assert await dialog.refresh() == "deleted"
