"""The actions. Their names, fields and responses are a promise to automations."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any

from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_DEVICE_ID
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.helpers import config_validation as cv, service
import voluptuous as vol

from ..bus import Bus, MBusConfigEntry
from ..config.roster import bus_that_has
from ..config.settings import MeterSettings, tidy_id
from ..const import CONF_BAUD_RATE, CONF_STANDARD_TIME, DOMAIN
from ..coordinator import MeterCoordinator
from ..messages.errors import invalid, translating
from ..wired_mbus import WriteResult, history_json, readout_json
from ..wired_mbus.meter import COMMANDS, COMMON_BAUD_RATES, Command, meter_json
from . import writes
from .entering import ENTER_READINGS, async_enter_readings
from .exchange import async_find_successor, async_replace_meter
from .importing import IMPORT_FIELDS, async_import_past
from .statement import GET_READINGS, async_get_readings

type WriteAction = Callable[
    [MeterCoordinator, Mapping[str, Any]], Awaitable[WriteResult]
]


def _whole(value: Any) -> int:
    number = vol.Coerce(float)(value)
    # YAML reads "on" and "no" as booleans, which would pass for 1 and 0.
    if isinstance(value, bool) or not number.is_integer():
        raise vol.Invalid("expected a whole number")
    return int(number)


def _hex(value: Any) -> bytes:
    # YAML has already mangled digits that it took for a number.
    if not isinstance(value, str):
        raise vol.Invalid('expected hex bytes in quotes, such as "01 7A 05"')
    try:
        return bytes.fromhex(value)
    except ValueError:
        raise vol.Invalid('expected hex bytes, such as "01 7A 05"') from None


def _of_a_make(command: Command) -> tuple[dict[Any, Any], WriteAction]:
    def whole_or_all(value: Any) -> int | None:
        takes_all = command.all_code is not None
        return None if takes_all and value == "all" else _whole(value)

    return (
        {vol.Required(command.field): whole_or_all},
        lambda coordinator, data: writes.async_send_command(
            coordinator, command, data[command.field]
        ),
    )


_NOT_SWITCHED = (
    "The months are left out: this meter has to be switched to send them, which is a "
    "write and takes an administrator."
)
_DEVICE = {
    vol.Required(ATTR_DEVICE_ID): vol.All(
        cv.ensure_list, [cv.string], vol.Length(1, 1, msg="expected one meter")
    )
}
_REPLACEMENT = vol.All(
    vol.Schema(
        {
            **_DEVICE,
            vol.Optional("id"): vol.All(cv.string, tidy_id),
            vol.Optional("address"): _whole,
            vol.Optional(CONF_BAUD_RATE): _whole,
        }
    ),
    cv.has_at_least_one_key("id", "address"),
)

_WRITES: dict[str, tuple[dict[Any, Any], WriteAction]] = {
    "set_address": (
        {vol.Required("address"): _whole},
        lambda coordinator, data: writes.async_set_address(
            coordinator, data["address"]
        ),
    ),
    "set_baud_rate": (
        {vol.Required(CONF_BAUD_RATE): _whole},
        lambda coordinator, data: writes.async_set_baud_rate(
            coordinator, data[CONF_BAUD_RATE]
        ),
    ),
    "set_clock": (
        {
            vol.Optional("time"): cv.datetime,
            vol.Optional(CONF_STANDARD_TIME): cv.boolean,
        },
        lambda coordinator, data: writes.async_set_clock(
            coordinator, data.get("time"), standard_time=data.get(CONF_STANDARD_TIME)
        ),
    ),
    "set_id": (
        {vol.Required("id"): cv.string},
        lambda coordinator, data: writes.async_set_id(coordinator, data["id"].strip()),
    ),
    "reset_application": (
        {vol.Optional("subcode"): _whole},
        lambda coordinator, data: writes.async_write(
            coordinator, lambda m, t, _: m.reset_application(t, data.get("subcode"))
        ),
    ),
    "write_records": (
        {vol.Required("records"): _hex},
        lambda coordinator, data: writes.async_write(
            coordinator, lambda m, t, _: m.write_records(t, data["records"])
        ),
    ),
    **{name: _of_a_make(command) for name, command in COMMANDS.items()},
}


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions. Those that write are for administrators."""
    for name, report in (("read", _async_read), ("get_history", _async_get_history)):
        hass.services.async_register(
            DOMAIN,
            name,
            report,
            vol.Schema(_DEVICE),
            SupportsResponse.ONLY,
        )
    hass.services.async_register(
        DOMAIN,
        "scan",
        _async_scan,
        vol.Schema(
            {
                vol.Required(ATTR_CONFIG_ENTRY_ID): cv.string,
                vol.Optional("method", default="auto"): vol.In(
                    ["auto", "primary", "secondary"]
                ),
                vol.Optional("thorough", default=False): cv.boolean,
                vol.Optional(CONF_BAUD_RATE): _whole,
            }
        ),
        SupportsResponse.ONLY,
    )
    hass.services.async_register(
        DOMAIN, "get_readings", async_get_readings, GET_READINGS, SupportsResponse.ONLY
    )
    register = partial(
        service.async_register_admin_service,
        hass,
        DOMAIN,
        supports_response=SupportsResponse.OPTIONAL,
    )
    register(
        "import_history", _async_import_history, vol.Schema(_DEVICE | IMPORT_FIELDS)
    )
    register("enter_readings", async_enter_readings, ENTER_READINGS)
    register("replace_meter", _async_replace_meter, _REPLACEMENT)
    for name, (fields, write) in _WRITES.items():
        register(name, partial(_async_write, write), vol.Schema(_DEVICE | fields))


