"""One meter over time, and what an application needs beside `wired_mbus` to show it.

This is the integration's second and last way into the library. It is internal.
"""

from ..dumps.diagnostics import FORMAT as DIAGNOSTICS_FORMAT
from ..link import urls
from ..link.frames import ANY_METER, BAUD_RATES, DEFAULT_BAUD, MAX_PRIMARY
from ..link.wakeup import NEED_A_BUTTON
from ..makes import COMMANDS
from ..makes.commands import Command, Setting
from ..makes.dating import moment_of
from ..makes.loading import Definitions, load_definitions
from ..makes.requests import Interval
from ..makes.terms import Kind
from ..master.masks import PLACEHOLDER_IDS
from ..master.reading import first_only
from ..master.scan import COMMON_BAUD_RATES
from ..readout.causes import ALARMS, GENERAL_FAULTS, causes, is_unnamed
from ..readout.channel import Channel
from ..readout.labels import SENSOR_NAMES, Label
from ..readout.report import meter_json, plain, spreadsheet_text
from ..readout.roles import OWN_NAME
from ..readout.summary import Summary, summary
from .billing import (
    MEANS,
    TEMPERATURE_DIFFERENCE,
    YearFigure,
    YearValue,
    year_figures,
    year_values,
)
from .book import (
    FAR_APART,
    ORIGINS,
    Book,
    BookReading,
    Break,
    BreakCause,
    Conflict,
    Origin,
    Site,
    TakingBack,
    share_by_degree_days,
    unit_factor,
)
from .layout import ADDRESS, CLOCK, FAULTS
from .meter import Meter, Write
from .old_totals import totals_as_books
from .poll import Poll
from .preview import has_all_months, has_whole_past, stored_past
from .state import parse_time
from .stored_readings import TRUSTED_DEVIATION, is_misdated
from .supplies import supply_of
from .totals import Totals
from .typed.ordering import TypedReading
from .typed.reader import TypedReadings, read_readings
from .typed.units import convert
from .typed.writing import entered_text, reading_text

__all__ = [
    "ADDRESS",
    "ALARMS",
    "ANY_METER",
    "BAUD_RATES",
    "CLOCK",
    "COMMANDS",
    "COMMON_BAUD_RATES",
    "DEFAULT_BAUD",
    "DIAGNOSTICS_FORMAT",
    "FAR_APART",
    "FAULTS",
    "GENERAL_FAULTS",
    "MAX_PRIMARY",
    "MEANS",
    "NEED_A_BUTTON",
    "ORIGINS",
    "OWN_NAME",
    "PLACEHOLDER_IDS",
    "SENSOR_NAMES",
    "TEMPERATURE_DIFFERENCE",
    "TRUSTED_DEVIATION",
    "Book",
    "BookReading",
    "Break",
    "BreakCause",
    "Channel",
    "Command",
    "Conflict",
    "Definitions",
    "Interval",
    "Kind",
    "Label",
    "Meter",
    "Origin",
    "Poll",
    "Setting",
    "Site",
    "Summary",
    "TakingBack",
    "Totals",
    "TypedReading",
    "TypedReadings",
    "Write",
    "YearFigure",
    "YearValue",
    "causes",
    "convert",
    "entered_text",
    "first_only",
    "has_all_months",
    "has_whole_past",
    "is_misdated",
    "is_unnamed",
    "load_definitions",
    "meter_json",
    "moment_of",
    "parse_time",
    "plain",
    "read_readings",
    "reading_text",
    "share_by_degree_days",
    "spreadsheet_text",
    "stored_past",
    "summary",
    "supply_of",
    "totals_as_books",
    "unit_factor",
    "urls",
    "year_figures",
    "year_values",
]
