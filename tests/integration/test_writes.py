"""Writing to a meter from Home Assistant: actions, entities, checks and refusals."""

from datetime import datetime, timedelta

from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.util import dt as dt_util
import pytest
import voluptuous as vol

from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.simulator import Sensus, Supercal

from .dialog import Dialog
from .home import kwh, standard_meter
from .texts import fails_with

ADDRESS = "number.meter_primary_address"
HOURS = "number.meter_running_hours"
INDEX = "number.meter_index_telegram"
BAUD = "select.meter_baud_rate"
SET_CLOCK = "button.meter_set_clock"
READ_NOW = "button.meter_read_now"
DEVIATION = "sensor.meter_clock_deviation"

# Each action's data, and its CI and records as the Supercal's specification has them.
WRITES = {
    "set_address": ({"address": 17}, "51 01 7A 11"),
    "set_baud_rate": ({"baud_rate": "9600"}, "BD"),
    "set_id": ({"id": "00471108"}, "51 0C 79 08 11 47 00"),
    "set_clock": ({"time": "2031-03-09 14:05:10"}, "51 04 6D 05 0E E9 33"),
    "reset_application": ({"subcode": 0x50}, "50 50"),
    "write_records": ({"records": "03 22 E8 03 00"}, "51 03 22 E8 03 00"),
    "set_running_hours": ({"hours": 1000}, "51 03 22 E8 03 00"),
    "set_index_telegram": ({"telegram": 1}, "51 01 FF 08 01"),
    "select_telegram": ({"telegram": "4"}, "51 01 FF 09 04"),
    "deselect_telegram": ({"telegram": 3}, "51 01 FF 0A 03"),
}
# A reset leaves nothing that could be read back.
VISIBLE = [action for action in WRITES if action != "reset_application"]

either_way = pytest.mark.parametrize("address", [5, None], ids=["primary", "by_id"])


def supercal(**settings):
    return Supercal(address=5, now=dt_util.now, selected_frames=range(4), **settings)


def commands(home):
    """Return the address and content of each command that was sent."""
    return {
        (request.address, bytes([request.ci, *request.data]).hex(" ").upper())
        for request in home.bus.requests
        if isinstance(request, LongFrame) and request.ci != 0x52
    }


def controls(home):
    return {key for key in home.entities() if "sensor" not in key.partition(".")[0]}


async def operate(home, entity_id, value=None, context=None):
    """Set a number, choose an option or press a button."""
    domain = entity_id.partition(".")[0]
    action, data = {
        "number": ("set_value", {"value": value}),
        "select": ("select_option", {"option": value}),
        "button": ("press", {}),
    }[domain]
    await home.hass.services.async_call(
        domain, action, {"entity_id": entity_id, **data}, blocking=True, context=context
    )
    await home.settle()


@either_way
@pytest.mark.parametrize("action", WRITES)
async def test_each_write_is_sent_as_specified_and_checked(home, action, address):
    await home.start(supercal(), address=address)
    data, sent = WRITES[action]
    assert not commands(home)

    assert await home.call(action, **data) == {"verified": action in VISIBLE}

    assert commands(home) == {(address or 253, sent)}
    assert home.state("binary_sensor.meter_problem") == "off"
    assert home.state("sensor.meter_failed_reads") == "0"


@either_way
@pytest.mark.parametrize("action", VISIBLE)
async def test_a_lost_acknowledgement_does_not_fail_a_write(home, action, address):
    await home.start(supercal(on_write="lose_ack"), address=address)

    assert await home.call(action, **WRITES[action][0]) == {"verified": True}
    assert float(home.state()) > 0


@either_way
@pytest.mark.parametrize("action", VISIBLE)
@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"on_write": "refuse"}, "write_refused"),
        ({"on_write": "ignore"}, "write_ignored"),
        ({"write_protected": True}, "write_protected"),
    ],
    ids=["refuse", "ignore", "protected"],
)
async def test_a_write_that_is_not_taken_says_where_the_meter_is(
    home, action, address, settings, error
):
    await home.start(supercal(**settings), address=address)
    before = home.subentry().data

    with fails_with(error, "address 5" if address else "ID 53100001", "2400 baud"):
        await home.call(action, **WRITES[action][0])

    await home.update()
    assert home.subentry().data == before
    assert (home.state(ADDRESS), home.state(BAUD)) == ("5", "2400")


