"""Carry out a write and check it. An E5 only means "heard"."""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..errors import AnswerError, InvalidValueError, WriteError, WrongMeterError
from ..link import frames
from ..link.line import Line, is_ack
from ..profiles.sontex import Supercal
from ..readout.readout import Readout, assemble
from ..records.header import Identity
from ..records.telegram import Telegram
from .dialogue import Dialogue, Enough, selection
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


def first_only(_: Sequence[Telegram]) -> bool:
    """Stop a read after its first telegram."""
    return True


class Writer:
    """One write to one meter, while the bus is held."""

    def __init__(self, line: Line, target: Target, id_only: set[str]) -> None:
        self._line = line
        self._id_only = id_only
        self.target = target
        self.before = assemble([])

    def _dialogue(self, target: Target) -> Dialogue:
        return Dialogue(self._line, target, self._id_only)

    async def identify(self) -> None:
        """Read first, so that nothing is written to the wrong meter or to several."""
        dialogue = self._dialogue(self.target)
        await dialogue.start()
        self.before = await dialogue.read(first_only)

    async def check_free(self, place: int | str) -> None:
        """Refuse a primary address or an ID at which anything answers."""
        request = (
            frames.restart_request(place)
            if isinstance(place, int)
            else selection(Identity(place))
        )
        if not (await self._line.ask(request, is_ack, tries=_CHECK_TRIES)).silent:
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
        await dialogue.restart()
        heard = await dialogue.command(ci, data())
        try:
            refused = _reports_error(await dialogue.next_telegram())
            shown = None
            if compare and not (refused and self._was_fine):
                if rewind:
                    dialogue = self._dialogue(self.target)
                    await dialogue.start()
                readout = await dialogue.read(enough)
                if readout.failure:
                    raise readout.failure
                shown = compare(readout)
        except AnswerError:
            raise WriteError("write_unconfirmed", place=self.target) from None
        if shown is False or (refused and not shown):
            raise await self._not_taken(refused=refused)
        if not heard and not shown:
            raise WriteError("write_unconfirmed", place=self.target)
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

        `proof` is where only a meter that obeyed can answer, if that is elsewhere.
        """
        dialogue = self._dialogue(self.target)
        await dialogue.restart()
        if before_move:
            await before_move(moved)
        # A meter that obeyed may have lost its E5, and cannot hear a repeat.
        await dialogue.command(ci, data, tries=2)
        refused = False
        for target in dict.fromkeys([moved, self.target]):
            with suppress(AnswerError, WrongMeterError):
                refused = _reports_error(await self._dialogue(target).next_telegram(2))
                break
        # A meter that detects the baud rate answers at both, so a refusal counts first.
        places = [proof or moved, self.target]
        if refused and self._was_fine:
            places.reverse()
        if proof and self.target == moved:
            # The old way reaches it either way, and proves nothing until the new fails.
            places = [proof, self.target]
        for place in places * 2:
            if (readout := await self._look(place)) is None:
                continue
            if place is not self.target or (proof and readout.address == proof.address):
                return WriteResult(target=moved, verified=True)
            raise await self._not_taken(refused=refused)
        raise WriteError("write_unconfirmed", place=f"{proof or moved} / {self.target}")

    async def _look(
        self, target: Target, enough: Enough = first_only
    ) -> Readout | None:
        dialogue = self._dialogue(target)
        try:
            await dialogue.start(_CHECK_TRIES)
            return await dialogue.read(enough)
        except (AnswerError, WrongMeterError):
            return None

    @property
    def _was_fine(self) -> bool:
        """Whether an application error is news, and so the write's doing."""
        return "application_error" not in self.before.status

    async def _not_taken(self, *, refused: bool) -> WriteError:
        if isinstance(self.before.profile, Supercal):
            readout = await self._look(
                self.target, lambda t: len(t) >= _PROTECTION_WITHIN
            )
            if readout and (flag := readout.present("write_protection")) and flag.value:
                return WriteError("write_protected", place=self.target)
        return WriteError(
            "write_refused" if refused else "write_ignored", place=self.target
        )


def _reports_error(telegram: Telegram) -> bool:
    in_status = "application_error" in assemble([telegram]).status
    return in_status or telegram.application_error is not None
