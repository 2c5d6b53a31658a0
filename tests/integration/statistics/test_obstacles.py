"""Things that get in the way of an import or a mend, and what comes of it after all."""

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest
import voluptuous as vol

from custom_components.mbus.statistics.cost.recorded import PriceHistory
from custom_components.mbus.statistics.ledger import Ledger, RecordedPrices

from ..home import ENERGY, standard_meter, telegram
from ..texts import fails_with
from .dashboard import bars, next_hour, next_period, rows, with_months
from .prices import COST, set_price

MONTHS = {"2007-07-31": 18900, "2007-06-30": 18600}
IMPORTED = {"2007-06": 0, "2007-07": 300, "2007-08": 100}


@pytest.fixture
async def meter(home):
    await home.start(meter := standard_meter(with_months(19000, MONTHS)))
    return meter


async def costs(home):
    return {at: bar for at, bar in (await bars(home, entity_id=COST)).items() if bar}


def cost_results(answer):
    return [one["result"] for one in answer["cost"]]


async def test_a_recorder_that_is_down_at_the_start_only_delays_the_import(
    home, monkeypatch
):
    meter = standard_meter(with_months(19000, MONTHS))
    with monkeypatch.context() as patch:
        patch.setattr(get_instance(home.hass), "is_alive", lambda: False)
        await home.start(meter, import_history=True)
    assert (home.state(), await bars(home)) == ("19000", {})

    await next_hour(home)

    assert await bars(home) == IMPORTED


@pytest.mark.parametrize("polls", [1, 3])
async def test_polls_during_an_import_spoil_no_bar(home, meter, monkeypatch, polls):
    await next_period(home)
    await async_setup_component(home.hass, "homeassistant", {})
    coming, read_rows = [19001 + n for n in range(polls)], Ledger.async_rows

    async def read_slowly(*args):
        if coming:
            meter.frames = [telegram(with_months(coming.pop(0), MONTHS))]
            await home.hass.services.async_call(
                "homeassistant", "update_entity", {"entity_id": ENERGY}, blocking=True
            )
        return await read_rows(*args)

    monkeypatch.setattr(Ledger, "async_rows", read_slowly)

    answer = await home.call("import_history")
    await next_hour(home)

    assert answer["skipped"] == (
        [{"name": "Energy", "reason": "unfinished"}] if polls == 3 else []
    )
    assert await bars(home) == IMPORTED | {"2007-08": 100 + polls}


async def test_statistics_of_means_under_the_sensors_id_get_no_sums(home):
    metadata = {
        "mean_type": StatisticMeanType.ARITHMETIC,
        "has_sum": False,
        "name": None,
        "source": "recorder",
        "statistic_id": ENERGY,
        "unit_class": "energy",
        "unit_of_measurement": "kWh",
    }
    hour = dt_util.parse_datetime("2007-08-01T00:00:00Z")
    async_import_statistics(home.hass, metadata, [{"start": hour, "mean": 5}])
    await home.start(standard_meter(with_months(19000, MONTHS)))

    answer = await home.call("import_history")

    assert answer["skipped"] == [{"name": "Energy", "reason": "unfinished"}]
    assert not any(row.get("sum") for row in await rows(home, "hour"))


@pytest.mark.parametrize("price", ["nan", "inf", True])
async def test_a_price_must_be_a_number(home, meter, price):
    with pytest.raises(vol.Invalid, match="expected a number"):
        await home.call("import_history", price=price)


async def test_nothing_is_imported_from_a_read_that_breaks_off(home, monkeypatch):
    meter = standard_meter(f"{with_months(19000, MONTHS)} 1F", "02 5B 30 00")
    await home.start(meter)
    send = meter.telegram

    def fall_silent(position):
        meter.silent = True
        return send(position)

    monkeypatch.setattr(meter, "telegram", fall_silent)

    with fails_with("no_answer"):
        await home.call("import_history")

    assert await bars(home) == {}


async def test_a_cost_that_the_database_refused_follows_by_itself(home, meter, faults):
    await next_hour(home)
    await home.call("import_history")
    await set_price(home, 0.1)
    await next_hour(home)

    faults.coming = ["lost"] * 9
    answer = await home.call("import_history")
    assert (cost_results(answer), await costs(home)) == (["unfinished"], {})

    faults.coming = []
    await next_period(home)
    assert await costs(home) == {"2007-07": 30, "2007-08": 10}


async def test_a_cost_that_the_recorder_excludes_is_not_written(
    home, meter, monkeypatch
):
    recorder = get_instance(home.hass)
    monkeypatch.setattr(recorder, "entity_filter", lambda entity: entity != COST)
    await set_price(home, 0.1)
    await next_period(home)

    answer = await home.call("import_history")
    await next_hour(home)

    assert cost_results(answer) == ["not_recorded"]
    assert (await bars(home), await costs(home)) == (IMPORTED, {})


async def test_a_cost_that_is_kept_in_another_currency_is_left_alone(home, meter):
    await set_price(home, 0.1)
    await next_hour(home)
    await home.hass.config.async_update(currency="CHF")

    answer = await home.call("import_history")

    assert cost_results(answer) == ["other_unit"]
    assert (await bars(home), await costs(home)) == (IMPORTED, {})


def test_a_price_whose_states_are_purged_is_its_hourly_mean():
    kept = RecordedPrices({0: 0.1, 3600: 0.3}, "EUR/kWh", [(5400, "0.5", "EUR/kWh")])

    history = PriceHistory(kept, None, lambda price, _: price)

    hours = [history.mean(start, start + 3600) for start in (0, 3600, 7200)]
    assert (hours, history.present) == ([0.1, 0.3, 0.5], None)
