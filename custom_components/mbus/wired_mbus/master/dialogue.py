"""The requests to one meter and its answers, while the bus is held."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from ..errors import AnswerError, WrongMeterError
from ..link import frames
from ..link.frames import Frame, LongFrame, ShortFrame
from ..link.line import Heard, Line, Reply, is_ack
from ..link.timing import LONGEST_PUSH, LONGEST_WINDOW
from ..makes.requests import Request
from ..records.header import Identity
from ..records.model import is_present
from ..records.telegram import Telegram, content_of, decode_telegram
from ..records.vif import TOTALS
from .habits import Habits, Memory
from .log import log
from .target import Target

OPENING_TRIES = 4
# An idle optical port is reported to sleep through up to ten wake-ups.
_WAKING_TRIES = 12
# Each try costs a wake-up, so a port that ignores restarts is asked for data early.
_FIRST_WAKING_TRIES = 2
# Once a meter is known to be there, a bad line is worth more patience.
_DATA_TRIES = 10
_SLOW_ANSWER = 1.0
BUSY_PAUSES = (0.5, 1, 2, 4)
_BUSY_STATUS = 0b01

Enough = Callable[[Sequence[Telegram]], bool]
"""Asked after each telegram whether the read may stop."""


def opening(place: Identity | int) -> ShortFrame | LongFrame:
    """Build the frame that restarts an address, or selects all that fit a mask."""
    if isinstance(place, int):
        return frames.restart_request(place)
    return frames.command(frames.SELECTED, frames.CI_SELECT, bytes(place))


def reset_data(subcode: int | None) -> bytes:
    """Return the data of an application reset."""
    return b"" if subcode is None else bytes([subcode])


def is_answer(frame: Frame) -> bool:
    """Tell RSP_UD, whatever its two flag bits."""
    return isinstance(frame, LongFrame) and frame.control & 0xCF == frames.RSP_UD


def is_busy(telegram: Telegram) -> bool:
    """Tell an answer that says nothing but "busy"."""
    is_empty = not (telegram.records or telegram.tail or telegram.problem)
    return telegram.application_error == "busy" or (
        is_empty and (telegram.status or 0) & 0b11 == _BUSY_STATUS
    )


def _is_all(telegram: Telegram) -> bool:
    """Tell a meter's only telegram from a last one, which holds stored values."""
    return not telegram.more_follows and any(
        r.quantity in TOTALS and is_present(r, r.quantity) for r in telegram.records
    )


