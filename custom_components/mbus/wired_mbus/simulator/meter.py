"""A meter's side of the protocol: addressing, selection, FCB and writes. No I/O."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
import re
from typing import Any, Literal, NamedTuple

from ..errors import InvalidValueError, check_range
from ..link.frames import (
    ANY_METER,
    BAUD_RATES,
    BROADCAST,
    CI_BAUD,
    CI_RESET,
    CI_SELECT,
    CI_WRITE,
    DEFAULT_BAUD,
    FCB,
    GATEWAY,
    MAX_PRIMARY,
    REQ_UD2,
    RSP_UD,
    SELECTED,
    SND_NKE,
    SND_UD,
    Ack,
    Frame,
    LongFrame,
    ShortFrame,
)
from ..records.dates import FIRST_YEAR, LAST_YEAR, decode_time_point
from ..records.decode import decode_records
from ..records.header import Identity
from ..records.model import NoValueError
from ..records.telegram import CI_ERROR, CI_VARIABLE

ANSWER_DELAY = 0.02
STAYS_AWAKE = 40.0
APPLICATION_ERROR = 0b10
_BUSY = b"\x08"

OnWrite = Literal["obey", "refuse", "ignore", "lose_ack"]


@dataclass(frozen=True, kw_only=True)
class Quirks:
    """The ways in which meters in the field depart from the standard."""

    no_secondary: bool = False
    only_trailing_wildcards: bool = False
    refuses_full_address: bool = False
    """It is selected only with FF for manufacturer, version and medium."""
    ignores_restart: bool = False
    """SND_NKE gets no answer and has no effect."""
    needs_reset: bool = False
    """Only an application reset rewinds it, with `reset_subcode` if that is set."""
    reset_subcode: int | None = None
    ignores_fcb: bool = False
    """Every request gets the next telegram, a retry too."""
    repeats_telegram: bool = False
    """Every request gets the first telegram."""
    static_access_number: bool = False
    ack: bytes = bytes(Ack())
    """What arrives of its acknowledgement."""
    answers_as: int | None = None
    """The address that its telegrams carry in place of its own."""
    push_gap: float | None = None
    """One request gets all of its telegrams, this many seconds apart."""
    wake_up_bytes: int = 0
    """How long a wake-up its optical port needs."""
    stays_awake: float = STAYS_AWAKE
    """The seconds of silence after which it needs one. 0 is before each request."""
    sleeps_after_answer: bool = False
    """It needs a wake-up after each answer, however soon the next request comes."""
    drowsy: int = 0
    """How many wake-ups it sleeps through after 40 s of silence."""
    button_window: float | None = None
    """The seconds of silence after which it is deaf until `press_button`."""


class Writable(NamedTuple):
    """A record that a meter takes. `parse` raises ValueError to refuse its data."""

    parse: Callable[[bytes], Any]
    apply: Callable[[Any], None]


def local_now() -> datetime:
    """Return the computer's time."""
    return datetime.now().astimezone()


