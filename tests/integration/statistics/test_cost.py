"""The Energy dashboard's cost follows each bar that is written or mended."""

from datetime import datetime

from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM
import pytest

from ..home import ENERGY, kwh, standard_meter, telegram
from ..texts import fails_with
from .dashboard import (
    DAY,
    adjust,
    back,
    bars,
    next_hour,
    next_period,
    rows,
    send,
    silence,
    skip,
    start_again,
    stop,
    stored,
    with_months,
)
from .prices import COST, set_price, set_sources, source

NEW = "87654321"
PRICE = "sensor.price"
MONTHS = {"2007-07-31": 18900, "2007-06-30": 18600, "2007-05-31": 18000}


async def priced(home, records, price=0.1, **settings):
    meter = standard_meter(records)
    await home.start(meter, **settings)
    await set_price(home, price)
    await next_period(home)
    return meter


async def costs(home, period="month", entity_id=COST):
    return {at: bar for at, bar in (await bars(home, period, entity_id)).items() if bar}


async def assert_follows(home, price=0.1):
    used = await costs(home, "hour", ENERGY)
    expected = {hour: bar * price for hour, bar in used.items()}
    assert await costs(home, "hour") == pytest.approx(expected, abs=1e-5)


async def replace_meter(home, begins_at):
    home.bus.meters[:] = [standard_meter(kwh(begins_at), id=NEW)]
    await home.call("replace_meter", id=NEW)
    await next_period(home)
    for value in (begins_at, begins_at + 5):
        home.bus.meters[0].frames = [telegram(kwh(value), id=NEW)]
        await home.update()


def quote(home, price, unit="EUR/kWh"):
    home.hass.states.async_set(PRICE, price, {"unit_of_measurement": unit})


@pytest.mark.parametrize(
    ("sent", "used"),
    [
        pytest.param([19010, 0, 0, 19012], 12, id="false zeros"),
        pytest.param([19010, 0, 0, 1, 19012, 19013], 13, id="taken back"),
        pytest.param([19010, 99999999, 99999999, 19012], 12, id="a false leap"),
        pytest.param([19010, 12000, 12000, 12005], 15, id="set far lower"),
        pytest.param([19010, 18500, 18500, 18505], 15, id="set a little lower"),
    ],
)
async def test_a_jump_costs_nothing(home, sent, used):
    await send(home, await priced(home, kwh(19000)), *sent)
    await next_hour(home)

    assert await costs(home) == pytest.approx({"2007-08": used * 0.1})
    assert all(
        -1e-6 < row["change"] < 1.01 for row in await rows(home, "5minute", COST)
    )


@pytest.mark.parametrize("begins_at", [0, 250, 18000, 60000])
async def test_a_new_meters_starting_reading_costs_nothing(home, begins_at):
    await send(home, await priced(home, kwh(19000)), 19010)

    await replace_meter(home, begins_at)
    await next_hour(home)

    assert await costs(home) == {"2007-08": 1.5}


async def test_each_price_of_a_mended_hour_and_a_later_adjustment_stay(
    home, hass_storage
):
    await send(home, await priced(home, kwh(19000)), 19010)
    await set_price(home, 0.3)
    await replace_meter(home, 60000)
    await next_hour(home)
    assert await costs(home) == {"2007-08": 2.5}

    await adjust(home, "2007-08-27 11:25", 4, COST, "EUR")
    await stop(home, hass_storage, cleanly=False)
    await start_again(home)
    await home.call("import_history")
    await next_period(home)

    assert await costs(home) == {"2007-08": 6.5}


async def test_a_price_set_later_reaches_the_past_and_a_change_does_not(home):
    meter = await priced(home, with_months(19000, MONTHS), import_history=True)
    await next_period(home)
    past = await costs(home, "day")
    assert past["2007-06-15"] == 2

    await set_price(home, 0.5)
    await send(home, meter, 19010)
    await home.call("import_history")
    await next_hour(home)

    assert await costs(home) == {"2007-06": 60, "2007-07": 30, "2007-08": 10 + 5}


