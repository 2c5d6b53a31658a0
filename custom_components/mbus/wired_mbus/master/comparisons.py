"""How each kind of write shows in a read-out."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from ..makes.sontex.numbering import ALL_FRAMES, LAST_FRAME, frame_number
from ..readout.readout import Readout
from ..records.model import Record, in_own_time_unit, is_present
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


def until_frame(number: int) -> Enough:
    """Read a Supercal up to where a frame would be."""
    return lambda telegrams: frame_number(telegrams[-1]) >= min(number, LAST_FRAME)


def shows_clock(readout: Readout, written: datetime) -> bool | None:
    """Compare the clock, which has run on a little."""
    if readout.clock_record is None:
        return None
    clock = readout.clock
    return clock is not None and timedelta() <= clock - written < _CLOCK_SLACK


def shows_hours(readout: Readout, written: int) -> bool | None:
    """Compare the running hours, which may just have ticked."""
    record = readout.present("on_time")
    if record is None:
        return None
    return in_own_time_unit(record).value in (written, written + 1)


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


def shows_index(readout: Readout, index: int, before: Readout) -> bool | None:
    """Compare the first frame, which is a later one if the index is not selected."""
    first = frame_number(readout.telegrams[0])
    if first > index and first != frame_number(before.telegrams[0]):
        return None
    return first == index


def shows_selection(
    readout: Readout, number: int, before: Readout, *, selected: bool
) -> bool | None:
    """Look for a frame. Those before the index telegram cannot be seen."""
    numbers = [frame_number(telegram) for telegram in readout.telegrams]
    if number == ALL_FRAMES:
        if not selected:
            return len(numbers) == 1
        # Frames 3 to 9 depend on the revision and the options.
        return {n for n in (1, 2, 10, 11, 106, 107) if n >= numbers[0]} <= set(numbers)
    if number < min(numbers[0], frame_number(before.telegrams[0])):
        return None
    return (number in numbers) == selected
