"""The Supercal's own commands, and how each shows in a read-out."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from itertools import product

from ...records.encode import encode_record
from ...records.model import in_own_time_unit, is_present
from ..commands import Command, Setting, Telegrams
from .numbering import ALL_FRAMES, LAST_FRAME, frame_number, possible_numberings

# The running hours are in frame 2, if that is selected.
_HOURS_WITHIN = 6

_Judge = Callable[[int, int, list[int]], bool | None]
"""Takes the value written, the first frame before, and the frames after."""


def _running_hours(telegrams: Telegrams) -> int | None:
    records = (record for telegram in telegrams for record in telegram.records)
    record = next((r for r in records if is_present(r, "on_time")), None)
    hours = in_own_time_unit(record).value if record else None
    return int(hours) if isinstance(hours, Decimal) else None


def _reaches_hours(_: int, telegrams: Telegrams) -> bool:
    return len(telegrams) >= _HOURS_WITHIN or _running_hours(telegrams) is not None


def _shows_hours(written: int, _: Telegrams, after: Telegrams) -> bool | None:
    hours = _running_hours(after)
    # An hour may just have ended.
    return None if hours is None else hours in (written, written + 1)


def _index_telegram(telegrams: Telegrams) -> int | None:
    certain, *doubts = possible_numberings(telegrams[:2])
    return None if doubts else certain[0]


def _reaches_frame(number: int, telegrams: Telegrams) -> bool:
    if len(telegrams) == 1 and len(possible_numberings(telegrams)) > 1:
        return False
    return frame_number(telegrams[-1]) >= min(number, LAST_FRAME)


def _beyond_doubt(
    judge: _Judge, number: int, before: Telegrams, after: Telegrams
) -> bool | None:
    """Give a verdict only if every possible numbering of the frames agrees."""
    cases = product(possible_numberings(before), possible_numberings(after))
    verdicts = {judge(number, earlier[0], frames) for earlier, frames in cases}
    return verdicts.pop() if len(verdicts) == 1 else None


def _starts_at(index: int, first_before: int, frames: list[int]) -> bool | None:
    # An index that is not selected gives way to the next frame that is.
    if frames[0] > index and frames[0] != first_before:
        return None
    return frames[0] == index


def _is_selected(number: int, first_before: int, frames: list[int]) -> bool | None:
    if number == ALL_FRAMES:
        # Frames 3 to 9 depend on the revision and the options.
        return {n for n in (1, 2, 10, 11, 106, 107) if n >= frames[0]} <= set(frames)
    # Frames before the index telegram cannot be seen.
    return None if number < min(frames[0], first_before) else number in frames


def _is_deselected(number: int, first_before: int, frames: list[int]) -> bool | None:
    if number == ALL_FRAMES:
        return len(frames) == 1
    selected = _is_selected(number, first_before, frames)
    return None if selected is None else not selected


_frame_command = partial(
    Command,
    field="telegram",
    highest=LAST_FRAME,
    enough=_reaches_frame,
    changes_telegrams=True,
)

COMMANDS = (
    Command(
        name="set_running_hours",
        summary="Set a Supercal's running hours.",
        done="Running hours set to {}.",
        field="hours",
        highest=2**23 - 1,
        records=lambda hours: encode_record(b"\x03", b"\x22", hours * 3600),
        enough=_reaches_hours,
        shows=_shows_hours,
        setting=Setting(
            key="running_hours", value=_running_hours, quantity="on_time", unit="h"
        ),
    ),
    _frame_command(
        name="set_index_telegram",
        summary="Choose the telegram with which a Supercal starts.",
        done="Index telegram set to {}.",
        records=lambda number: bytes([0x01, 0xFF, 0x08, number]),
        enough=lambda _, telegrams: _reaches_frame(0, telegrams),
        shows=partial(_beyond_doubt, _starts_at),
        setting=Setting(key="index_telegram", value=_index_telegram),
    ),
    _frame_command(
        name="select_telegram",
        summary="Select a telegram of a Supercal's read-out.",
        done="Selected telegram: {}.",
        all_code=ALL_FRAMES,
        records=lambda number: bytes([0x01, 0xFF, 0x09, number]),
        shows=partial(_beyond_doubt, _is_selected),
    ),
    _frame_command(
        name="deselect_telegram",
        summary="Deselect a telegram of a Supercal's read-out.",
        done="Deselected telegram: {}.",
        all_code=ALL_FRAMES,
        records=lambda number: bytes([0x01, 0xFF, 0x0A, number]),
        shows=partial(_beyond_doubt, _is_deselected),
    ),
)
