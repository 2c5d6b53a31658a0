"""The forms, and what their input means."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
import re
from typing import Any

from homeassistant.const import (
    CONF_ADDRESS,
    CONF_DEVICE,
    CONF_HOST,
    CONF_ID,
    CONF_METHOD,
    CONF_PORT,
    CONF_TIMEOUT,
    CONF_URL,
)
from homeassistant.data_entry_flow import section
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.selector import (
    BooleanSelector,
    DateSelector,
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    SelectOptionDict,
    Selector,
    SerialPortSelector,
    TextSelector,
    selector,
)
import voluptuous as vol

from ..config.settings import MeterSettings, check_address, tidy_id
from ..const import (
    CONF_BAUD_RATE,
    CONF_BILLING_YEAR_START,
    CONF_IMPORT_HISTORY,
    CONF_INTERVAL,
    CONF_RESET,
    CONF_STANDARD_TIME,
    CONF_WAKE_UP,
    CONF_WAKE_UP_BYTE,
    CONF_WAKE_UP_COUNT,
    CONF_WAKE_UP_PARITY,
    CONF_WAKE_UP_PAUSE,
    CONF_WRITE_STATISTICS,
    CUSTOM,
    DEFAULT_INTERVAL,
    MIN_INTERVAL,
    NO_SUBCODE,
    NONE,
)
from ..wired_mbus import WAKE_UPS
from ..wired_mbus.meter import BAUD_RATES, DEFAULT_BAUD, urls

OPTICAL = "optical"
ADVANCED = "advanced"
METER, METERS = "meter", "meters"
SEARCH, THOROUGH, MANUAL = "search", "thorough", "manual"

_RESETS = (NONE, NO_SUBCODE, "00", "50")
_RESET_SUBCODE = "reset_subcode"
_HEX_BYTE = re.compile("[0-9a-fA-F]{2}")
# An ID that is typed as an address must reach us, to get its own sentence.
_LARGEST_ID = 99_999_999
_MAX_INTERVAL = 7 * 86400


class FormError(ServiceValidationError):
    """A refusal that only a form can meet."""

    def __init__(self, key: str, **placeholders: str) -> None:
        super().__init__(translation_key=key, translation_placeholders=placeholders)


def _number(
    lowest: float, highest: float, unit: str = "", step: float = 1
) -> NumberSelector:
    config = NumberSelectorConfig(
        min=lowest, max=highest, step=step, mode=NumberSelectorMode.BOX
    )
    if unit:
        config["unit_of_measurement"] = unit
    return NumberSelector(config)


def choice(options: Iterable[object], **config: Any) -> Selector[Any]:
    """Offer options, by default in a dropdown. `config` is the select selector's."""
    return selector({"select": {"options": list(options), "mode": "dropdown"} | config})


def listed(labels: Mapping[str, str], *, multiple: bool = False) -> Selector[Any]:
    """Offer options whose names we give."""
    options = [SelectOptionDict(value=key, label=text) for key, text in labels.items()]
    return choice(options, multiple=multiple, mode="list")


def _folded(key: str, fields: dict[Any, Any]) -> dict[Any, Any]:
    return {vol.Optional(key): section(vol.Schema(fields), {"collapsed": True})}


