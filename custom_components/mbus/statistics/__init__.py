"""Keep the long-term statistics of a meter's totals true."""

from homeassistant.components.recorder.const import DOMAIN as RECORDER
from homeassistant.core import callback

from .keeper import Keeper
from .source import RecordedMeter


@callback
def async_attach_statistics(source: RecordedMeter) -> Keeper | None:
    """Start what needs the recorder. Without it, all else still works."""
    return Keeper(source) if RECORDER in source.hass.config.components else None
