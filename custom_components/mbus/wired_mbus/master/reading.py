"""The reading loop: all of a meter's telegrams, from the first to the last.

A telegram that is not the last ends with the mark "more follows". Most meters then
wait to be asked, and `_ask_for_each` does that. A few "push": they send the rest
unasked, and are deaf meanwhile, so `_collect_pushed` only listens. Either loop ends
when no more follows or the meter starts again with a telegram that it has sent. The
first also ends as soon as the caller has enough.

Listening for a push costs time, so it is done only where one is likely: at an optical
head, after a switch to stored months, and for a meter that has pushed before. Any
other meter is asked. If it turns out to have sent on meanwhile, a telegram may be
lost, so the read starts again and listens first.

For example, an unknown meter pushes four telegrams. We ask for the second, and the
second and third arrive. The third was not asked for: we wait for silence, restart
the meter, and collect all four. The next poll listens from the start.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import AnswerError
from ..link.line import now
from ..link.timing import LONGEST_PUSH, LONGEST_WINDOW, PUSH_GAP
from ..makes.requests import Request
from ..readout.keys import meaning_key
from ..readout.readout import Readout, assemble
from ..records.telegram import Telegram, content_of, decode_telegram, error_code
from .dialogue import Dialogue, Enough, is_busy
from .headerless import identified
from .log import log

MAX_TELEGRAMS = 255
"""Well above the longest real read-out, the Supercal's 108."""
# A pushed telegram cannot be asked for again, so the whole read has to be repeated.
_REPEATS = 2


class _MissedTelegramError(AnswerError):
    """The meter sent a telegram that was not received."""

    def __init__(self) -> None:
        super().__init__("garbled")


def first_only(_: Sequence[Telegram]) -> bool:
    """Stop a read after its first telegram."""
    return True


async def read_ordinary(
    dialogue: Dialogue, enough: Enough | None, *, may_push: bool = False
) -> Readout:
    """Read a meter that has been restarted. Only a failed first telegram raises."""
    return await identified(await _without_gaps(dialogue, enough, may_push), dialogue)


async def read_with_further(dialogue: Dialogue, enough: Enough | None) -> Readout:
    """Restart a meter, read it, and ask for what its make sends only on request."""
    await dialogue.start()
    readout = await _without_gaps(dialogue, enough, may_push=False)
    if readout.ended and (requests := readout.profile.further_requests):
        ordinary, failure = list(map(_layout, readout.telegrams)), None
        left = list(requests)
        while left and not failure and not _has_enough(dialogue, enough):
            failure = await _ask_further(dialogue, left.pop(0), ordinary)
        readout = assemble(dialogue.telegrams, ended=not (left or failure))
        readout = replace(readout, failure=failure)
    return await identified(readout, dialogue)


async def _ask_further(
    dialogue: Dialogue, request: Request, ordinary: list[list[str]]
) -> AnswerError | None:
    unanswered = dialogue.habits.unanswered
    # Makers' manuals show these requests with the FCB clear, so that goes first.
    for fcb in (False,) if request in unanswered else (False, True):
        answer = await dialogue.ask_further(request, fcb=fcb)
        # A meter that lacks the request may send its ordinary telegram again.
        if answer and answer.records and _layout(answer) not in ordinary:
            unanswered.discard(request)
            dialogue.keep(answer)
            return None
    unanswered.add(request)
    return AnswerError("further_unanswered", ci=f"{request.ci:02X}")


async def _without_gaps(
    dialogue: Dialogue, enough: Enough | None, may_push: bool
) -> Readout:
    readout = await _read_once(dialogue, enough, may_push)
    for _ in range(_REPEATS):
        if not isinstance(readout.failure, _MissedTelegramError):
            break
        log(dialogue.line, "a telegram was missed; starting again, to listen first")
        await dialogue.line.wait_until_idle(LONGEST_WINDOW, LONGEST_PUSH)
        dialogue.habits.pushes = True
        try:
            await dialogue.start()
            readout = await _read_once(dialogue, enough, may_push)
        except AnswerError:
            break
    return readout


