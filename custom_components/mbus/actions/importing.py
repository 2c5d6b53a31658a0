"""The action that imports a meter's past."""

from collections.abc import Mapping
from dataclasses import asdict
from math import isfinite
from typing import Any

from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.helpers import config_validation as cv
import voluptuous as vol

from ..coordinator import MeterCoordinator
from ..messages.errors import invalid, translating
from ..statistics.history import PastPrice, async_import_history
from ..statistics.keeper import Keeper
from ..statistics.ledger import has_recorder
from .statement import as_moment


def _price(value: Any) -> float:
    if isinstance(value, bool) or not isfinite(number := vol.Coerce(float)(value)):
        raise vol.Invalid("expected a number, such as 0.12")
    return float(number)


IMPORT_FIELDS = {
    vol.Optional("estimate", default=False): cv.boolean,
    vol.Optional("price"): _price,
    vol.Optional("start"): as_moment,
    vol.Optional("end"): as_moment,
    vol.Optional(ATTR_ENTITY_ID): cv.entity_id,
}


async def async_import_past(
    coordinator: MeterCoordinator, keeper: Keeper | None, data: Mapping[str, Any]
) -> dict[str, Any]:
    """Read all that the meter has stored, and put it into the statistics."""
    if keeper is None:
        if has_recorder(coordinator.hass):
            raise invalid("recorder_changed")
        raise invalid("no_recorder")
    if not coordinator.settings.write_statistics:
        raise invalid("statistics_off")
    applies_to = [data.get(name) for name in ("start", "end", ATTR_ENTITY_ID)]
    price = PastPrice(data["price"], *applies_to) if "price" in data else None
    if price is None and any(applies_to):
        raise invalid("dates_need_price")
    with translating():
        readout = await coordinator.async_read_all(history=True)
        if readout.failure:
            raise readout.failure
    coordinator.meter.totals.take_past(coordinator.meter.past(), asked=True)
    coordinator.async_books_changed()
    report = await async_import_history(keeper, estimate=data["estimate"], price=price)
    return asdict(report)