class Dialogue:
    """Talks to one meter and takes no answer that is not its own."""

    def __init__(self, line: Line, target: Target, memory: Memory) -> None:
        self.line = line
        self.target = target
        self.memory = memory
        self.habits = memory.setdefault((target.address, target.identity), Habits())
        self.telegrams: list[Telegram] = []
        """Those since the last restart."""
        self.sender: Identity | None = None
        self.reply = Reply(None, Heard.SILENCE)
        """How the last telegram came, or failed to."""
        self._address = frames.SELECTED if target.address is None else target.address
        self._fcb = self._command_fcb = True
        self._repeats_due = 0
        self._candidate: Telegram | None = None
        self._objection: AnswerError | None = None
        self._in_hand: Telegram | None = None
        """The meter's only telegram, if the restart has fetched it already."""

    async def start(self) -> None:
        """Restart, with the application reset that this meter is set to need."""
        await self.restart()
        if self.target.reset_first:
            await self.command(frames.CI_RESET, reset_data(self.target.reset_subcode))

    async def restart(self) -> None:
        """Rewind the meter, which otherwise goes on where the last read stopped."""
        await self.line.set_baud(self.target.baud)
        self.telegrams, self._repeats_due, self._in_hand = [], 0, None
        self._fcb = self._command_fcb = True
        self.line.unasked.clear()
        request = frames.restart_request(self._address)
        tries = _WAKING_TRIES if self.line.optical else OPENING_TRIES
        if self.target.address is None and (identity := self.target.identity):
            await self.line.ask(request, is_ack, tries=1, patient=False)
            await self._select(identity, tries)
        else:
            await self._open(request, tries)
        self.line.unasked.clear()

    async def _select(self, identity: Identity, tries: int) -> None:
        first, second = identity, Identity(identity.id)
        if self.habits.id_only:
            first, second = second, first
        try:
            await self._open(opening(first), tries)
        except AnswerError:
            if first == second:
                raise
            log(self.line, "no answer to the selection; trying its other form")
            await self._open(opening(second), OPENING_TRIES)
            self.habits.id_only = not self.habits.id_only

    async def _open(self, request: Frame, tries: int) -> None:
        if self.line.optical and not self.habits.never_acknowledges:
            with suppress(AnswerError):
                return await self._make_heard(request, _FIRST_WAKING_TRIES)
        return await self._make_heard(request, tries)

    async def _make_heard(self, request: Frame, tries: int) -> None:
        """Send a restart or selection, and make sure that the meter has heard it.

        An E5 shows that. Some meters send none, and then a telegram has to show it.
        """
        expected, self.habits.never_acknowledges = self.habits.never_acknowledges, False
        if expected:
            # There is only one try, and nothing will show that it was slept through.
            self.line.assume_asleep()
        ask = partial(self.line.ask, request, is_ack, until_heard=True)
        reply = await ask(tries=1 if expected else tries)
        if self.line.unasked or reply.lost_a_telegram:
            # What a meter still pushes must not pass for its first telegram.
            is_idle = await self.line.wait_until_idle(LONGEST_WINDOW, LONGEST_PUSH)
            if not is_idle and not self.line.unasked:
                raise AnswerError("garbled")
            self.line.unasked.clear()
            reply = await ask(tries=1 if expected else tries)
        if reply.frame is None and not reply.silent:
            # Noise may be chance. If it comes again, it is a distorted E5.
            reply = await ask(tries=tries)
        if not reply.silent:
            return
        log(self.line, "no acknowledgement; asking for data all the same")
        self.line.assume_asleep()
        proof = await self._request(tries if expected else 1)
        # Fetching an optical meter's only telegram again would cost two wake-ups.
        suffices = self.line.optical and not self.reply.retries and _is_all(proof)
        if is_busy(proof):
            proof, self._fcb = await self._when_ready(tries) or proof, True
        if self.target.address is None and proof.identity is None:
            # Another meter may still be selected.
            raise AnswerError("no_identity")
        if proof.more_follows and (self.habits.pushes or not expected):
            # The meter may be pushing the rest now, and cannot hear until it is done.
            await self.line.wait_until_idle(LONGEST_WINDOW, LONGEST_PUSH)
            self.habits.pushes = bool(self.line.unasked)
        # The meter may have slept through the restart, so it is rewound once more.
        if not suffices:
            self.line.assume_asleep()
        reply = await ask(tries=1, patient=False)
        self.habits.never_acknowledges, self._repeats_due = reply.silent, 0
        self._in_hand = proof if suffices and reply.silent else None

    async def command(self, ci: int, data: bytes = b"", *, tries: int = 3) -> bool:
        """Send a command and tell whether it was acknowledged."""
        self._in_hand = None
        request = frames.command(self._address, ci, data, fcb=self._command_fcb)
        # With the same FCB, a meter takes the next command for a repeat of this one.
        self._command_fcb = not self._command_fcb
        return (await self.line.ask(request, is_ack, tries=tries)).frame is not None

    async def next_telegram(self, tries: int = _DATA_TRIES) -> Telegram:
        """Ask for the next telegram. The FCB toggles only after a good one."""
        await self.line.set_baud(self.target.baud)
        try:
            telegram, self._in_hand = self._in_hand or await self._request(tries), None
        except AnswerError:
            # The ID alone may have selected a twin of another make or medium too.
            self.habits.id_only = False
            raise
        if is_busy(telegram):
            telegram = await self._when_ready(tries) or telegram
        self._fcb = not self._fcb
        return self.keep(telegram)

    async def _when_ready(self, tries: int) -> Telegram | None:
        for pause in BUSY_PAUSES:
            log(self.line, "the meter is busy; asking again in %s s", pause)
            await asyncio.sleep(pause)
            # Meters differ in whether "busy" counts as an answer for the FCB.
            for _ in range(2):
                telegram = await self._request(tries)
                if not is_busy(telegram) and not self._repeats(telegram.frame):
                    return telegram
                self._fcb = not self._fcb
        return None

    async def _request(self, tries: int) -> Telegram:
        request = frames.data_request(self._address, fcb=self._fcb)
        reply = await self._ask(request, tries)
        if telegram := self._decoded(reply):
            return telegram
        raise self._objection or self._error(reply.heard)

    async def ask_further(self, request: Request, *, fcb: bool) -> Telegram | None:
        """Send, once, a command that is answered with a telegram."""
        frame = frames.command(self._address, *request, fcb=fcb)
        return self._decoded(await self._ask(frame, tries=1))

    async def overhear(self, window: float) -> Telegram | None:
        """Wait for a new telegram that comes unasked."""

        def accept(frame: Frame) -> bool:
            return self._accept(frame) and not self._repeats(frame)

        return self._decoded(await self.line.overhear(accept, window))

    def keep(self, telegram: Telegram) -> Telegram:
        """Add a telegram to those of this read."""
        self.sender = self.sender or telegram.identity
        self.telegrams.append(telegram)
        return telegram

    async def _ask(self, request: Frame, tries: int) -> Reply:
        self._objection = None
        timing = self.line.timing
        # A single try has to suffice for a slow meter too.
        extra = max(timing.held_back, _SLOW_ANSWER if tries == 1 else 0.0)
        return await self.line.ask(request, self._accept, tries=tries, extra=extra)

    def _decoded(self, reply: Reply) -> Telegram | None:
        self.reply = reply
        if not isinstance(reply.frame, LongFrame):
            return None
        self._repeats_due = reply.retries
        return self._candidate

    def _accept(self, frame: Frame) -> bool:
        if not isinstance(frame, LongFrame):
            return False
        # A late meter answers each try of the last request, not only the first.
        if self._repeats_due and self._repeats(frame):
            self._repeats_due -= 1
            return False
        self._candidate = decode_telegram(frame, len(self.telegrams) + 1)
        objection = self.objection_to(self._candidate)
        self._objection = objection or self._objection
        return objection is None

    def _repeats(self, frame: Frame) -> bool:
        return isinstance(frame, LongFrame) and any(
            content_of(frame) == content_of(t.frame) for t in self.telegrams[-1:]
        )

    def objection_to(self, telegram: Telegram) -> AnswerError | None:
        """Say why a telegram is not this meter's answer."""
        frame, sender = telegram.frame, telegram.identity
        if not is_answer(frame):
            return AnswerError("not_an_answer", control=f"{frame.control:02X}")
        if frame.address != self._address <= frames.MAX_PRIMARY:
            return AnswerError(
                "other_address", found=frame.address, address=self._address
            )
        expected = self.sender or self.target.identity
        if sender is None or expected is None:
            return None
        if sender.key == expected.key if self.sender else expected.covers(sender):
            return None
        if self.sender is None and self.target.address is not None:
            raise WrongMeterError(sender, expected.id)
        return AnswerError("other_meter", found=sender.id, meter=expected.id)

    def _error(self, heard: Heard) -> AnswerError:
        if heard is Heard.GARBAGE:
            return AnswerError("garbled")
        code = "echo_only" if heard is Heard.ECHO else "no_answer"
        return AnswerError(f"optical_{code}" if self.line.optical else code)
