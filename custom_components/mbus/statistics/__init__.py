"""Keep the long-term statistics of a meter's totals true. `planner.py` says how."""

from homeassistant.core import callback

from .keeper import Keeper
from .ledger import async_is_usable
from .source import RecordedMeter


@callback
def async_attach_statistics(source: RecordedMeter) -> Keeper | None:
    """Start what needs the recorder. Without it, all else still works."""
    return Keeper(source) if async_is_usable(source.hass) else None
