"""The blueprint for a coefficient of performance since a day, against the recorder."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.util.yaml import parse_yaml
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.mbus.wired_mbus.simulator import ReplayMeter

from .home import ENERGY, kwh, telegram
from .test_heat_pump_cop import COP, USED, use as use

ZONE = ZoneInfo("Europe/Berlin")
NOW = datetime(2027, 1, 5, 12, 30, tzinfo=ZONE)


@pytest.fixture(autouse=True)
def frozen(freezer):
    freezer.move_to(NOW)


@pytest.fixture
async def home(frozen, recorder_mock, home):
    await home.hass.config.async_set_time_zone(ZONE.key)
    return home


def day(number, hour=0):
    return datetime(2027, 1, number, hour, tzinfo=ZONE)


async def record(home, sensor, unit, use_in, first=None, last=None):
    """Give a sensor hourly statistics, by `use_in(hour)`. None leaves an hour out."""
    rows, total, hour = [], 0, first or day(1)
    while hour < (last or day(5, 12)):
        if (used := use_in(hour)) is not None:
            total += used
            rows.append({"start": hour, "state": total, "sum": total})
        hour += timedelta(hours=1)
    metadata = {
        "statistic_id": sensor,
        "source": "recorder",
        "name": None,
        "has_sum": True,
        "mean_type": StatisticMeanType.NONE,
        "unit_class": None if unit == "kVAh" else "energy",
        "unit_of_measurement": unit,
    }
    home.hass.states.async_set(sensor, str(total), {"unit_of_measurement": unit})
    async_import_statistics(home.hass, metadata, rows)
    await async_wait_recording_done(home.hass)


@pytest.mark.parametrize(
    ("unit", "per_kwh", "since"),
    [("MWh", 0.001, '"2027-01-02"'), ("GJ", 0.0036, "2027-01-02")],
)
async def test_the_ratio_since_a_past_midnight(home, use, unit, per_kwh, since):
    await record(home, ENERGY, unit, lambda at: per_kwh * (7 if at >= day(2) else 900))
    await record(home, USED, "Wh", lambda _: 2000)
    await use("heat_pump_cop_since", **parse_yaml(f"since: {since}"))

    assert home.state(COP) == "3.5"
    hours = 3 * 24 + 12
    assert home.attributes(COP)["heat_kwh"] == 7 * hours
    assert home.attributes(COP)["electricity_kwh"] == 2 * hours


async def test_only_hours_that_both_sensors_have_are_compared(home, use):
    await record(home, ENERGY, "kWh", lambda _: 7)
    await record(home, USED, "kWh", lambda _: 2, first=day(4, 15), last=day(5, 9))
    await use("heat_pump_cop_since", since="2027-01-04")
    assert home.state(COP) == "3.5"
    assert datetime.fromisoformat(home.attributes(COP)["start"]) == day(4, 16)


DOUBTS = {
    "it was not yet recorded that day": ("kWh", lambda at: 2 if at > day(3) else None),
    "it has been silent for a day": ("kWh", lambda at: 2 if at < day(4) else None),
    "its sum started anew": ("kWh", lambda at: -90 if at == day(3) else 2),
    "the pump has hardly run": ("kWh", lambda _: 0.05),
    "it counts no energy": ("kVAh", lambda _: 2),
}


@pytest.mark.parametrize("doubt", DOUBTS)
async def test_it_is_unknown_where_the_electricity_is_in_doubt(home, use, doubt):
    await record(home, ENERGY, "kWh", lambda _: 7)
    await record(home, USED, *DOUBTS[doubt])
    await use("heat_pump_cop_since", since="2027-01-02")
    assert home.state(COP) == "unknown"


async def test_it_is_unknown_before_the_day(home, use):
    await record(home, ENERGY, "kWh", lambda _: 7)
    await record(home, USED, "kWh", lambda _: 2)
    await use("heat_pump_cop_since", since="2027-02-01")
    assert home.state(COP) == "unknown"


class TestWithTheRecorderAtWork:
    @pytest.fixture
    def enable_statistics(self):
        return True

    async def test_it_follows_a_meter_and_a_counter_that_resets(self, home, use):
        await home.start(meter := ReplayMeter([telegram(kwh(1000))]))
        await use("heat_pump_cop_since", since="2027-01-05", minimum=5)
        counter = {"unit_of_measurement": "kWh", "state_class": "total_increasing"}

        for heat, used in ((1000, 50), (1000, 50), (1030, 60), (1060, 5), (1060, 5)):
            meter.frames = [telegram(kwh(heat))]
            home.hass.states.async_set(USED, str(used), counter)
            for _ in range(12):
                await home.wait(300)
                await async_wait_recording_done(home.hass)

        assert home.state(COP) == "4.0"
