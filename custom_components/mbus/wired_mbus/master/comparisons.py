"""How each kind of write shows in a read-out."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from ..readout.readout import Readout
from ..records.model import Record, is_present
from ..records.telegram import Telegram
from ..records.vif import MEASUREMENTS
from .dialogue import Enough

# Present values come early; a meter without the record is not read to its end.
_LOOK_WITHIN = 6
_CLOCK_SLACK = timedelta(minutes=2)


def until(quantity: str) -> Enough:
    """Read until a present value has come."""
    return lambda telegrams: (
        len(telegrams) >= _LOOK_WITHIN
        or any(is_present(record, quantity) for record in telegrams[-1].records)
    )


def first_few(telegrams: Sequence[Telegram]) -> bool:
    """Read as far as present values are likely."""
    return len(telegrams) >= _LOOK_WITHIN


def shows_clock(readout: Readout, written: datetime) -> bool | None:
    """Compare the clock, which has run on a little."""
    if readout.clock_record is None:
        return None
    clock = readout.clock
    return clock is not None and timedelta() <= clock - written < _CLOCK_SLACK


def shows_records(readout: Readout, written: Sequence[Record]) -> bool | None:
    """Compare those raw records that the meter sends back under the same header."""
    reported = {(r.dib, r.vib): r for r in reversed(readout.records)}
    verdicts: list[bool | None] = []
    for record in written:
        back = reported.get((record.dib, record.vib))
        if back is None or (record.quantity in MEASUREMENTS and not record.qualifiers):
            verdicts.append(None)
        elif is_present(record, "date_time") and isinstance(record.value, datetime):
            verdicts.append(shows_clock(readout, record.value))
        else:
            verdicts.append(back.data == record.data)
    if False in verdicts:
        return False
    return True if verdicts and None not in verdicts else None