_METHOD_FIELD = {
    vol.Required(CONF_METHOD, default=SEARCH): choice(
        [SEARCH, THOROUGH, MANUAL], translation_key=CONF_METHOD, mode="list"
    )
}
_PORT_FIELDS: dict[str, dict[Any, Any]] = {
    "serial": {vol.Required(CONF_DEVICE): SerialPortSelector()},
    "gateway": {
        vol.Required(CONF_HOST): TextSelector(),
        vol.Required(CONF_PORT, default=10001): _number(1, 65535),
        vol.Required("protocol", default="socket"): choice(
            ["socket", "rfc2217"], translation_key="protocol"
        ),
    },
    "url": {vol.Required(CONF_URL): TextSelector()},
}
PORT_KINDS = list(_PORT_FIELDS)
_CUSTOM_WAKE_UP: dict[str, tuple[Any, Any]] = {
    CONF_WAKE_UP_BYTE: ("55", TextSelector()),
    CONF_WAKE_UP_COUNT: (528, _number(1, 2000)),
    CONF_WAKE_UP_PARITY: (False, BooleanSelector()),
    CONF_WAKE_UP_PAUSE: (60, _number(0, 5000, "ms")),
}
_OPTICAL_SECTION = _folded(
    OPTICAL,
    {
        vol.Optional(CONF_WAKE_UP, default=NONE): choice(
            [NONE, *WAKE_UPS, CUSTOM], translation_key=CONF_WAKE_UP
        ),
        **{
            vol.Optional(key, default=default): field
            for key, (default, field) in _CUSTOM_WAKE_UP.items()
        },
    },
)
_INTERVAL_FIELD = {
    vol.Required(CONF_INTERVAL, default=DEFAULT_INTERVAL): _number(
        MIN_INTERVAL, _MAX_INTERVAL, "s"
    )
}
_IMPORT_FIELD = {vol.Required(CONF_IMPORT_HISTORY, default=True): BooleanSelector()}
_ADDRESS_FIELDS = {
    vol.Optional(CONF_ADDRESS): _number(0, _LARGEST_ID),
    vol.Optional(CONF_ID): TextSelector(),
    vol.Required(CONF_BAUD_RATE, default=str(DEFAULT_BAUD)): choice(
        map(str, BAUD_RATES)
    ),
}
_ADVANCED_SECTION = _folded(
    ADVANCED,
    {
        vol.Optional(CONF_TIMEOUT): _number(0.01, 30, "s", 0.01),
        # A select that also takes typed values shows its value, not its translation.
        vol.Optional(CONF_RESET, default=NONE): choice(
            [*_RESETS, CUSTOM], translation_key=CONF_RESET
        ),
        vol.Optional(_RESET_SUBCODE): TextSelector(),
        vol.Optional(CONF_STANDARD_TIME, default=False): BooleanSelector(),
        vol.Optional(CONF_WRITE_STATISTICS, default=True): BooleanSelector(),
        vol.Optional(CONF_BILLING_YEAR_START): DateSelector(),
    },
)

NEW_METER = vol.Schema(
    {**_ADDRESS_FIELDS, **_INTERVAL_FIELD, **_IMPORT_FIELD, **_ADVANCED_SECTION}
)
KNOWN_METER = vol.Schema(
    {
        **_ADDRESS_FIELDS,
        **_INTERVAL_FIELD,
        vol.Optional(CONF_IMPORT_HISTORY): BooleanSelector(),
        **_ADVANCED_SECTION,
    }
)
METHOD = vol.Schema(_METHOD_FIELD)
CONFIRM = vol.Schema({})
SUCCESSOR = vol.Schema(_ADDRESS_FIELDS)
INTERVAL = vol.Schema(_INTERVAL_FIELD)


def port_form(kind: str, *, new: bool) -> vol.Schema:
    """Ask for a port, and for a new bus how to find its meters."""
    return vol.Schema(
        {**_PORT_FIELDS[kind], **(_METHOD_FIELD if new else {}), **_OPTICAL_SECTION}
    )


def port_data(entered: Mapping[str, Any]) -> dict[str, Any]:
    """Turn any of the port forms into an entry's data."""
    if CONF_HOST in entered:
        host = entered[CONF_HOST].strip().strip("[]")
        if re.search(r"[\s,]", host):
            raise FormError("host_spelling")
        if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*(:[0-9a-fA-F]*){2,}", host):
            raise FormError("invalid_host")
        host = f"[{host}]" if ":" in host else host
        url = f"{entered['protocol']}://{host}:{int(entered[CONF_PORT])}"
    else:
        url = (entered.get(CONF_DEVICE) or entered.get(CONF_URL, "")).strip()
    optical = entered.get(OPTICAL, {})
    data = {CONF_DEVICE: url, CONF_WAKE_UP: optical.get(CONF_WAKE_UP, NONE)}
    if data[CONF_WAKE_UP] == CUSTOM:
        if not _HEX_BYTE.fullmatch(optical[CONF_WAKE_UP_BYTE]):
            raise FormError("invalid_byte")
        data |= {key: optical[key] for key in _CUSTOM_WAKE_UP}
    return data