def _bus(call: ServiceCall) -> Bus:
    entry: MBusConfigEntry
    _, entry = service.async_get_device_and_config_entry(
        call.hass, DOMAIN, call.data[ATTR_DEVICE_ID][0]
    )
    return entry.runtime_data


def _coordinator(call: ServiceCall) -> MeterCoordinator:
    for coordinator in _bus(call).meters.values():
        if (device := coordinator.device) and device.id in call.data[ATTR_DEVICE_ID]:
            return coordinator
    raise invalid("not_a_meter")


async def _async_read(call: ServiceCall) -> ServiceResponse:
    with translating():
        readout = await _coordinator(call).async_read_all()
    return await call.hass.async_add_executor_job(readout_json, readout)


async def _async_get_history(call: ServiceCall) -> ServiceResponse:
    may_switch = await writes.async_may_write(call.hass, call.context)
    with translating():
        readout = await _coordinator(call).async_read_all(history=may_switch)
    report = await call.hass.async_add_executor_job(history_json, readout)
    if readout.profile.history_switch and not may_switch:
        report |= {"complete": False, "notes": [_NOT_SWITCHED, *report["notes"]]}
    return report


async def _async_replace_meter(call: ServiceCall) -> ServiceResponse:
    coordinator, data = _coordinator(call), call.data
    with translating():
        new = await async_find_successor(
            coordinator, data.get("address"), data.get("id"), data.get(CONF_BAUD_RATE)
        )
        return await async_replace_meter(coordinator, new)


async def _async_scan(call: ServiceCall) -> ServiceResponse:
    entry: MBusConfigEntry = service.async_get_config_entry(
        call.hass, DOMAIN, call.data[ATTR_CONFIG_ENTRY_ID]
    )
    given = call.data.get(CONF_BAUD_RATE)
    wire = entry.runtime_data.wire
    with translating():
        result = await wire.master.scan(
            method=call.data["method"],
            thorough=call.data["thorough"],
            bauds=COMMON_BAUD_RATES if given is None else [given],
        )
    return {
        "meters": [
            meter_json(
                found.identity,
                found.readout.with_definitions(wire.definitions).model or found.model,
                found.address,
            )
            | {
                CONF_BAUD_RATE: found.target.baud,
                "configured": bool(
                    found.identity
                    and bus_that_has(
                        call.hass, entry.entry_id, MeterSettings().at(found.target)
                    )
                ),
            }
            for found in result.meters
        ],
        "unresolved": list(result.unresolved),
        "incomplete": list(result.incomplete),
        "only_ids": result.only_ids,
    }


async def _async_import_history(call: ServiceCall) -> ServiceResponse:
    coordinator = _coordinator(call)
    keeper = _bus(call).keepers.get(coordinator.subentry.subentry_id)
    return await async_import_past(coordinator, keeper, call.data)


async def _async_write(write: WriteAction, call: ServiceCall) -> ServiceResponse:
    return {"verified": (await write(_coordinator(call), call.data)).verified}
