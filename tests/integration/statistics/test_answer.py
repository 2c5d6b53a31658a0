"""What `mbus.import_history` says of what it did, and of what it left out."""

from homeassistant.helpers.translation import async_load_integrations

from ..home import ENERGY, kwh, standard_meter
from .dashboard import bars, next_hour, next_period, with_months


def spans(answer):
    return [(o["reason"], o["start"][:10], o["end"][:10]) for o in answer["left_out"]]


async def test_it_answers_in_the_homes_language(home):
    months = {"2007-07-31": 900, "2007-06-30": 800}
    await home.start(standard_meter(with_months(1000, months)))

    first = await home.call("import_history")
    await home.hass.config.async_update(language="de")
    # A real Home Assistant does this by itself; the tests' does not.
    await async_load_integrations(home.hass, {"mbus"})
    second = await home.call("import_history")

    assert first["summary"] == (
        "Meter Energy: the readings from 2007-06-30 to 2007-07-31 were imported."
    )
    assert second["summary"] == (
        "Meter Energy: Alle gespeicherten Stände sind schon in der Statistik."
    )
    assert second["skipped"] == [{"name": "Energy", "reason": "nothing_older"}]


async def test_a_lone_due_date_is_left_out_until_an_estimate_is_asked_for(home):
    await home.start(standard_meter(with_months(9000, {"2006-12-31": 3000})))
    await next_period(home)

    answer = await home.call("import_history")

    assert answer["skipped"] == [{"name": "Energy", "reason": "too_far_apart"}]
    assert spans(answer) == [("too_far_apart", "2007-01-01", "2007-08-27")]
    assert "Estimate" in answer["summary"]

    answer = await home.call("import_history", estimate=True)

    assert (answer["imported"][0]["entity_id"], answer["left_out"]) == (ENERGY, [])
    assert "estimate" in answer["summary"]
    months = await bars(home)
    assert round(sum(months.values())) == 6000
    assert months["2007-01"] > 10 * months["2007-07"] > 0


async def test_months_before_a_long_gap_are_named_each_time(home):
    months = {"2007-07-31": 900, "2007-01-31": 500, "2006-12-31": 300}
    await home.start(standard_meter(with_months(1000, months)))
    await next_hour(home)

    first, second = await home.call("import_history"), await home.call("import_history")

    assert first["imported"][0]["readings"] == 1
    assert second["skipped"] == [{"name": "Energy", "reason": "too_far_apart"}]
    assert (
        spans(first) == spans(second) == [("too_far_apart", "2007-01-01", "2007-08-01")]
    )


async def test_a_new_meters_own_past_is_said_to_be_left_out(home):
    await home.start(standard_meter(kwh(1000)))
    await next_period(home)
    new = standard_meter(with_months(7000, {"2007-07-31": 6900}), id="87654321")
    home.bus.meters[:] = [new]
    await home.call("replace_meter", id="87654321")

    answer = await home.call("import_history")

    assert answer["skipped"] == [{"name": "Energy", "reason": "other_count"}]


async def test_a_meter_without_a_past_points_to_the_form(home):
    await home.start(standard_meter(kwh(1000)))

    assert "You can enter them" in (await home.call("import_history"))["summary"]
