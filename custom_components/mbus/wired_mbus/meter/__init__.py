"""One meter over time, and what an application needs beside `wired_mbus` to show it.

This is the integration's second and last way into the library. It is internal.
"""

from ..dumps.diagnostics import FORMAT as DIAGNOSTICS_FORMAT
from ..link import urls
from ..link.frames import ANY_METER, BAUD_RATES, DEFAULT_BAUD, MAX_PRIMARY
from ..link.wakeup import NEED_A_BUTTON
from ..makes import COMMANDS
from ..makes.commands import Command, Setting
from ..makes.loading import Definitions, load_definitions
from ..makes.requests import Interval
from ..makes.terms import Kind
from ..master.masks import PLACEHOLDER_IDS
from ..master.scan import COMMON_BAUD_RATES
from ..readout.channel import Channel
from ..readout.labels import SENSOR_NAMES, Label
from ..readout.report import meter_json, plain
from ..readout.roles import OWN_NAME
from ..readout.summary import Summary, summary
from .digest import Past
from .layout import ADDRESS, CLOCK, FAULTS
from .meter import Meter, Write
from .poll import Poll
from .state import parse_time
from .steps import Cause, Count, Step
from .supplies import supply_of
from .totals import Total, Totals, counted_after_fall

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
    "NEED_A_BUTTON",
    "OWN_NAME",
    "PLACEHOLDER_IDS",
    "SENSOR_NAMES",
    "Cause",
    "Channel",
    "Command",
    "Count",
    "Definitions",
    "Interval",
    "Kind",
    "Label",
    "Meter",
    "Past",
    "Poll",
    "Setting",
    "Step",
    "Summary",
    "Total",
    "Totals",
    "Write",
    "counted_after_fall",
    "load_definitions",
    "meter_json",
    "parse_time",
    "plain",
    "summary",
    "supply_of",
    "urls",
]