async def _read_once(
    dialogue: Dialogue, enough: Enough | None, may_push: bool
) -> Readout:
    telegrams, habits = dialogue.telegrams, dialogue.habits
    first = telegrams[0] if telegrams else await dialogue.next_telegram()
    _require_data(first)
    listens = may_push or dialogue.line.optical or habits.pushes
    expected = habits.pushes and first.more_follows
    # An optical port that does not push must still be awake for the next request.
    window = LONGEST_WINDOW if expected else PUSH_GAP * (1 + first.more_follows)
    second = await dialogue.overhear(window if listens else 0.0)
    is_damaged = dialogue.reply.lost_a_telegram
    habits.pushes = second is not None
    if is_damaged and (second or (listens and first.more_follows and not expected)):
        return replace(assemble(telegrams, ended=False), failure=_MissedTelegramError())
    try:
        if second:
            log(dialogue.line, "the meter pushes its telegrams")
            dialogue.keep(second)
            went_round = await _collect_pushed(dialogue, enough)
        else:
            # It has had the longest time to push, so noise is only noise from here.
            never_pushes = expected and not is_damaged
            went_round = await _ask_for_each(dialogue, enough, never_pushes)
    except AnswerError as err:
        return replace(assemble(telegrams, ended=False), failure=err)
    return assemble(telegrams, ended=True) if went_round else assemble(telegrams)


async def _ask_for_each(
    dialogue: Dialogue, enough: Enough | None, never_pushes: bool
) -> bool:
    """Ask while more follows. Return whether the meter started again."""
    telegrams = dialogue.telegrams
    while telegrams[-1].more_follows and not _has_enough(dialogue, enough):
        try:
            await dialogue.next_telegram()
        except AnswerError as err:
            if _has_sent_unasked(dialogue, never_pushes):
                raise _MissedTelegramError from err
            raise
        if _has_sent_unasked(dialogue, never_pushes):
            telegrams.pop()
            raise _MissedTelegramError
        if _drop_second_round(dialogue):
            # A meter that goes on by itself now has been pushing all along.
            if not never_pushes and await dialogue.overhear(PUSH_GAP):
                raise _MissedTelegramError
            return True
    return False


async def _collect_pushed(dialogue: Dialogue, enough: Enough | None) -> bool:
    """Listen until the meter is silent. Return whether it started again."""
    began = now()
    while not _drop_second_round(dialogue):
        announced = dialogue.telegrams[-1].more_follows
        telegram = await dialogue.overhear(LONGEST_WINDOW if announced else PUSH_GAP)
        if dialogue.reply.lost_a_telegram:
            raise _MissedTelegramError
        if telegram:
            dialogue.keep(telegram)
        elif announced and not _has_enough(dialogue, enough):
            await dialogue.next_telegram()
        else:
            return False
    # The second round takes as long as the first, and the meter is deaf until then.
    await dialogue.line.wait_until_idle(PUSH_GAP, now() - began + LONGEST_WINDOW)
    return True


def _has_sent_unasked(dialogue: Dialogue, never_pushes: bool) -> bool:
    """Look for a telegram beside the answer: a whole one, or the traces of one."""
    reply, telegrams = dialogue.reply, dialogue.telegrams
    if not never_pushes and (
        reply.lost_a_telegram or (reply.retries and _count_skips(telegrams))
    ):
        return True
    return any(
        all(content_of(frame) != content_of(taken.frame) for taken in telegrams)
        and not dialogue.objection_to(decode_telegram(frame))
        for frame in dialogue.line.unasked
    )


def _drop_second_round(dialogue: Dialogue) -> bool:
    """Check the newest telegram. If it came before, keep one round and say so."""
    telegrams = dialogue.telegrams
    if len(telegrams) > MAX_TELEGRAMS:
        telegrams.pop()
        raise AnswerError("endless", limit=MAX_TELEGRAMS)
    _require_data(newest := telegrams[-1])
    contents = [content_of(telegram.frame) for telegram in reversed(telegrams)]
    # Empty telegrams look alike without being repeats.
    if contents[0] not in contents[1:] or not (newest.records or newest.tail):
        return False
    period = contents.index(contents[0], 1)
    log(dialogue.line, "the meter starts again after %d telegrams", period)
    telegrams.pop()
    # Live values may have kept the second round's first telegrams from looking alike.
    layouts = list(map(_layout, telegrams))
    if period > 1 and layouts[period:] == layouts[:-period]:
        del telegrams[period:]
    return True


def _has_enough(dialogue: Dialogue, enough: Enough | None) -> bool:
    return bool(enough and dialogue.sender and enough(dialogue.telegrams))


def _require_data(telegram: Telegram) -> None:
    if is_busy(telegram):
        raise AnswerError("busy", error="busy")
    if telegram.application_error:
        raise AnswerError(
            "application_error",
            error=telegram.application_error,
            number=f"{error_code(telegram.frame):02X}",
        )


def _count_skips(telegrams: Sequence[Telegram]) -> bool:
    """Tell whether the meter counted another answer between the last two."""
    match [telegram.access_number for telegram in telegrams[-2:]]:
        case [int(before), int(after)]:
            return (after - before) % 256 > 1
    return False


def _layout(telegram: Telegram) -> list[str]:
    return list(map(meaning_key, telegram.records))
