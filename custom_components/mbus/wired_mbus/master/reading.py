"""A whole read-out: telegrams asked for or pushed, and further requests."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import AnswerError
from ..link.line import now
from ..link.timing import LONGEST_PUSH, LONGEST_WINDOW, PUSH_GAP
from ..makes.requests import Request
from ..readout.names import meaning_key
from ..readout.readout import Readout, assemble
from ..records.telegram import Telegram, content_of, decode_telegram
from .dialogue import DAMAGED_TELEGRAM, Dialogue, Enough, is_busy
from .headerless import identified

MAX_TELEGRAMS = 255
"""Well above the longest real read-out, the Supercal's 108."""
# A pushed telegram cannot be asked for again, so all of them have to be.
_PUSH_TRIES = 3


def first_only(_: Sequence[Telegram]) -> bool:
    """Stop a read after its first telegram."""
    return True


class Reading:
    """One read of a meter that has been restarted."""

    def __init__(
        self, dialogue: Dialogue, enough: Enough | None, *, may_push: bool = False
    ) -> None:
        self._dialogue = dialogue
        self._enough = enough
        self._may_push = may_push or dialogue.line.optical
        self._pushing = False
        self._overrun = False
        self._has_listened = False
        """Whether the meter had the longest time to push, and did not."""

    async def ordinary(self) -> Readout:
        """Follow "more follows" to the end. Only a failed first telegram raises."""
        return await identified(await self._whole(), self._dialogue)

    async def with_further_requests(self) -> Readout:
        """Go on to ask for what this make sends only on request."""
        dialogue, readout = self._dialogue, await self._whole()
        requests = readout.profile.further_requests
        if not readout.ended or not requests:
            return await identified(readout, dialogue)
        ordinary = len(dialogue.telegrams)
        failure, ended = None, False
        for request in requests:
            if self._has_enough():
                break
            if not await self._ask_further(request, ordinary):
                failure = AnswerError("further_unanswered", ci=f"{request.ci:02X}")
                break
        else:
            ended = True
        readout = assemble(dialogue.telegrams, ended=ended)
        return await identified(replace(readout, failure=failure), dialogue)

    async def _ask_further(self, request: Request, ordinary: int) -> bool:
        dialogue = self._dialogue
        unanswered = dialogue.habits.unanswered
        known = [_layout(telegram) for telegram in dialogue.telegrams[:ordinary]]
        # Makers print these requests with the FCB clear.
        for fcb in (False,) if request in unanswered else (False, True):
            answer = await dialogue.ask_further(request, fcb=fcb)
            # A meter that lacks the request may send its ordinary telegram again.
            if answer and answer.records and _layout(answer) not in known:
                unanswered.discard(request)
                dialogue.keep(answer)
                return True
        unanswered.add(request)
        return False

    async def _whole(self) -> Readout:
        dialogue = self._dialogue
        readout = await self._follow()
        for _ in range(_PUSH_TRIES - 1):
            if not self._overrun:
                break
            await dialogue.line.wait_until_idle(LONGEST_WINDOW, LONGEST_PUSH)
            dialogue.habits.pushes, self._pushing, self._overrun = True, False, False
            try:
                await dialogue.start()
                readout = await self._follow()
            except AnswerError:
                break
        return readout

    async def _follow(self) -> Readout:
        dialogue, began = self._dialogue, now()
        telegrams = dialogue.telegrams
        first = telegrams[0] if telegrams else await dialogue.next_telegram()
        _require_data(first)
        dialogue.line.drowned = 0
        seen = {content_of(first.frame): 0}
        try:
            while telegram := await self._next():
                position = len(telegrams) - 1
                earlier = seen.setdefault(content_of(telegram.frame), position)
                # Empty telegrams look alike without being repeats.
                if earlier != position and (telegram.records or telegram.tail):
                    await self._end_round(now() - began)
                    telegrams[:] = _one_round(telegrams[:-1], position - earlier)
                    return assemble(telegrams, ended=True)
        except AnswerError as err:
            self._overrun |= self._has_missed_one()
            return replace(assemble(telegrams, ended=False), failure=err)
        return assemble(telegrams)

    async def _next(self) -> Telegram | None:
        dialogue = self._dialogue
        telegram = await self._pushed()
        if telegram is None:
            if not dialogue.telegrams[-1].more_follows or self._has_enough():
                return None
            telegram = await dialogue.next_telegram()
            if self._has_missed_one():
                dialogue.telegrams.pop()
                raise self._overran()
        if len(dialogue.telegrams) > MAX_TELEGRAMS:
            dialogue.telegrams.pop()
            raise AnswerError("endless", limit=MAX_TELEGRAMS)
        _require_data(telegram)
        return telegram

    async def _pushed(self) -> Telegram | None:
        """Listen for a telegram that comes unasked: for long only where one may."""
        dialogue, habits = self._dialogue, self._dialogue.habits
        is_first = len(dialogue.telegrams) == 1
        listens = self._pushing or (is_first and (self._may_push or habits.pushes))
        announced = dialogue.telegrams[-1].more_follows
        expected = listens and habits.pushes and announced
        # A port that does not push must still be awake for the next request.
        window = LONGEST_WINDOW if expected else PUSH_GAP * (1 + announced)
        telegram = await dialogue.overhear(window if listens else 0.0)
        if not listens and telegram is None:
            return None
        is_damaged = dialogue.noise >= DAMAGED_TELEGRAM
        self._pushing |= telegram is not None
        if is_damaged and (self._pushing or (announced and not expected)):
            raise self._overran()
        habits.pushes = self._pushing
        self._has_listened = expected and not self._pushing and not is_damaged
        return telegram and dialogue.keep(telegram)

    def _has_missed_one(self) -> bool:
        """Tell whether the meter went on while it was being asked."""
        dialogue = self._dialogue
        if self._pushing:
            return False
        if not self._has_listened and (
            dialogue.noise + dialogue.line.drowned >= DAMAGED_TELEGRAM
            or (dialogue.retried and _count_skips(dialogue.telegrams))
        ):
            return True
        taken = {content_of(telegram.frame) for telegram in dialogue.telegrams}
        return any(
            content_of(frame) not in taken
            and not dialogue.objection_to(decode_telegram(frame))
            for frame in dialogue.line.unasked
        )

    async def _end_round(self, duration: float) -> None:
        """Hear out a second round. One that was not expected shows a push."""
        if self._pushing:
            await self._dialogue.line.wait_until_idle(PUSH_GAP, duration)
        elif not self._has_listened and await self._dialogue.overhear(PUSH_GAP):
            self._dialogue.telegrams.pop()
            raise self._overran()

    def _overran(self) -> AnswerError:
        self._overrun = True
        return AnswerError("garbled")

    def _has_enough(self) -> bool:
        dialogue = self._dialogue
        return bool(
            self._enough and dialogue.sender and self._enough(dialogue.telegrams)
        )


def _require_data(telegram: Telegram) -> None:
    if is_busy(telegram):
        raise AnswerError("busy", error="busy")
    if telegram.application_error:
        raise AnswerError(
            "application_error",
            error=telegram.application_error,
            number=telegram.frame.data[:1].hex().upper() or "00",
        )


def _count_skips(telegrams: Sequence[Telegram]) -> bool:
    """Tell whether the meter counted another answer between the last two."""
    match [telegram.access_number for telegram in telegrams[-2:]]:
        case [int(before), int(after)]:
            return (after - before) % 256 > 1
    return False


def _layout(telegram: Telegram) -> list[str]:
    return list(map(meaning_key, telegram.records))


def _one_round(telegrams: list[Telegram], period: int) -> list[Telegram]:
    """Drop the start of a second round, which live values kept from looking alike."""
    layouts = list(map(_layout, telegrams))
    again = period > 1 and layouts[period:] == layouts[: len(layouts) - period]
    return telegrams[:period] if again else telegrams
