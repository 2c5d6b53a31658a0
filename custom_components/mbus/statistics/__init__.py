"""A meter's part in the recorder's long-term statistics."""

from homeassistant.components.recorder.const import DOMAIN as RECORDER
from homeassistant.core import callback

from .access import Source
from .corrections import async_watch_corrections
from .history import async_watch_for_first_import


@callback
def async_attach_statistics(meter: Source) -> None:
    """Start what needs the recorder. Without it, all else still works."""
    if RECORDER in meter.hass.config.components:
        meter.on_shutdown += [
            async_watch_corrections(meter),
            async_watch_for_first_import(meter),
        ]
