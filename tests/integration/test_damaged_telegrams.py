"""Telegrams that do not decode to their end create no sensor, and cost none."""

from homeassistant.helpers import entity_registry as er

from .home import ENERGY, kwh, standard_meter, telegram

CUT = "04 13 01"
POWER = "02 2B 05 00"


async def test_a_damaged_telegram_creates_no_sensor(home):
    await home.start(standard_meter(f"{kwh(5000)} {CUT}"))
    await home.reload()
    assert ENERGY not in home.entities()


async def test_a_sensor_of_an_earlier_release_goes_on_counting(home):
    meter = standard_meter(f"{kwh(5000)} {POWER} {CUT}")
    er.async_get(home.hass).async_get_or_create(
        "sensor",
        "mbus",
        f"{meter.identity.key}-energy-instantaneous-s0-t0-u0",
        suggested_object_id="meter_energy",
    )
    await home.start(meter)
    assert home.state() == "5000"

    meter.frames = [telegram(f"{kwh(5001)} {POWER} {CUT}")]
    await home.reload()
    assert home.state() == "5001"

    meter.frames = [telegram(f"{kwh(5002)} {POWER} {CUT}")]
    await home.update()
    assert home.state() == "5002"
    assert "sensor.meter_power" not in home.entities()


async def test_noise_that_looks_like_a_total_is_not_published(home):
    await home.start(meter := standard_meter(kwh(5000)))
    meter.frames = [telegram(f"{kwh(-1_030_808_820)} FF FF")]
    for _ in range(3):
        await home.update()
        assert home.state() == "5000"

    meter.frames = [telegram(kwh(5001))]
    await home.update()
    assert home.state() == "5001"