@pytest.mark.parametrize(
    ("on_write", "error"),
    [("refuse", "write_refused"), ("lose_ack", "write_unconfirmed")],
)
async def test_a_reset_can_fail_too(home, on_write, error):
    await home.start(supercal(on_write=on_write))

    with fails_with(error, "address 5"):
        await home.call("reset_application")

    assert commands(home) == {(5, "50")}


async def test_a_value_that_the_meter_does_not_report_is_not_called_verified(home):
    await home.start(standard_meter(kwh(5)))

    assert await home.call("set_clock") == {"verified": False}


async def test_all_telegrams_can_be_selected_and_deselected(home):
    meter = supercal()
    await home.start(meter)
    few = home.entities().keys()

    await home.call("select_telegram", telegram="all")
    assert len(meter.selected_frames) == 108
    assert home.entities().keys() > few

    await home.call("deselect_telegram", telegram="all")
    assert not meter.selected_frames
    assert float(home.state()) > 0


@either_way
@pytest.mark.parametrize("index", [10, 106, 107])
async def test_an_index_telegram_can_always_be_taken_back(home, address, index):
    meter = Supercal(
        address=5, now=dt_util.now, selected_frames=[0, 1, 2, 10, 106, 107]
    )
    await home.start(meter, address=address)

    await home.call("set_index_telegram", telegram=index)
    await home.call("set_index_telegram", telegram=0)

    assert meter.index_telegram == 0
    assert float(home.state()) > 0


@pytest.mark.parametrize(
    ("action", "number"), [("set_index_telegram", 106), ("deselect_telegram", 0)]
)
async def test_a_supercal_that_no_longer_sends_its_id_stays_in_reach(
    home, action, number
):
    await home.start(
        Supercal(address=5, now=dt_util.now, selected_frames=[0, 106, 107])
    )
    # Frame 106 has the fabrication number, which from now on differs from the ID.
    await home.call("set_id", id="00471108")

    await home.call(action, telegram=number)
    await home.reload()

    assert home.subentry().data["address"] == 5
    assert home.device().serial_number == "00471108"
    assert float(home.state()) > 0
    assert not home.issues()


@pytest.mark.parametrize(
    ("action", "data", "error", "words"),
    [
        ("set_address", {"address": 251}, "out_of_range", "0 to 250, not 251"),
        ("set_address", {"address": -1}, "out_of_range", "not -1"),
        ("set_baud_rate", {"baud_rate": 1234}, "invalid_baud", "1234 baud"),
        ("set_id", {"id": "1234"}, "invalid_id", "not 1234"),
        ("set_id", {"id": "1234567F"}, "invalid_id", "not 1234567F"),
        ("set_clock", {"time": "1970-01-01 00:00"}, "out_of_range", "not 1970"),
        ("set_clock", {"time": "0001-01-01T00:00+10:00"}, "out_of_range", "not 1"),
        ("reset_application", {"subcode": 256}, "out_of_range", "0 to 255"),
        ("write_records", {"records": ""}, "out_of_range", "not 0"),
        ("write_records", {"records": "04 6D 00"}, "invalid_records", "whole"),
        ("write_records", {"records": "01 7A 09"}, "records_move_meter", "address"),
        ("set_running_hours", {"hours": 2**23}, "out_of_range", "8388607"),
        ("set_index_telegram", {"telegram": 108}, "out_of_range", "0 to 107"),
        ("select_telegram", {"telegram": 255}, "out_of_range", "0 to 107"),
    ],
)
async def test_a_bad_value_never_reaches_the_wire(home, action, data, error, words):
    await home.start(supercal())
    home.bus.requests.clear()

    with fails_with(error, words, kind=ServiceValidationError):
        await home.call(action, **data)

    assert not home.bus.requests


@pytest.mark.parametrize(
    ("action", "data"),
    [
        ("set_address", {}),
        ("set_address", {"address": 1.5}),
        ("set_address", {"address": True}),
        ("set_address", {"address": "nan"}),
        ("set_address", {"address": 10**400}),
        ("set_clock", {"time": "noon"}),
        ("write_records", {"records": 322}),
        ("write_records", {"records": "03 2"}),
        ("deselect_telegram", {"telegram": None}),
        ("deselect_telegram", {"telegram": ""}),
    ],
)
async def test_a_value_of_the_wrong_kind_is_refused(home, action, data):
    await home.start(standard_meter(kwh(5)))

    with pytest.raises(vol.Invalid):
        await home.call(action, **data)

    assert not commands(home)


