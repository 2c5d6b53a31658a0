"""Carry out a write and check it. An E5 only means "heard"."""

from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from ..errors import (
    AnswerError,
    InvalidValueError,
    PortError,
    WriteError,
    WrongMeterError,
)
from ..link import frames
from ..link.line import Line, is_ack
from ..readout.readout import Readout, assemble
from ..records.header import Identity
from ..records.telegram import Telegram
from .dialogue import Dialogue, Enough, is_answer, opening
from .habits import Memory
from .reading import first_only, read_ordinary
from .target import Target

_CHECK_TRIES = 4
_PROTECTION_WITHIN = 3

BeforeMove = Callable[[Target], Awaitable[None]]
"""Told where the meter is about to go, so that it can be noted durably first."""
Compare = Callable[[Readout], bool | None]
"""Whether a read-out shows the written value; None if it does not tell."""


@dataclass(frozen=True, kw_only=True)
class WriteResult:
    """A write that the meter took."""

    target: Target
    """How to reach the meter from now on."""
    verified: bool
    """Whether the new value was read back. If not, the meter does not report it."""


class Writer:
    """One write to one meter, while the bus is held."""

    def __init__(self, line: Line, target: Target, memory: Memory) -> None:
        self._line = line
        self._memory = memory
        self.target = target
        self.before = assemble([])

    def _dialogue(self, target: Target) -> Dialogue:
        return Dialogue(self._line, target, self._memory)

    async def identify(self, *, despite_error: bool = False) -> None:
        """Read first, so that nothing is written to the wrong meter or to several."""
        dialogue = self._dialogue(self.target)
        await dialogue.start()
        first = await dialogue.next_telegram()
        if not (despite_error and first.application_error):
            self.before = await read_ordinary(dialogue, first_only)

    async def check_free(self, place: int | str, bauds: Iterable[int]) -> None:
        """Refuse a primary address or an ID at which anything answers."""
        request = opening(place if isinstance(place, int) else Identity(place))
        data_request = frames.data_request(request.address)
        for baud in dict.fromkeys([self.target.baud, *bauds]):
            await self._line.set_baud(baud)
            reply = await self._line.ask(request, is_ack, tries=_CHECK_TRIES)
            if reply.silent:
                # Some meters never acknowledge.
                reply = await self._line.ask(
                    data_request, is_answer, tries=1, extra=self._line.timing.held_back
                )
            if not reply.silent:
                raise InvalidValueError("address_taken", value=place)

    async def change(
        self,
        ci: int,
        data: Callable[[], bytes],
        *,
        enough: Enough = first_only,
        compare: Compare | None = None,
        rewind: bool = False,
    ) -> WriteResult:
        """Write something that leaves the meter where it is."""
        dialogue = self._dialogue(self.target)
        await dialogue.start()
        with _unconfirmed_if_silent(self.target):
            heard = await dialogue.command(ci, data())
            refused = _reports_error(await dialogue.next_telegram())
            shown = None
            if compare and not (refused and self._was_fine):
                if rewind:
                    dialogue = self._dialogue(self.target)
                    await dialogue.start()
                readout = await read_ordinary(dialogue, enough)
                if readout.failure:
                    raise readout.failure
                shown = compare(readout)
        if shown is False or (refused and not shown):
            raise await self._not_taken(refused=refused)
        if not heard and not shown:
            raise _failure("write_unconfirmed", self.target)
        return WriteResult(target=self.target, verified=bool(shown))

    async def move(
        self,
        ci: int,
        data: bytes,
        moved: Target,
        *,
        proof: Target | None = None,
        before_move: BeforeMove | None,
    ) -> WriteResult:
        """Write something after which the meter is at `moved`, and find it again.

        Where `moved` reaches the meter before the write too, as address 254 does,
        `proof` is a target that reaches it only if the write took effect.
        """
        old, new = self.target, proof or moved
        dialogue = self._dialogue(old)
        await dialogue.restart()
        if before_move:
            await before_move(moved)
        with _unconfirmed_if_silent(new, old):
            # A meter that obeyed may have lost its E5, and cannot hear a repeat.
            await dialogue.command(ci, data, tries=2)
            refused = await self._answers_with_error(moved, old)
            # A meter that detects the baud rate answers at both, whatever it did.
            old_first = refused and self._was_fine and new.baud != old.baud
            place, readout = await self._find((old, new) if old_first else (new, old))
        if place is old and not (proof and readout.address == proof.address):
            raise await self._not_taken(refused=refused)
        return WriteResult(target=moved, verified=True)

    async def _answers_with_error(self, *places: Target) -> bool:
        """Ask for the status at once, since a restart may clear it."""
        for place in dict.fromkeys(places):
            with suppress(AnswerError, WrongMeterError):
                return _reports_error(await self._dialogue(place).next_telegram(2))
        return False

    async def _find(self, places: tuple[Target, Target]) -> tuple[Target, Readout]:
        for place in places * 2:
            if readout := await self._look(place):
                return place, readout
        raise AnswerError("no_answer")

    async def _look(
        self, target: Target, enough: Enough = first_only
    ) -> Readout | None:
        dialogue = self._dialogue(target)
        try:
            await dialogue.start()
            return await read_ordinary(dialogue, enough)
        except (AnswerError, WrongMeterError):
            return None

    @property
    def _was_fine(self) -> bool:
        """Whether there was no application error before, so the write caused it."""
        return "application_error" not in self.before.status

    async def _not_taken(self, *, refused: bool) -> WriteError:
        if self.before.profile.reports_write_protection:
            readout = await self._look(
                self.target, lambda t: len(t) >= _PROTECTION_WITHIN
            )
            if readout and (flag := readout.present("write_protection")) and flag.value:
                return _failure("write_protected", self.target)
        return _failure("write_refused" if refused else "write_ignored", self.target)


def _failure(code: str, *places: Target) -> WriteError:
    """Build an error that says where the meter is, or may be."""

    def listed(values: Iterable[object]) -> str:
        return " / ".join(dict.fromkeys(str(v) for v in values if v is not None)) or "-"

    return WriteError(
        code,
        place=listed(places),
        address=listed(place.address for place in places),
        id=listed(place.id for place in places),
        baud=listed(place.baud for place in places),
    )


@contextmanager
def _unconfirmed_if_silent(*places: Target) -> Iterator[None]:
    try:
        yield
    except (AnswerError, PortError, WrongMeterError):
        raise _failure("write_unconfirmed", *places) from None


def _reports_error(telegram: Telegram) -> bool:
    in_status = "application_error" in assemble([telegram]).status
    return in_status or telegram.application_error is not None
