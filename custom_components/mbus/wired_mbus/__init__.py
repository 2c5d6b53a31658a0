"""A master for wired M-Bus (EN 13757-2 and -3).

The names in `__all__` are the public interface, and keep working in later
releases. Submodules are internal.
"""

from .dumps.dump import Dump, decode
from .errors import (
    AnswerError,
    DecodeError,
    InvalidValueError,
    MBusError,
    PortError,
    WriteError,
    WrongMeterError,
)
from .link.wakeup import WAKE_UPS, WakeUp
from .master.master import Master
from .master.scan import Found, ScanResult, ScanStatus
from .master.target import Target
from .master.writes import WriteResult
from .meter import Meter
from .readout.history import History, history
from .readout.readout import Readout
from .readout.report import history_json, readout_json
from .readout.series import Reading, Series
from .records.header import Identity
from .records.model import Function, Record

__all__ = [
    "WAKE_UPS",
    "AnswerError",
    "DecodeError",
    "Dump",
    "Found",
    "Function",
    "History",
    "Identity",
    "InvalidValueError",
    "MBusError",
    "Master",
    "Meter",
    "PortError",
    "Reading",
    "Readout",
    "Record",
    "ScanResult",
    "ScanStatus",
    "Series",
    "Target",
    "WakeUp",
    "WriteError",
    "WriteResult",
    "WrongMeterError",
    "decode",
    "history",
    "history_json",
    "readout_json",
]
