"""False readings are kept from the sensor, and a person settles what they cannot."""

from homeassistant.const import EVENT_STATE_CHANGED
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.mbus.wired_mbus.simulator import ReplayMeter

from .dialog import Dialog
from .home import ENERGY, kwh, standard_meter, telegram


class Glitching(ReplayMeter):
    """A meter whose next answers can be other than its usual one."""

    coming = ()

    def telegram(self, position):
        answer, *self.coming = self.coming or [super().telegram(position)]
        return answer


async def show(home, meter, *values):
    states = []
    for value in values:
        meter.frames = [telegram(kwh(value))]
        await home.update()
        states.append(home.state())
    return states


def used(home):
    (coordinator,) = home.entry.runtime_data.meters.values()
    (book,) = coordinator.meter.books.values()
    return sum(run.values[-1] - run.base for run in book.runs)


@pytest.mark.parametrize("false", [19110, 29010, 18010, 0])
async def test_one_false_answer_is_read_again_before_anyone_sees_it(home, false):
    meter = Glitching([telegram(kwh(19010))])
    await home.start(meter)
    changes = async_capture_events(home.hass, EVENT_STATE_CHANGED)
    home.telegrams_asked()

    meter.coming = [telegram(kwh(false))]
    await show(home, meter, 19012)

    seen = [e.data["new_state"].state for e in changes if e.data["entity_id"] == ENERGY]
    assert (seen, home.telegrams_asked()) == (["19012"], 2)


async def test_second_reads_are_rationed(home):
    meter = standard_meter(kwh(19010))
    await home.start(meter)
    home.telegrams_asked()

    assert set(await show(home, meter, *[0, 19010] * 30)) == {"19010"}
    assert home.telegrams_asked() == 60 + 12


async def test_a_new_meter_at_zero_shows_zero_at_once(home):
    await home.start(standard_meter(kwh(19010)))
    home.bus.meters[:] = [standard_meter(kwh(0), id="87654321")]

    await home.call("replace_meter", id="87654321")

    assert home.state() == "0"


@pytest.mark.parametrize(("answer", "total"), [("was_set", 3), ("counted_on", 12342)])
async def test_a_repair_asks_about_a_counter_that_leapt(home, answer, total):
    meter = standard_meter(kwh(5))
    await home.start(meter)
    assert await show(home, meter, 7, 12346, 12347) == ["7", "7", "12347"]
    await home.reload()

    dialog = await Dialog.repair(home, "total_jumped")
    said = dialog.result["description_placeholders"]
    assert [said[key] for key in ("name", "sensor", "counted", "otherwise")] == [
        "Meter",
        "Energy",
        "1 kWh",
        "12\N{NARROW NO-BREAK SPACE}340 kWh",
    ]
    await dialog.choose(answer)
    await home.reload()

    assert (dialog.shows, home.issues(), used(home)) == ("done", {}, total)


async def test_the_repair_goes_when_the_meter_returns_to_its_track(home):
    meter = standard_meter(kwh(5))
    await home.start(meter)
    await show(home, meter, 12346, 12347)
    dialog = await Dialog.repair(home, "total_jumped")

    await show(home, meter, 8)
    assert not home.issues()
    await dialog.choose("counted_on")

    assert (dialog.shows, used(home)) == ("outdated", 3)


async def test_two_leaps_are_two_questions(home):
    meter = standard_meter(kwh(5))
    await home.start(meter)
    await show(home, meter, 5000, 5001, 90000, 90001)

    dialog = await Dialog.repair(home, "total_jumped")
    await dialog.choose("counted_on")
    assert dialog.shows == "one_more"
    dialog = await Dialog.repair(home, "total_jumped")
    await dialog.choose("was_set")

    assert (home.issues(), used(home)) == ({}, 4997)
