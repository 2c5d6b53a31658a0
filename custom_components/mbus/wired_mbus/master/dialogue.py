"""The read cycle with one meter, while the bus is held."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..errors import AnswerError, WrongMeterError
from ..link import frames
from ..link.frames import Frame, LongFrame
from ..link.line import Heard, Line, is_ack
from ..readout.names import meaning_key
from ..readout.readout import Readout, assemble
from ..records.header import Identity
from ..records.telegram import Telegram, content_of, decode_telegram
from .target import Target

MAX_TELEGRAMS = 255
"""Well above the longest real read-out, the Supercal's 108."""
_OPENING_TRIES = 6
# Once a meter is known to be there, a bad line is worth more patience.
_DATA_TRIES = 10

Enough = Callable[[Sequence[Telegram]], bool]
"""Asked after each telegram whether the read may stop."""


def selection(mask: Identity) -> LongFrame:
    """Build the frame that selects every meter that fits the mask."""
    return frames.command(frames.SELECTED, frames.CI_SELECT, bytes(mask))


def is_answer(frame: Frame) -> bool:
    """Tell RSP_UD, whatever its two flag bits."""
    return isinstance(frame, LongFrame) and frame.control & 0xCF == frames.RSP_UD


class Dialogue:
    """Talks to one meter and takes no answer that is not its own."""

    def __init__(self, line: Line, target: Target, id_only: set[str]) -> None:
        """`id_only` remembers the meters that refuse their own full address."""
        self._line = line
        self._target = target
        self._id_only = id_only
        self._address = frames.SELECTED if target.address is None else target.address
        self._telegrams: list[Telegram] = []
        self._sender: Identity | None = None
        self._owed = 0

    async def restart(self, tries: int = _OPENING_TRIES) -> None:
        """Rewind the meter, which otherwise goes on where the last read stopped."""
        await self._line.set_baud(self._target.baud)
        request = frames.restart_request(self._address)
        if self._target.address is None and (identity := self._target.identity):
            await self._line.ask(request, is_ack, tries=1, patient=False)
            await self._select(identity, tries)
        else:
            await self._insist(request, tries)

    async def _select(self, identity: Identity, tries: int) -> None:
        masks = list(dict.fromkeys([identity, Identity(identity.id)]))
        if identity.id in self._id_only:
            masks.reverse()
        heard = Heard.SILENCE
        for mask in masks:
            share = tries if len(masks) == 1 else min(tries, 4)
            reply = await self._line.ask(selection(mask), is_ack, tries=share)
            if reply.frame is not None:
                remember = (
                    self._id_only.discard if mask == identity else self._id_only.add
                )
                remember(identity.id)
                return
            heard = max(heard, reply.heard)
        raise heard.error()

    async def _insist(self, request: Frame, tries: int) -> None:
        reply = await self._line.ask(request, is_ack, tries=tries)
        if reply.frame is None:
            raise reply.heard.error()

    async def command(self, ci: int, data: bytes = b"", *, tries: int = 3) -> bool:
        """Send a command and tell whether it was heard."""
        request = frames.command(self._address, ci, data)
        return (await self._line.ask(request, is_ack, tries=tries)).frame is not None

    async def start(self, tries: int = _OPENING_TRIES) -> None:
        """Restart, with the application reset that this meter is set to need."""
        await self.restart(tries)
        if self._target.reset_first:
            subcode = self._target.reset_subcode
            data = b"" if subcode is None else bytes([subcode])
            await self._insist(
                frames.command(self._address, frames.CI_RESET, data), tries
            )

    async def next_telegram(self, tries: int = _DATA_TRIES) -> Telegram:
        """Ask for the next telegram. The FCB toggles only after a good one."""
        number = len(self._telegrams) + 1
        request = frames.data_request(self._address, fcb=number % 2 == 1)
        await self._line.set_baud(self._target.baud)
        accepted: list[Telegram] = []

        def accept(frame: Frame) -> bool:
            if not isinstance(frame, LongFrame) or not self._may_be_ours(frame):
                return False
            accepted[:] = [decode_telegram(frame, number)]
            return self._is_from_the_meter(accepted[0].identity)

        reply = await self._line.ask(request, accept, tries=tries)
        if reply.frame is None:
            # The ID alone may have selected a twin of another make or medium too.
            self._id_only.discard(self._target.id or "")
            raise reply.heard.error()
        self._owed = reply.retries
        self._sender = self._sender or accepted[0].identity
        self._telegrams += accepted
        return accepted[0]

    def _may_be_ours(self, frame: LongFrame) -> bool:
        own_address = self._address <= frames.MAX_PRIMARY
        if not is_answer(frame) or (own_address and frame.address != self._address):
            return False
        # A late meter answers each try of the last request, not only the first.
        if self._owed and content_of(frame) == content_of(self._telegrams[-1].frame):
            self._owed -= 1
            return False
        return True

    def _is_from_the_meter(self, sender: Identity | None) -> bool:
        expected = self._target.identity
        if sender is None:
            return True
        if self._sender is not None:
            return sender.key == self._sender.key
        if expected is None or expected.covers(sender):
            return True
        if self._target.address is None:
            return False
        raise WrongMeterError(sender, expected.id)

    async def read(self, enough: Enough | None = None) -> Readout:
        """Follow "more follows" to the end. Only a failed first telegram raises."""
        telegrams = self._telegrams
        first = telegrams[0] if telegrams else await self.next_telegram()
        _require_data(first)
        seen = {content_of(first.frame): 0}
        failure = None
        while telegrams[-1].more_follows:
            if enough and self._sender and enough(telegrams):
                break
            try:
                if len(telegrams) >= MAX_TELEGRAMS:
                    raise AnswerError("endless", limit=MAX_TELEGRAMS)
                telegram = await self.next_telegram()
                _require_data(telegram)
            except AnswerError as err:
                failure = err
                break
            position = len(telegrams) - 1
            earlier = seen.setdefault(content_of(telegram.frame), position)
            # Empty telegrams look alike without being repeats.
            if earlier != position and (telegram.records or telegram.tail):
                once = _one_round(telegrams[:-1], period=position - earlier)
                return self._identified(assemble(once, ended=True))
        readout = assemble(telegrams, ended=False if failure else None)
        return self._identified(replace(readout, failure=failure))

    def _identified(self, readout: Readout) -> Readout:
        """Establish whose telegrams these are, when none has a long header."""
        expected = self._target.identity
        if readout.identity is not None:
            return readout
        if self._target.address is None:
            return replace(readout, identity=expected)
        record = readout.present("identification") or readout.present(
            "fabrication_number"
        )
        number = str(record.value) if record else ""
        found = Identity(number.zfill(8)[-8:]) if number.isdecimal() else None
        if expected and found is None:
            raise AnswerError("no_identity")
        if expected and found and expected.id != found.id:
            raise WrongMeterError(found, expected.id)
        return replace(readout, identity=found)


def _require_data(telegram: Telegram) -> None:
    if telegram.application_error:
        raise AnswerError(
            "application_error",
            error=telegram.application_error,
            number=telegram.frame.data[:1].hex().upper() or "00",
        )


def _one_round(telegrams: list[Telegram], period: int) -> list[Telegram]:
    """Drop the start of a second round, which live values kept from looking alike."""
    layouts = [list(map(meaning_key, telegram.records)) for telegram in telegrams]
    again = period > 1 and layouts[period:] == layouts[: len(layouts) - period]
    return telegrams[:period] if again else telegrams
