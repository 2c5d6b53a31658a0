"""Anonymise telegrams for Home Assistant's diagnostics file, and read them back."""

from collections.abc import Sequence
from dataclasses import replace
import json
import re

from ..errors import DecodeError
from ..link.frames import LongFrame
from ..readout.readout import decode_frames
from .salvage import frame_at
from .standins import StandIns, hide_identifiers

FORMAT = 1

_MARK = re.compile(r'"(?:home_assistant|meters)"\s*:')


def anonymise(frames: Sequence[LongFrame], number: int) -> list[LongFrame]:
    """Replace one meter's serial numbers and secrets with stand-ins made from `number`."""
    readout = decode_frames(frames)
    stand_ins = StandIns(readout, number)
    return [
        replace(t.frame, data=hide_identifiers(t, readout.profile, stand_ins))
        for t in readout.telegrams
    ]


def is_diagnostics(text: str) -> bool:
    """Tell a diagnostics file, whole or damaged, from a log written as JSON."""
    return text.lstrip().startswith("{") and bool(_MARK.search(text))


def read_diagnostics(text: str) -> list[list[LongFrame | None]]:
    """Return each meter's telegrams, with None for one that is damaged."""
    try:
        document = json.loads(text)
        data = document.get("data", document)
        if data["format"] > FORMAT:
            raise DecodeError("newer_diagnostics", value=data["format"])
        meters = [
            [_frame(telegram) for telegram in meter.get("telegrams") or ()]
            for meter in data["meters"]
        ]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise DecodeError("invalid_diagnostics") from None
    if not any(map(any, meters)):
        raise DecodeError("invalid_diagnostics")
    return meters


def _frame(text: str) -> LongFrame | None:
    try:
        return frame_at(bytes.fromhex(text), 0)
    except ValueError:
        return None
