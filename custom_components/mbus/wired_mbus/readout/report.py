"""Read-outs and histories as plain JSON data. Keys may be added, never changed."""

from datetime import date, time
from decimal import Decimal
import re
from typing import Any

from ..records.header import Identity
from ..records.model import Record, Value
from .history import StoredValue, history
from .readout import Readout
from .verdict import Verdict

Json = dict[str, Any]

# Many JSON libraries, Home Assistant's among them, refuse integers past 64 bits.
_MIN_INT, _MAX_INT = -(2**63), 2**64 - 1

_BEFORE_FORMULA = re.compile(r'(?:^|(?<=;))(?=[ "]*[-=+@])')


def plain(value: Value) -> int | float | str | None:
    """Turn a value into a number or a string."""
    if isinstance(value, Decimal):
        whole = value == value.to_integral_value() and _MIN_INT <= value <= _MAX_INT
        return int(value) if whole else float(value)
    return value.isoformat() if isinstance(value, date | time) else value


def spreadsheet_text(cell: str) -> str:
    """Keep a spreadsheet from running it, also one that splits cells at semicolons."""
    return _BEFORE_FORMULA.sub("'", re.sub(r"\s", " ", cell))


def meter_json(
    identity: Identity | None, model: str | None, address: int | None
) -> Json:
    """Describe a meter."""
    return {
        "id": identity and identity.id,
        "manufacturer": identity and identity.manufacturer,
        "version": identity and identity.version,
        "model": model,
        "medium": identity and identity.medium_name,
        "address": address,
    }


def _heading(readout: Readout) -> Json:
    return {
        "meter": meter_json(readout.identity, readout.model, readout.address),
        "complete": readout.complete,
        "problems": readout.problems,
    }


def _value_json(record: Record) -> Json:
    return {
        "quantity": record.quantity,
        "value": plain(record.value),
        "unit": record.unit,
    }


def _record_json(record: Record, verdict: Verdict) -> Json:
    result: Json = {
        "telegram": record.telegram,
        **_value_json(record),
        "function": record.function.value,
        "storage": record.storage,
        "tariff": record.tariff,
        "subunit": record.subunit,
        "qualifiers": list(record.qualifiers),
        "label": str(verdict.label),
    }
    if record.text is not None:
        result["text"] = record.text
    if (meaning := _value_json(verdict.record)) != _value_json(record):
        result["meaning"] = meaning
    if record.names or record.quantity == "error_flags":
        result["names"] = list(record.names)
    if record.reason:
        result["reason"] = record.reason
        result["raw"] = record.data.hex().upper()
    return result


def state_json(readout: Readout) -> Json:
    """Report what a meter is, and how it is."""
    return _heading(readout) | {
        "maker": readout.maker,
        "firmware": readout.firmware,
        "status": list(readout.status),
        "faults": list(readout.faults),
        "notices": list(readout.notices),
    }


def readout_json(readout: Readout) -> Json:
    """Report every record."""
    return state_json(readout) | {
        "encrypted": any(telegram.encrypted for telegram in readout.telegrams),
        "telegrams": len(readout.telegrams),
        "records": [
            _record_json(record, verdict)
            for record, verdict in zip(readout.records, readout.verdicts, strict=True)
        ],
        "manufacturer_data": [
            {"telegram": number, "data": telegram.tail.hex().upper()}
            for number, telegram in enumerate(readout.telegrams, 1)
            if telegram.tail and not telegram.problem
        ],
    }


def _stored_json(stored: StoredValue) -> Json:
    return {
        "name": stored.name,
        "storage": stored.record.storage,
        "time": plain(stored.taken),
        **_value_json(stored.record),
    }


def history_json(readout: Readout) -> Json:
    """Report the stored totals, averages, maxima and the error log."""
    past = history(readout)
    return _heading(readout) | {
        "clock": plain(readout.clock),
        "notes": list(past.notes),
        "series": [
            {
                "name": series.name,
                "quantity": series.quantity,
                "unit": series.unit,
                "readings": [
                    {
                        "storage": reading.storage,
                        "time": plain(reading.taken),
                        "month": reading.month,
                        "value": plain(reading.value),
                        "consumption": plain(reading.consumption),
                    }
                    for reading in series.readings
                ],
            }
            for series in past.series
        ],
        "averages": [_stored_json(stored) for stored in past.averages],
        "maxima": [_stored_json(stored) for stored in past.maxima],
        "errors": [
            {
                "flags": error.flags,
                "names": list(error.names),
                "start": plain(error.start),
                "minutes": plain(error.minutes),
            }
            for error in past.errors
        ],
    }