async def test_what_a_make_cannot_do_is_not_sent(home, pollucom):
    await home.start(supercal(), pollucom)

    with fails_with("invalid_baud", "300, 2400, 4800, 9600"):
        await home.call("set_baud_rate", baud_rate=1200)
    for action in ("set_running_hours", "set_index_telegram", "select_telegram"):
        with fails_with("not_supported"):
            await home.call(action, "Meter 2", **WRITES[action][0])

    assert not commands(home)


async def test_nothing_is_written_to_a_silent_or_different_meter(home):
    await home.start(standard_meter(kwh(5)))

    home.bus.meters = []
    with fails_with("no_answer"):
        await home.call("set_clock")
    home.bus.meters = [standard_meter(kwh(5), id="99990000")]
    with fails_with("wrong_meter", "99990000", "12345678"):
        await home.call("set_clock")

    assert not commands(home)


async def test_address_254_is_written_to_only_while_the_meter_is_alone(home):
    meter = supercal()
    await home.start(meter, address=254)
    await home.call("set_address", address=6)
    assert (meter.address, home.subentry().data["address"]) == (6, 254)

    home.bus.meters.append(Sensus(address=7, baud=9600))
    dialog = await Dialog.add_meter(home)
    await dialog.choose("meter")
    await dialog.submit(address=7, baud_rate="9600")
    await home.reload()
    home.bus.requests.clear()

    for action, (data, _) in WRITES.items():
        with fails_with("shared_bus", kind=ServiceValidationError):
            await home.call(action, **data)
    assert not home.bus.requests


async def test_a_raw_gateway_takes_no_baud_rate(home):
    await home.start(supercal(), raw_tcp=True)

    with fails_with("baud_fixed", "raw TCP", kind=ServiceValidationError):
        await home.call("set_baud_rate", baud_rate=9600)

    assert not commands(home)
    assert BAUD not in home.entities()


async def test_the_baud_rate_goes_when_the_bus_moves_to_a_raw_gateway(home):
    await home.start(supercal())
    before = home.entities().keys()

    dialog = await Dialog.reconfigure_bus(home, "url")
    await dialog.submit(url=await home.serve(raw_tcp=True))

    assert before - home.entities().keys() == {BAUD}
    assert home.hass.states.get(BAUD) is None


async def test_only_administrators_write(
    home, hass_admin_user, hass_read_only_user, entity_registry_enabled_by_default
):
    await home.start(supercal())
    # An ordinary user, who may control every entity.
    hass_read_only_user.mock_policy({"entities": True})
    user = Context(user_id=hass_read_only_user.id)
    admin = Context(user_id=hass_admin_user.id)
    entered = {ADDRESS: 9, HOURS: 9, INDEX: 1, BAUD: "9600", SET_CLOCK: None}

    for action, (data, _) in WRITES.items():
        with pytest.raises(Unauthorized):
            await home.call(action, context=user, **data)
    for entity_id, value in entered.items():
        with pytest.raises(Unauthorized):
            await operate(home, entity_id, value, user)
    await operate(home, READ_NOW, context=user)
    assert (await home.call("read", context=user))["complete"]
    assert not commands(home)

    await home.call("reset_application", context=admin)
    for entity_id, value in entered.items():
        await operate(home, entity_id, value, admin)
    assert len(commands(home)) == 6