async def test_without_the_option_the_past_waits_for_the_action(home):
    meter = standard_meter(with_months(19000, MONTHS))
    await home.start(meter)
    await home.call("import_history")
    await set_price(home, 0.1)
    await next_hour(home)
    assert await costs(home) == {}

    answer = await home.call("import_history")

    await assert_follows(home)
    assert answer["cost"] == [{"entity_id": ENERGY, "result": "written"}]


async def test_past_years_get_their_own_prices(home):
    await priced(home, with_months(19000, MONTHS), import_history=True)
    await next_period(home)
    await adjust(home, "2007-06-10 23:00", 7, COST, "EUR")

    await home.call("import_history", price=0.05, end="2007-06-30")
    await home.call("import_history", price=0.2, start="2007-07-01", end="2007-07-31")
    await home.reload()
    await home.call("import_history")

    # The day that was adjusted stays as it is.
    june = 29 * 20 * 0.05 + 2 + 7
    assert await costs(home) == {"2007-06": june, "2007-07": 60, "2007-08": 10}


async def test_a_price_named_before_the_first_cost_is_recorded_waits(home):
    await home.start(standard_meter(with_months(19000, MONTHS)))
    await set_price(home, 0.1)

    answer = await home.call("import_history", price=0.05, end="2007-07-01")
    await home.reload()
    await next_hour(home)

    assert answer["cost"][0]["result"] == "unfinished"
    assert await costs(home) == {"2007-06": 30, "2007-07": 30, "2007-08": 10}


async def test_a_price_must_be_clear(home):
    await home.start(standard_meter(with_months(19000, MONTHS) + "04 13 10 27 00 00"))
    water = source(2, "sensor.meter_volume", "water")
    await set_sources(home, source(0.1), water)
    await next_period(home)

    for data, error in (
        ({"price": 0.05}, "price_for_which"),
        ({"price": 0.05, "entity_id": "sensor.other"}, "not_its_total"),
        ({"start": "2007-01-01"}, "dates_need_price"),
        ({"price": 1, "start": "2007-06-01", "end": "2007-05-01"}, "empty_span"),
    ):
        with fails_with(error):
            await home.call("import_history", **data)
    assert await costs(home) == {}

    await home.call("import_history", price=0.05, entity_id=ENERGY)
    await assert_follows(home, 0.05)


async def away(home, meter, days, total):
    await silence(home, meter)
    await skip(home, days * DAY)
    meter.frames = [telegram(kwh(total))]
    await back(home, meter)


async def test_an_outages_cost_lies_where_its_consumption_does(home):
    meter = await priced(home, kwh(1000), import_history=True)

    await away(home, meter, 12, 2200)

    await assert_follows(home)
    assert await costs(home) == {
        "2007-08": pytest.approx(45, abs=1),
        "2007-09": pytest.approx(75, abs=1),
    }


async def test_an_outage_costs_what_the_price_entity_showed_in_each_hour(home):
    quote(home, 100, "EUR/MWh")
    meter = await priced(home, kwh(1000), PRICE, import_history=True)
    await silence(home, meter)
    for price in (200, 300, 400):
        quote(home, price, "EUR/MWh")
        await next_hour(home)

    meter.frames = [telegram(kwh(1100))]
    await back(home, meter)

    used, cost = await bars(home, "hour"), await bars(home, "hour", COST)
    prices = [cost[hour] / used[hour] for hour in used if used[hour]]
    assert prices == pytest.approx([0.2, 0.3, 0.4, 0.4], abs=0.001)


