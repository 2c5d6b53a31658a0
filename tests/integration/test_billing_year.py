"""What was used in this billing year and the last."""

from datetime import datetime

from homeassistant.util import dt as dt_util
import pytest

from .dialog import Dialog
from .home import kwh, standard_meter, telegram
from .statistics.dashboard import stored

THIS = "sensor.meter_energy_this_billing_year"
LAST = "sensor.meter_energy_last_billing_year"
DIFFERENCE = "sensor.meter_mean_temperature_difference_{}_billing_year"
# Its storage 1 is the due date.
ENGELMANN = {"maker": "EFE", "version": 0}


@pytest.fixture
async def home(freezer, home):
    await home.hass.config.async_set_time_zone("Europe/Berlin")
    freezer.move_to("2026-03-10T11:00:00Z")
    return home


def m3(value, code="04 14"):
    return code + kwh(round(value * 100))[5:]


def with_past(value, readings):
    past = enumerate(readings.items(), 1)
    return kwh(value) + "".join(stored(n, day, reading) for n, (day, reading) in past)


async def go_to(home, local_time, meter=None, records=None, **header):
    moment = datetime.fromisoformat(local_time)
    moment = moment.replace(tzinfo=dt_util.get_default_time_zone())
    if meter:
        meter.frames = [telegram(records, **header)]
    home.time.stall((moment - dt_util.utcnow()).total_seconds())
    await home.wait(1)
    await home.update()


def days(home, entity_id):
    attributes = home.attributes(entity_id)
    return attributes["first_day"], attributes["last_day"], attributes["estimated"]


async def test_the_year_starts_after_the_meters_due_date(home):
    past = {"2025-06-30": 15000, "2024-06-30": 4000}
    meter = standard_meter(with_past(19000, past), **ENGELMANN)
    await home.start(meter)

    assert (home.state(THIS), home.state(LAST)) == ("4000", "11000")
    assert days(home, THIS) == ("2025-07-01", "2026-03-10", False)
    assert days(home, LAST) == ("2024-07-01", "2025-06-30", False)
    assert home.attributes(THIS)["friendly_name"] == "Meter Energy this billing year"
    assert home.attributes(THIS)["unit_of_measurement"] == "kWh"
    assert "state_class" not in home.attributes(THIS), "it is no source of energy"

    # The meter's ring has dropped a year, and it no longer says which day is due.
    await go_to(home, "2026-04-01T12:00", meter, kwh(19500), **ENGELMANN)
    await home.reload()
    assert (home.state(THIS), home.state(LAST)) == ("4500", "11000")


async def test_without_a_due_date_it_is_unknown_until_new_year(home):
    meter = standard_meter(kwh(19000))
    await home.start(meter)
    assert (home.state(THIS), home.state(LAST)) == ("unknown", "unknown")

    await go_to(home, "2026-12-31T23:55", meter, kwh(25000))
    await go_to(home, "2027-01-01T00:10", meter, kwh(25002))
    assert (home.state(THIS), home.state(LAST)) == ("2", "unknown")

    await go_to(home, "2027-12-31T23:55", meter, kwh(37000))
    await go_to(home, "2028-01-01T00:10", meter, kwh(37003))
    assert (home.state(THIS), home.state(LAST)) == ("3", "12000")
    assert days(home, LAST) == ("2027-01-01", "2027-12-31", False)


async def test_a_setting_moves_the_start_and_an_estimate_says_so(home):
    past = {"2025-12-31": 17000, "2024-12-31": 7000}
    await home.start(standard_meter(with_past(19000, past), **ENGELMANN))

    dialog = await Dialog.reconfigure_meter(home)
    await dialog.submit(address=1, advanced={"billing_year_start": "2020-10-01"})

    # October to December have 360 of the year's 1,000 degree days.
    assert (home.state(THIS), home.state(LAST)) == ("5600", "unknown")
    assert days(home, THIS) == ("2025-10-01", "2026-03-10", True)

    dialog = await Dialog.reconfigure_meter(home)
    await dialog.submit(address=1, advanced={"billing_year_start": None})
    assert (home.state(THIS), home.state(LAST)) == ("2000", "10000")


