"""The dashboard's bars and their cost follow what a person enters, corrects or withdraws."""

from homeassistant.exceptions import ServiceValidationError
import pytest

from ..home import ENERGY, kwh, standard_meter, telegram
from .dashboard import (
    DAY,
    back,
    bars,
    next_hour,
    next_period,
    send,
    silence,
    skip,
    start_again,
)
from .prices import COST, set_price

PRICE = 0.1


@pytest.fixture(params=[True, False], ids=["importing", "not importing"])
async def meter(home, request):
    """A meter with a price that went from 19,000 to 19,010 on 27 August."""
    await home.start(meter := standard_meter(kwh(19000)), import_history=request.param)
    await set_price(home, PRICE)
    await next_period(home)
    await send(home, meter, 19010)
    await next_hour(home)
    return meter


async def shows(home, months):
    """Check each month's bar and cost. Empty ones do not show."""
    await next_period(home)
    for entity_id, factor in ((ENERGY, 1), (COST, PRICE)):
        found = await bars(home, entity_id=entity_id)
        assert {month: bar for month, bar in found.items() if bar} == pytest.approx(
            {f"2007-{month:02}": used * factor for month, used in months.items()},
            abs=0.001,
        )


async def test_bars_and_cost_follow_each_correction_and_go_when_withdrawn(home, meter):
    await home.enter("Mai 2007;18.000\nJuni 2007;18.500\nJuli 2007;18.900")
    await shows(home, {6: 500, 7: 400, 8: 110})

    await home.enter("Mai 2007;18.000\nJuni 2007;18.200\nJuli 2007;18.900")
    await shows(home, {6: 200, 7: 700, 8: 110})

    await home.enter("Juni 2007;18.200\nJuli 2007;18.950")
    await shows(home, {7: 750, 8: 60})

    await home.reload()
    await home.enter("")
    await shows(home, {8: 10})

    await send(home, meter, 19015)
    await next_hour(home)
    await shows(home, {8: 15})


async def test_an_earlier_change_of_meter_makes_no_bar_of_its_own(home, meter):
    await home.enter("1.6.07 50000\n1.7.07 50300\n1.7.07 18000\n1.8.07 18900")

    await shows(home, {6: 300, 7: 900, 8: 110})


async def test_heat_between_two_bills_goes_by_degree_days(home, meter):
    await home.enter("1.1.2007 13200\n1.6.2007 18900\n1.7.2007 18900\n1.8.2007 18900")

    await shows(home, {1: 1700, 2: 1500, 3: 1300, 4: 800, 5: 400, 8: 110})


async def test_a_refused_text_leaves_the_bars_as_they_were(home, meter):
    await home.enter("Juni 2007;18.500\nJuli 2007;18.900")

    with pytest.raises(ServiceValidationError):
        await home.enter("Juni 2007;18.000\nJuli 2007;19.900")

    await shows(home, {7: 400, 8: 110})


async def test_a_reading_in_an_outage_shares_it_out_anew_until_withdrawn(home, meter):
    await silence(home, meter)
    await skip(home, 20 * DAY)
    meter.frames = [telegram(kwh(19210))]
    await back(home, meter)
    await next_hour(home)
    evenly = {int(month[-2:]): bar for month, bar in (await bars(home)).items()}
    assert sum(evenly.values()) == pytest.approx(210)

    await home.enter("August 2007;19.160")
    await shows(home, {8: 160, 9: 50})

    await home.enter("August 2007;19.060")
    await shows(home, {8: 60, 9: 150})

    await home.enter("")
    await shows(home, evenly)


async def test_readings_that_were_entered_while_the_bus_was_down_get_bars(home, meter):
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    await home.enter("Juni 2007;18.500\nJuli 2007;18.900")

    await start_again(home)

    await shows(home, {7: 400, 8: 110})
