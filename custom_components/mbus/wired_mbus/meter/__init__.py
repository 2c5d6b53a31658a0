"""One meter over time, and what an application needs beside `wired_mbus` to show it.

This is the integration's second and last way into the library. It is internal.
"""

from ..dumps.diagnostics import FORMAT as DIAGNOSTICS_FORMAT
from ..link import urls
from ..link.frames import ANY_METER, BAUD_RATES, DEFAULT_BAUD, MAX_PRIMARY
from ..makes import COMMANDS
from ..makes.commands import Command, Setting
from ..master.scan import COMMON_BAUD_RATES
from ..readout.channels import Channel, Kind
from ..readout.names import is_ordinary
from ..readout.report import meter_json, plain
from ..records.vif import MEASUREMENTS, TOTALS
from .archive import Past
from .introduction import first_look, is_encrypted
from .layout import ADDRESS, CLOCK, FAULTS
from .meter import Meter, Write
from .poll import Poll
from .totals import Correction, Totals

__all__ = [
    "ADDRESS",
    "ANY_METER",
    "BAUD_RATES",
    "CLOCK",
    "COMMANDS",
    "COMMON_BAUD_RATES",
    "DEFAULT_BAUD",
    "DIAGNOSTICS_FORMAT",
    "FAULTS",
    "MAX_PRIMARY",
    "MEASUREMENTS",
    "TOTALS",
    "Channel",
    "Command",
    "Correction",
    "Kind",
    "Meter",
    "Past",
    "Poll",
    "Setting",
    "Totals",
    "Write",
    "first_look",
    "is_encrypted",
    "is_ordinary",
    "meter_json",
    "plain",
    "urls",
]
