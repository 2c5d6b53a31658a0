"""What the flows tell a newcomer, and meters that look alike."""

import pytest

from custom_components.mbus.wired_mbus.simulator import Quirks, ReplayMeter

from .dialog import Dialog
from .home import kwh, standard_meter, telegram

MULTICAL_601, MULTICAL_302 = 0x08, 0x30
WATER = "04 13 40 E2 01 00"  # 123.456 m3


def meter(records, address, quirks=None, **header):
    frames = [telegram(records, **header)]
    return ReplayMeter(frames, address=address, quirks=quirks or Quirks())


async def search(home, *meters, wait=True, **changes):
    dialog = await Dialog.add_bus(home, "url")
    await dialog.submit(url=await home.serve(*meters), wait=wait, **changes)
    return dialog


def totals(home):
    states = home.hass.states.async_all("sensor")
    return sorted(
        s.state
        for s in states
        if s.attributes.get("device_class") == "energy"
        and "state_class" in s.attributes
    )


@pytest.mark.parametrize(
    ("language", "offered"),
    [
        ("en", "Multical 601, heat, 37\u202f351 kWh|Kamstrup, water, 123.45 m³"),
        ("de", "Multical 601, Wärme, 37\u202f351 kWh|Kamstrup, Wasser, 123.45 m³"),
        ("sv", "Multical 601, heat, 37\u202f351 kWh|Kamstrup, water, 123.45 m³"),
    ],
)
async def test_the_list_shows_what_each_display_shows(home, language, offered):
    await home.hass.config.async_update(language=language)

    dialog = await search(
        home,
        meter(kwh(37351), 1, id="06855817", version=MULTICAL_601),
        meter(WATER, 2, id="20000002", medium=0x07),
    )

    heat, water = offered.split("|")
    assert dialog.offered == [f"{heat}, ID 06855817", f"{water}, ID 20000002"]


async def test_the_search_says_how_it_stands(home):
    dialog = await search(home, meter(kwh(5), 1), wait=False)
    said = []
    while await dialog.refresh(wait=False) == "search":
        said.append(dialog.says.partition("\n")[0])
        await home.time.advance(0.2)

    assert said[0] == "Searching at 2400 baud. Meters found so far: 0"
    assert "Searching at 9600 baud. Meters found so far: 1" in said


async def test_the_flow_ends_with_what_goes_where_in_the_dashboard(home):
    dialog = await search(
        home,
        meter(kwh(5), 1, id="10000001"),
        meter(WATER, 2, id="20000002", medium=0x07),
        meter(kwh(7), 3, id="30000003", medium=0x02),
        meter("02 65 34 08", 4, id="40000004", medium=0x1B),
    )

    assert await dialog.submit() == "done"

    heat, water, power = dialog.says.splitlines()[4:7]
    assert heat.startswith("| Gas consumption")
    assert heat.endswith("| Kamstrup 10000001 **Energy** |")
    assert water == "| Water consumption | Kamstrup 20000002 **Volume** |"
    assert power.startswith("| Electricity grid")
    assert power.endswith("| Kamstrup 30000003 **Energy** |")


async def test_last_read_is_off_for_a_new_meter(home):
    await home.start(standard_meter(kwh(5)))

    assert home.entities()["sensor.meter_last_read"].disabled


@pytest.mark.parametrize("then", [300, 3600])
async def test_a_short_interval_is_questioned_for_a_rationing_meter_alone(home, then):
    dialog = await search(
        home,
        meter(kwh(5), 1, id="10000001", version=MULTICAL_302),
        meter(kwh(6), 2, id="20000002"),
    )

    assert await dialog.submit(interval=300) == "interval"
    assert "wear it out | **Multical 302 10000001**: 3600 s" in dialog.says
    assert "20000002" not in dialog.says
    assert await dialog.submit(interval=then) == "done"

    assert [s.data["interval"] for s in home.entry.subentries.values()] == [then, 300]


async def test_reconfiguring_questions_a_new_short_interval_only(home):
    await home.start(standard_meter(kwh(5), version=MULTICAL_302))

    dialog = await Dialog.reconfigure_meter(home)
    assert await dialog.submit() == "reconfigure_successful"
    dialog = await Dialog.reconfigure_meter(home)
    assert await dialog.submit(interval=60) == "interval"
    assert await dialog.submit() == "reconfigure_successful"
    assert home.subentry().data["interval"] == 60


@pytest.mark.parametrize(
    "twin",
    [{}, {"medium": 0x0A}, {"id": "00000001", "quirks": Quirks(no_secondary=True)}],
    ids=["same identity", "other medium", "no selection"],
)
async def test_look_alikes_become_separate_devices(home, twin):
    dialog = await search(
        home,
        meter(kwh(111), 1, id="00000000"),
        meter(kwh(222), 2, **{"id": "00000000"} | twin),
    )

    assert len(set(dialog.offered)) == 2
    assert await dialog.submit() == "done"
    await home.reload()

    assert totals(home) == ["111", "222"]
    assert len({subentry.title for subentry in home.entry.subentries.values()}) == 2


@pytest.mark.parametrize("way", ["search", "meter"])
async def test_a_twin_that_comes_later_gets_the_number(home, way):
    await home.start(meter(kwh(111), 2, id="00000000"))
    home.bus.meters.append(meter(kwh(222), 1, id="00000000"))

    dialog = await Dialog.add_meter(home)
    await dialog.choose(way)
    assert await dialog.submit(**{"address": 1} if way == "meter" else {}) == "done"

    assert {s.unique_id: s.data["address"] for s in home.entry.subentries.values()} == {
        "KAM-00000000-04": 2,
        "KAM-00000000-04-2": 1,
    }
    assert (home.state(), totals(home)) == ("111", ["111", "222"])


async def test_a_meter_that_was_moved_is_not_its_own_twin(home):
    await home.start(moved := meter(kwh(111), 1))
    moved.address = 2

    dialog = await Dialog.add_meter(home)

    assert await dialog.choose("search") == "retry: nothing_new"