async def test_without_a_recorded_price_cost_is_moved_but_not_invented(home):
    quote(home, 0.2)
    meter = await priced(home, with_months(19000, MONTHS), PRICE, import_history=True)
    quote(home, "unavailable")
    await silence(home, meter)
    await skip(home, 2 * DAY)
    quote(home, 0.2)

    meter.frames = [telegram(with_months(19500, MONTHS))]
    await back(home, meter)

    days = await costs(home, "day")
    assert sum(days.values()) == pytest.approx(100)
    assert list(days) == ["2007-08-27", "2007-08-28", "2007-08-29"]
    assert days["2007-08-28"] == pytest.approx(
        0.2 * (await bars(home, "day"))["2007-08-28"]
    )


def put_cost(home, statistic_id, sums):
    metadata = {
        "mean_type": StatisticMeanType.NONE,
        "has_sum": True,
        "name": None,
        "source": "recorder",
        "statistic_id": statistic_id,
        "unit_class": None,
        "unit_of_measurement": "EUR",
    }
    zone = dt_util.get_default_time_zone()
    stats = [
        {"start": datetime.fromisoformat(at).replace(tzinfo=zone), "sum": total}
        for at, total in sums.items()
    ]
    async_import_statistics(home.hass, metadata, stats)


async def test_a_cost_statistic_of_the_persons_own_is_never_touched(home):
    await home.start(standard_meter(with_months(19000, MONTHS)), import_history=True)
    put_cost(home, COST, {"2007-07-31 23:00": 44})
    await set_sources(home, source(0.1) | {"stat_cost": COST})

    await replace_meter(home, 60000)
    await next_hour(home)
    answer = await home.call("import_history", price=0.3)

    assert [row["sum"] for row in await rows(home, "hour", COST)] == [44]
    assert "price was not used" in answer["summary"]


async def test_a_month_whose_cost_the_person_imported_is_not_priced_twice(home):
    put_cost(home, COST, {"2007-06-30 23:00": -44, "2007-07-31 23:00": 0})
    await priced(home, with_months(19000, MONTHS))
    before = await costs(home)

    await home.call("import_history")

    assert await costs(home) == before | {"2007-08": 10}


@pytest.mark.parametrize(
    ("kind", "vif", "medium", "shown_as", "imperial", "cost"),
    [
        pytest.param("grid", "04", 2, None, False, 3 * 2, id="grid, by the kWh"),
        pytest.param("export", "06", 2, "Wh", False, 300 * 2, id="export, in Wh"),
        pytest.param("gas", "0F", 4, "GJ", False, 3 * 2, id="heat, by the GJ shown"),
        pytest.param(
            "gas", "14", 3, "L", False, 3000 * 2, id="gas, by the litre shown"
        ),
        pytest.param("water", "14", 7, "L", False, 3 * 2, id="water, by the m3"),
        pytest.param("water", "14", 7, None, True, 792.516 * 2, id="by the gallon"),
    ],
)
async def test_every_kind_of_source_in_its_unit(
    home, kind, vif, medium, shown_as, imperial, cost
):
    def records(value):
        months = stored(1, "2007-07-31", 1300, vif) + stored(2, "2007-06-30", 1000, vif)
        return f"04 {vif} {kwh(value)[6:]}{months}"

    if imperial:
        home.hass.config.units = US_CUSTOMARY_SYSTEM
    meter = standard_meter(records(1300), medium=medium)
    await home.start(meter)
    total = "sensor.meter_volume" if vif == "14" else ENERGY
    await next_period(home)
    if shown_as:
        er.async_get(home.hass).async_update_entity_options(
            total, "sensor", {"unit_of_measurement": shown_as}
        )
    await set_sources(home, source(2, total, kind))
    await next_period(home)

    await home.call("import_history")
    meter.frames = [telegram(records(1303), medium=medium)]
    await home.update(total)
    await next_hour(home)

    # August is the dashboard's own sum, for a hundredth of July's consumption.
    suffix = "compensation" if kind == "export" else "cost"
    assert await costs(home, "month", f"{total}_{suffix}") == pytest.approx(
        {"2007-07": cost, "2007-08": cost / 100}, rel=1e-5
    )
