"""Files that are gone or stuck, records without a name, and a poll at a bad moment."""

from copy import deepcopy

from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
import pytest

from custom_components.mbus.actions import entering
from custom_components.mbus.messages.texts import meter_label, sensor_name
from custom_components.mbus.polling import store
from custom_components.mbus.wired_mbus.meter import Label, Summary

from .home import ENERGY, kwh, standard_meter, telegram

COUNTER_AS_MEASUREMENT = """
format = 1

[[family]]
meters = [{ manufacturer = "XYZ" }]
records = [{ code = "FF 60", is = "reset_counter", kind = "measurement" }]
"""


async def unloaded(home):
    """Run a meter and stop its bus. Return the key of its file."""
    await home.start(standard_meter(kwh(19019)))
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    return f"mbus.{home.subentry().subentry_id}"


@pytest.mark.parametrize("damage", [None, {"data": {}}, {"version": 99}])
async def test_a_statement_has_no_reading_from_a_file_that_is_gone_or_unreadable(
    home, hass_storage, damage
):
    key = await unloaded(home)
    (row,) = (await home.call("get_readings"))["readings"]
    assert 19019 in (row["reading"], row["last_reading"])
    if damage:
        hass_storage[key].update(damage)
    else:
        del hass_storage[key]
    before = deepcopy(hass_storage.get(key))

    (row,) = (await home.call("get_readings"))["readings"]

    assert row["entity_id"] == ENERGY
    assert (row["reading"], row["last_reading"]) == (None, None)
    assert hass_storage.get(key) == before


async def test_a_newer_file_that_cannot_be_moved_is_not_written_over(
    home, hass_storage, monkeypatch, caplog
):
    key = await unloaded(home)
    hass_storage[key]["version"] = 99
    before = deepcopy(hass_storage[key])

    def refuse(*_):
        raise PermissionError("Read-only file system")

    with monkeypatch.context() as patch:
        patch.setattr(store.os, "rename", refuse)
        await home.reload()
    home.bus.meters[0].frames = [telegram(kwh(19020))]
    await home.update()
    assert home.state() == "19020"
    await home.hass.config_entries.async_unload(home.entry.entry_id)

    assert hass_storage[key] == before
    assert "cannot be moved, so nothing is saved" in caplog.text


async def test_a_poll_that_contradicts_a_text_while_it_is_read_has_it_refused(
    home, freezer, monkeypatch
):
    freezer.move_to("2026-03-10T12:00:00Z")
    await home.hass.config.async_set_time_zone("UTC")
    await home.start(meter := standard_meter(kwh(19000)))
    await async_setup_component(home.hass, "homeassistant", {})
    meter.silent = True
    home.time.stall(3 * 86400)
    await home.wait(1)
    read = entering._async_read

    async def read_slowly(*args):
        typed = await read(*args)
        meter.silent, meter.frames = False, [telegram(kwh(19050))]
        await home.hass.services.async_call(
            "homeassistant", "update_entity", {"entity_id": ENERGY}, blocking=True
        )
        return typed

    await home.enter("2026-03-11; 19020")
    monkeypatch.setattr(entering, "_async_read", read_slowly)

    with pytest.raises(ServiceValidationError):
        await home.enter("2026-03-11; 19100")

    assert home.state() == "19050"
    (row,) = (await home.call("get_readings", date="2026-03-11"))["readings"]
    assert (row["reading"], row["source"]) == (19020, "entered")


async def test_a_sensor_that_no_translation_foresees_is_named_in_english(
    home, tmp_path, entity_registry_enabled_by_default
):
    home.hass.config.config_dir = str(tmp_path)
    (tmp_path / "mbus").mkdir()
    (tmp_path / "mbus" / "mine.toml").write_text(COUNTER_AS_MEASUREMENT)
    present, maximum = "02 FF 60 03 00", "12 FF 60 07 00"

    await home.start(standard_meter(f"{kwh(5)} {present} {maximum}", maker="XYZ"))

    names = {state.state: state.name for state in home.hass.states.async_all("sensor")}
    assert names["3"] == "Meter Reset counter"
    assert names["7"] == "Meter Reset counter maximum"
    label = Label("reset_counter_maximum")
    assert sensor_name(home.hass, label) == "Reset counter maximum"


async def test_a_medium_without_a_word_is_left_out_of_a_meters_label(home):
    await home.start(standard_meter(kwh(5)))
    summary = Summary("Kamstrup", None, "not_in_the_standard", None, None, "12345678")

    assert meter_label(home.hass, "en", summary, None) == "Kamstrup, ID 12345678"