@pytest.mark.parametrize(
    ("zone", "utc", "local", "standard"),
    [
        ("Europe/Berlin", "2027-07-15 10:00", "2027-07-15 12:00", "2027-07-15 11:00"),
        ("Europe/Berlin", "2027-01-15 23:30", "2027-01-16 00:30", "2027-01-16 00:30"),
        ("Europe/Berlin", "2027-10-31 00:30", "2027-10-31 02:30", "2027-10-31 01:30"),
        ("Europe/Dublin", "2027-07-15 10:00", "2027-07-15 11:00", "2027-07-15 10:00"),
        ("Europe/Dublin", "2027-01-15 10:00", "2027-01-15 10:00", "2027-01-15 10:00"),
        (
            "Australia/Sydney",
            "2027-01-15 10:00",
            "2027-01-15 21:00",
            "2027-01-15 20:00",
        ),
        (
            "Australia/Sydney",
            "2027-07-15 10:00",
            "2027-07-15 20:00",
            "2027-07-15 20:00",
        ),
    ],
)
async def test_the_clock_is_set_in_the_homes_time_zone(
    home, freezer, zone, utc, local, standard
):
    await home.hass.config.async_set_time_zone(zone)
    freezer.move_to(utc)
    meter = supercal(clock_offset=timedelta(days=-3))
    await home.start(meter, standard_time=True)

    def shows(text):
        return abs(meter.clock - datetime.fromisoformat(text)) < timedelta(seconds=30)

    await home.call("set_clock", standard_time=False)
    assert shows(local)
    await operate(home, SET_CLOCK)
    assert shows(standard)
    assert abs(float(home.state(DEVIATION))) <= 1


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"time": "2027-07-15 08:00:29"}, "2027-07-15 08:00"),
        ({"time": "2027-12-31 23:59:30"}, "2028-01-01 00:00"),
        ({"time": "2027-07-15 08:00", "standard_time": True}, "2027-07-15 08:00"),
        ({"time": "2027-07-15T08:00Z"}, "2027-07-15 10:00"),
        ({"time": "2027-07-15T08:00Z", "standard_time": True}, "2027-07-15 09:00"),
    ],
)
async def test_the_clock_is_set_to_a_given_time(home, data, expected):
    await home.hass.config.async_set_time_zone("Europe/Berlin")
    meter = supercal()
    await home.start(meter)

    await home.call("set_clock", **data)

    assert f"{meter.clock:%Y-%m-%d %H:%M}" == expected


async def test_a_supercal_has_every_control_with_the_rare_ones_disabled(home):
    await home.start(supercal())

    assert controls(home) == {ADDRESS, HOURS, INDEX, BAUD, SET_CLOCK, READ_NOW}
    entities = [home.entities()[key] for key in controls(home)]
    assert {entity.entity_category for entity in entities} == {"config"}
    assert {entity.entity_id for entity in entities if entity.disabled} == {
        HOURS,
        INDEX,
    }
    assert home.attributes(BAUD)["options"] == ["300", "2400", "4800", "9600"]


async def test_a_plain_meter_has_only_the_controls_that_work(home):
    await home.start(standard_meter(kwh(5) + "03 22 E8 03 00"))

    assert controls(home) == {ADDRESS, BAUD, READ_NOW}
    assert len(home.attributes(BAUD)["options"]) == 8


async def test_an_optical_port_has_no_baud_rate_to_choose(home):
    await home.start(standard_meter(kwh(5)), wake_up="standard")

    assert controls(home) == {ADDRESS, READ_NOW}


@pytest.mark.parametrize(
    ("entity_id", "attribute", "value"),
    [
        (ADDRESS, "address", 17),
        (HOURS, "running_hours", 1000),
        (INDEX, "index_telegram", 1),
        (BAUD, "baud", "9600"),
    ],
)
async def test_an_entity_shows_only_what_the_meter_confirmed(
    home, entity_registry_enabled_by_default, entity_id, attribute, value
):
    meter = supercal(on_write="ignore")
    await home.start(meter)
    before = str(getattr(meter, attribute))
    assert home.state(entity_id) == before

    with fails_with("write_ignored"):
        await operate(home, entity_id, value)
    assert home.state(entity_id) == before

    meter.on_write = "obey"
    await operate(home, entity_id, value)
    assert home.state(entity_id) == str(getattr(meter, attribute)) == str(value)


async def test_a_number_takes_no_fraction(home):
    await home.start(standard_meter(kwh(5)))

    with fails_with("not_whole", "2.5"):
        await operate(home, ADDRESS, 2.5)

    assert not commands(home)


async def test_read_now_works_on_a_silent_meter_and_says_why_it_failed(home):
    meter = standard_meter(kwh(5))
    meter.silent = True
    await home.start(meter)
    assert controls(home) == {READ_NOW}

    with fails_with("no_answer"):
        await operate(home, READ_NOW)

    meter.silent = False
    await operate(home, READ_NOW)
    assert home.state() == "5"
