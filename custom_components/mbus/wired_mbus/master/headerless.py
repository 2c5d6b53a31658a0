"""Whose read-out it is, when none of its telegrams has a long header."""

from dataclasses import replace

from ..errors import AnswerError, WrongMeterError
from ..readout.readout import Readout
from ..records.header import Identity
from .dialogue import Dialogue
from .target import Target


async def identified(readout: Readout, dialogue: Dialogue) -> Readout:
    """Go by the selection, by the number in its records, or by selecting an ID."""
    expected, habits = dialogue.target.identity, dialogue.habits
    if readout.identity is not None:
        return readout
    if dialogue.target.address is None:
        return replace(readout, identity=expected)
    number = _own_number(readout)
    if expected is None:
        is_id = number and (
            readout.profile.number_is_id or await _selects(number, readout, dialogue)
        )
        return replace(readout, identity=number if is_id else None)
    is_known = number and number in (Identity(expected.id), habits.number)
    if is_known or await _selects(expected, readout, dialogue):
        habits.number = number
        return replace(readout, identity=Identity(expected.id))
    if number is None:
        raise AnswerError("no_identity")
    raise WrongMeterError(number, expected.id)


def _own_number(readout: Readout) -> Identity | None:
    record = readout.present("identification") or readout.present("fabrication_number")
    number = str(record.value) if record else ""
    return Identity(number.zfill(8)[-8:]) if number.isdecimal() else None


async def _selects(identity: Identity, readout: Readout, own: Dialogue) -> bool:
    """Tell whether this ID reaches the primary address of the read-out."""
    target = Target(id=identity.id, baud=own.target.baud)
    dialogue = Dialogue(own.line, target, own.memory)
    try:
        await dialogue.restart()
        return (await dialogue.next_telegram()).frame.address == readout.address
    except AnswerError:
        return False