async def test_it_outlasts_silence_and_a_change_of_meter(home):
    past = {"2025-06-30": 15000, "2024-06-30": 4000}
    meter = standard_meter(with_past(19000, past), **ENGELMANN)
    await home.start(meter)
    meter.silent = True
    await go_to(home, "2026-03-13T12:00")
    await home.reload()
    assert (home.state(), home.state(THIS)) == ("unavailable", "4000")
    assert days(home, THIS) == ("2025-07-01", "2026-03-10", False)

    new = standard_meter(with_past(60000, {"2026-02-28": 59000}), id="87654321")
    home.bus.meters[:] = [new]
    await home.call("replace_meter", id="87654321")
    await go_to(home, "2026-04-01T12:00", new, kwh(60700), id="87654321")

    assert (home.state(THIS), home.state(LAST)) == ("4700", "11000")
    assert home.attributes(THIS)["incomplete"], "nobody read it for three days"
    assert not home.attributes(LAST)["incomplete"]


async def test_a_year_that_ends_while_the_meter_is_silent_is_unknown(home):
    meter = standard_meter(with_past(19000, {"2025-06-30": 15000}), **ENGELMANN)
    await home.start(meter)
    meter.silent = True
    await go_to(home, "2026-07-02T12:00")
    assert (home.state(THIS), home.state(LAST)) == ("unknown", "unknown")


def kamstrup(energy, volume, e8, e9):
    return kwh(energy) + m3(volume) + f"04 FF 07{kwh(e8)[5:]} 04 FF 08{kwh(e9)[5:]}"


async def test_a_heat_meters_mean_temperatures(home):
    meter = standard_meter(kamstrup(1000, 30, 2000, 1000))
    await home.start(meter)
    await go_to(home, "2026-12-31T23:55", meter, kamstrup(5000, 150, 10000, 6000))
    await go_to(home, "2027-01-01T00:10", meter, kamstrup(5001, 150.02, 10001, 6001))
    assert home.state(DIFFERENCE.format("this")) == "unknown", "too little to tell"

    year_end = kamstrup(25000, 700, 10000 + 550 * 70, 6000 + 550 * 39)
    await go_to(home, "2027-12-31T23:55", meter, year_end)
    assert home.state(DIFFERENCE.format("this")) == "31.27"

    await go_to(home, "2028-01-01T00:10")
    await home.reload()
    assert home.state(DIFFERENCE.format("last")) == "31.27"
    assert home.state("sensor.meter_mean_flow_temperature_last_billing_year") == "70"
    assert home.state("sensor.meter_mean_return_temperature_last_billing_year") == "39"
    assert home.state("sensor.meter_volume_last_billing_year") == "550"


async def test_means_from_what_the_meter_stored(home):
    past = stored(1, "2025-12-31", 5000) + m3(150, "44 14") + f"44 FF 08{kwh(6000)[5:]}"
    await home.start(standard_meter(kamstrup(9000, 250, 17000, 10000) + past))

    assert home.state(DIFFERENCE.format("this")) == "34.4"
    assert home.state("sensor.meter_mean_return_temperature_this_billing_year") == "40"
    flow = home.state("sensor.meter_mean_flow_temperature_this_billing_year")
    assert flow == "unknown"


async def test_a_water_meter_has_its_volume_alone_in_the_homes_language(home):
    home.hass.config.language = "de"
    await home.start(standard_meter(m3(12), maker="ABC", medium=0x07))

    assert {
        entry.original_name
        for entry in home.entities().values()
        if "billing" in entry.unique_id
    } == {"Volumen im laufenden Abrechnungsjahr", "Volumen im letzten Abrechnungsjahr"}


async def test_a_further_totals_years_are_enabled_once_it_has_counted(home):
    cooling = "sensor.meter_cooling_energy_this_billing_year"
    meter = standard_meter(kwh(0) + "04 86 3C 00000000")
    await home.start(meter)
    assert home.entities()[cooling].disabled
    assert not home.entities()[THIS].disabled

    await go_to(home, "2026-03-12T12:00", meter, kwh(5) + "04 86 3C 03000000")

    assert not home.entities()[cooling].disabled