class SimulatedMeter(ABC):
    """Follows the protocol. A subclass says what its telegrams hold."""

    baud_rates: tuple[int, ...] = BAUD_RATES

    def __init__(
        self,
        identity: Identity,
        *,
        address: int = 0,
        baud: int = DEFAULT_BAUD,
        now: Callable[[], datetime] = local_now,
        status: int = 0,
        silent: bool = False,
        answer_delay: float = ANSWER_DELAY,
        clock_offset: timedelta = timedelta(),
        on_write: OnWrite = "obey",
        quirks: Quirks | None = None,
    ) -> None:
        if not re.fullmatch("[0-9A-Fa-f]{8}", identity.id):
            raise InvalidValueError("invalid_id", value=ascii(identity.id))
        check_range("A meter's primary address", address, 0, GATEWAY)
        self.identity = identity
        self.address = address
        self.baud = baud
        self.status = status
        self.silent = silent
        self.answer_delay = answer_delay
        self.clock_offset = clock_offset
        self.on_write = on_write
        self.quirks = quirks or Quirks()
        self.selected = False
        self.access_number = 0
        self.busy_for = 0
        """How many more requests for data get "application busy"."""
        self.deaf_until = float("-inf")
        self._now = now
        self._command_fcb: int | None = None
        self._slept_through = 0
        self._position = 0
        self._last: tuple[int, LongFrame] | None = None
        self._refused = False
        self._heard_at = float("-inf")
        self._is_asleep = False
        self._button_pressed = True
        self._wake_up_heard = 0

    @property
    @abstractmethod
    def telegram_count(self) -> int:
        """How many telegrams a read-out has."""

    @abstractmethod
    def telegram(self, position: int) -> LongFrame:
        """Build the read-out's telegram at this position, counted from 0."""

    @property
    def true_time(self) -> datetime:
        """The local time, whatever the meter's clock says."""
        return self._now().replace(tzinfo=None)

    @property
    def clock(self) -> datetime:
        """What the meter's clock says."""
        return self.true_time + self.clock_offset

    def press_button(self) -> None:
        """Open an optical port that has closed."""
        self._button_pressed = True

    def hear_wake_up(self, count: int) -> None:
        """Take note of bytes that belong to no frame."""
        self._wake_up_heard += count

    def hear(self, request: Frame, at: float) -> Frame | None:
        """React to a frame that arrives `at` seconds on any steady clock."""
        if self.silent or isinstance(request, Ack) or not self._listens(at):
            return None
        answer = self._react(request)
        self._is_asleep = self.quirks.sleeps_after_answer and answer is not None
        return None if request.address == BROADCAST else answer

    def answers(self, request: Frame, at: float) -> list[bytes]:
        """Return all that a request makes it put on the wire."""
        answer = self.hear(request, at) if at >= self.deaf_until else None
        if not isinstance(answer, LongFrame):
            return [self.quirks.ack] if answer and self.quirks.ack else []
        sent = [answer]
        while self.quirks.push_gap is not None and self._position:
            sent.append(self._advance())
        if (address := self.quirks.answers_as) is not None:
            sent = [replace(frame, address=address) for frame in sent]
        return list(map(bytes, sent))

    def _listens(self, at: float) -> bool:
        quirks, silence = self.quirks, at - self._heard_at
        woken, self._wake_up_heard = self._wake_up_heard >= quirks.wake_up_bytes, 0
        window = quirks.button_window
        if window is not None and silence > window and not self._button_pressed:
            return False
        if (self._is_asleep or silence > quirks.stays_awake) and not woken:
            return False
        if silence > STAYS_AWAKE and self._slept_through < quirks.drowsy:
            self._slept_through += 1
            return False
        self._heard_at, self._button_pressed, self._slept_through = at, False, 0
        return True

    def _react(self, request: ShortFrame | LongFrame) -> Frame | None:
        kind, address = request.control & ~FCB, request.address
        if isinstance(request, LongFrame):
            if kind == SND_UD and (address, request.ci) == (SELECTED, CI_SELECT):
                return self._select(request.data)
            if kind == SND_UD and self._is_addressed(address):
                return self._take_command(request)
        elif self._is_addressed(address):
            if kind == SND_NKE and not self.quirks.ignores_restart:
                self._restart(rewind=address != SELECTED)
                self.selected &= address != SELECTED
                return Ack()
            if kind == REQ_UD2 and address != BROADCAST:
                return self._next_telegram(request.control & FCB)
        return None

    def _is_addressed(self, address: int) -> bool:
        if address == SELECTED:
            return self.selected
        return address in (self.address, ANY_METER, BROADCAST)

    def _restart(self, *, rewind: bool) -> None:
        self._last, self._command_fcb, self._refused = None, None, False
        if rewind and not self.quirks.needs_reset:
            self._position = 0

    def _select(self, mask: bytes) -> Ack | None:
        self.selected = self._fits(mask)
        if not self.selected:
            return None
        self._restart(rewind=True)
        return Ack()

    def _fits(self, mask: bytes) -> bool:
        quirks = self.quirks
        if quirks.no_secondary or len(mask) != 8:
            return False
        digits, rest = mask[3::-1].hex().upper(), mask[4:]
        if quirks.only_trailing_wildcards and "F" in digits.rstrip("F"):
            return False
        if quirks.refuses_full_address and rest.strip(b"\xff"):
            return False
        return all(
            a in ("F", b) for a, b in zip(digits, self.identity.id.upper(), strict=True)
        ) and all(
            a in (0xFF, b) for a, b in zip(rest, bytes(self.identity)[4:], strict=True)
        )

    def _next_telegram(self, fcb: int) -> LongFrame | None:
        if self.busy_for:
            self.busy_for -= 1
            return LongFrame(RSP_UD, self.address, CI_ERROR, _BUSY)
        if self._last and self._last[0] == fcb and not self.quirks.ignores_fcb:
            return self._last[1]
        if not self.telegram_count:
            return None
        self._last = (fcb, self._advance())
        return self._last[1]

    def _advance(self) -> LongFrame:
        quirks, count = self.quirks, self.telegram_count
        position = 0 if quirks.repeats_telegram else self._position % count
        frame = self.telegram(position)
        self._position = (position + 1) % count
        if not quirks.static_access_number:
            self.access_number = (self.access_number + 1) % 256
        return frame

    def _reported(self, status: int) -> int:
        return status & ~0b11 | APPLICATION_ERROR if self._refused else status

    def _with_header(self, records: bytes, status: int = 0) -> LongFrame:
        state = [self.access_number, self._reported(self.status | status), 0, 0]
        data = bytes(self.identity) + bytes(state) + records
        return LongFrame(RSP_UD, self.address, CI_VARIABLE, data)

    def _take_command(self, request: LongFrame) -> Frame | None:
        is_repeat = self._command_fcb == request.control & FCB
        self._last, self._command_fcb = None, request.control & FCB
        if self.on_write != "ignore" and not is_repeat:
            self._refused = self.on_write == "refuse" or not self._obey(request)
        return None if self.on_write == "lose_ack" else Ack()

    def _obey(self, request: LongFrame) -> bool:
        if request.ci == CI_WRITE:
            return self._write(request.data)
        if request.ci == CI_RESET:
            subcode = self.quirks.reset_subcode
            if subcode is None or request.data == bytes([subcode]):
                self._position = 0
            return True
        rates = {CI_BAUD[rate]: rate for rate in self.baud_rates}
        self.baud = rates.get(request.ci, self.baud)
        return request.ci in rates

    def _write(self, data: bytes) -> bool:
        """Take all of the records, or none."""
        block, writables = decode_records(data), self._writables()
        if block.problem or block.tail or not block.records:
            return False
        try:
            changes = [
                (writable.apply, writable.parse(record.data))
                for record in block.records
                for writable in [writables[(record.dib + record.vib).hex(" ").upper()]]
            ]
        except (KeyError, ValueError, NoValueError):
            return False
        for apply, value in changes:
            apply(value)
        return True

    def _writables(self) -> dict[str, Writable]:
        return {
            "01 7A": Writable(_parse_address, self._set_address),
            "04 6D": Writable(_parse_clock, self._set_clock),
            "0C 79": Writable(_parse_id, self._set_id),
        }

    def _set_address(self, address: int) -> None:
        self.address = address

    def _set_clock(self, clock: datetime) -> None:
        self.clock_offset = clock - self.true_time

    def _set_id(self, digits: str) -> None:
        self.identity = replace(self.identity, id=digits)


def _parse_address(data: bytes) -> int:
    if data[0] > MAX_PRIMARY:
        raise ValueError
    return data[0]


def _parse_clock(data: bytes) -> datetime:
    clock = decode_time_point(data)
    if isinstance(clock, datetime) and FIRST_YEAR <= clock.year <= LAST_YEAR:
        return clock
    raise ValueError


def _parse_id(data: bytes) -> str:
    if not (digits := data[::-1].hex()).isdecimal():
        raise ValueError
    return digits