def port_input(data: Mapping[str, Any]) -> dict[str, Any]:
    """Fill the port forms from an entry's data."""
    url = data[CONF_DEVICE]
    optical = {key: value for key, value in data.items() if key != CONF_DEVICE}
    entered = {CONF_URL: url, OPTICAL: optical}
    if match := re.fullmatch(r"(socket|rfc2217)://([^@/?]+):(\d+)", url):
        entered |= {"protocol": match[1], CONF_HOST: match[2], CONF_PORT: int(match[3])}
    elif not urls.is_network(url) or urls.scheme(url) == "esphome-hass":
        entered[CONF_DEVICE] = url
    return entered


def successor_form(labels: Mapping[str, str]) -> vol.Schema:
    """Offer the meters found, to choose one."""
    return vol.Schema({vol.Required(METER): listed(labels)})


def tick_form(labels: Mapping[str, str], *, new: bool) -> vol.Schema:
    """Offer meters, all ticked, with an interval. New ones may import their past."""
    meters = {vol.Required(METERS, default=list(labels)): listed(labels, multiple=True)}
    return vol.Schema({**meters, **_INTERVAL_FIELD, **(_IMPORT_FIELD if new else {})})


def with_polling(settings: MeterSettings, entered: Mapping[str, Any]) -> MeterSettings:
    """Take the fields that all meter forms have."""
    return replace(
        settings,
        interval=int(entered.get(CONF_INTERVAL, settings.interval)),
        import_history=entered.get(CONF_IMPORT_HISTORY, settings.import_history),
    )


def meter_settings(entered: Mapping[str, Any], base: MeterSettings) -> MeterSettings:
    """Turn a meter form into settings. `base` holds what is known already."""
    advanced, address = entered.get(ADVANCED, {}), entered.get(CONF_ADDRESS)
    label = tidy_id(entered.get(CONF_ID, ""))
    reset = advanced.get(CONF_RESET, NONE)
    kept = None if ADVANCED in entered else base.billing_year_start
    year_start = advanced.get(CONF_BILLING_YEAR_START, kept)
    if reset == CUSTOM:
        reset = advanced.get(_RESET_SUBCODE, "").strip()
        if not _HEX_BYTE.fullmatch(reset):
            raise FormError("invalid_byte")
    check_address(address)
    if address is not None and address != int(address):
        raise FormError("invalid_address")
    if base.id and label and label != base.id:
        raise FormError("wrong_meter")
    return replace(
        with_polling(base, entered),
        address=None if address is None else int(address),
        id=label or base.id,
        baud_rate=int(entered[CONF_BAUD_RATE]),
        timeout=advanced.get(CONF_TIMEOUT),
        reset=reset,
        standard_time=advanced.get(CONF_STANDARD_TIME, False),
        write_statistics=advanced.get(CONF_WRITE_STATISTICS, base.write_statistics),
        billing_year_start=year_start and cv.date(year_start).isoformat(),
    )


def meter_input(settings: MeterSettings) -> dict[str, Any]:
    """Fill the meter form from stored settings."""
    data = {key: value for key, value in settings.data.items() if value is not None}
    if settings.reset not in _RESETS:
        data |= {CONF_RESET: CUSTOM, _RESET_SUBCODE: settings.reset}
    return data | {CONF_BAUD_RATE: str(settings.baud_rate), ADVANCED: dict(data)}
