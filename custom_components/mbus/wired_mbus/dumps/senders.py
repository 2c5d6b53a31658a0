"""Sort a dump's telegrams by meter, and mark those that may have lost one."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ..errors import DecodeError
from ..link.frames import LongFrame
from ..readout.readout import Readout, assemble
from ..records.fixed import FIXED_LENGTH
from ..records.header import Identity
from ..records.telegram import CI_VARIABLE, Telegram, content_of, decode_telegram
from .salvage import START, Damage

_CI_AT = 6
_ID = slice(7, 11)
_AROUND_ID = slice(6, 12)


@dataclass(eq=False)
class Sender:
    """The telegrams of one meter, each once."""

    telegrams: list[Telegram] = field(default_factory=list)
    damaged: bool = False
    more_follows: bool = False
    _seen: dict[bytes, Telegram] = field(default_factory=dict)

    def add(self, frame: LongFrame) -> None:
        """Take a telegram unless it is a repeat. A meter may send several empty ones."""
        content = content_of(frame)
        telegram = self._seen.get(content)
        if not (telegram and (telegram.records or telegram.tail or telegram.problem)):
            telegram = decode_telegram(frame, len(self.telegrams) + 1)
            self._seen[content] = telegram
            self.telegrams.append(telegram)
        self.more_follows = telegram.more_follows and self.telegrams[-1].more_follows

    def readout(self) -> Readout:
        """Decode what was collected."""
        readout = assemble(
            self.telegrams, ended=not (self.more_follows or self.damaged)
        )
        failure = DecodeError("damaged_dump") if self.damaged else None
        return replace(readout, failure=failure)


def sort_by_sender(items: Iterable[LongFrame | Damage]) -> list[Sender]:
    """Group by identity. A frame without one joins the last meter at its address.

    Damage may have cost a telegram of the meter that it names, of one that was still
    sending, or of the one whose telegram comes next.
    """
    meters: dict[str | int, Sender] = {}
    at_address: dict[int, Sender] = {}
    unfinished: set[Sender] = set()
    damaged_ids: set[bytes] = set()
    just_before: set[bytes | None] = set()
    for item in items:
        if isinstance(item, Damage):
            while unfinished:
                unfinished.pop().damaged = True
            named = _names_a_meter(item.remains)
            just_before.add(item.remains[_AROUND_ID] if named else None)
            if named:
                damaged_ids.add(item.remains[_ID])
            continue
        identity = _identity(item)
        meter = None if identity else at_address.get(item.address)
        key = identity.key if identity else item.address
        meter = at_address[item.address] = meter or meters.setdefault(key, Sender())
        meter.add(item)
        meter.damaged |= any(_may_be_from(item, near) for near in just_before)
        just_before.clear()
        (unfinished.add if meter.more_follows else unfinished.discard)(meter)
    for meter in meters.values():
        meter.damaged |= meter.telegrams[0].frame.data[:4] in damaged_ids
    return list(meters.values())


def _identity(frame: LongFrame) -> Identity | None:
    """Decode no more than the longest header, since most frames of a log are repeats."""
    return decode_telegram(replace(frame, data=frame.data[:FIXED_LENGTH])).identity


def _names_a_meter(remains: bytes) -> bool:
    long_enough = len(remains) >= _AROUND_ID.stop
    return long_enough and bool(START.match(remains)) and remains[_CI_AT] == CI_VARIABLE


def _may_be_from(frame: LongFrame, around_id: bytes | None) -> bool:
    """Allow for the damage being in the ID itself: one byte wrong, lost or added."""
    if around_id is None or frame.ci != CI_VARIABLE:
        return True
    return sum(byte in around_id for byte in frame.data[:4]) >= 3
