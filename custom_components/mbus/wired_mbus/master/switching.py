"""Switch a meter to its stored months for one read, and always back."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ..errors import AnswerError, MBusError, WriteError, WrongMeterError
from ..link.timing import LONGEST_PUSH, PUSH_GAP
from ..makes.requests import Switch
from ..readout.readout import Readout
from .dialogue import Dialogue, Enough
from .reading import first_only, read_ordinary

BeforeSwitch = Callable[[], Awaitable[None]]
"""Awaited before a meter is switched, so that this can be noted durably first."""


class StillSwitchedError(WriteError):
    """The meter did not show that it is back."""

    def __init__(self, readout: Readout | None) -> None:
        super().__init__("still_switched")
        self.readout = readout
        """What had been read by then."""


async def look(dialogue: Dialogue) -> Readout:
    """Read the first telegram, and wait until a meter that pushes is done."""
    await dialogue.restart()
    return await read_ordinary(dialogue, first_only, may_push=True)


async def read_switched(
    dialogue: Dialogue, switch: Switch, enough: Enough | None
) -> Readout:
    """Switch on, read, and switch back whatever happens."""
    try:
        try:
            await dialogue.restart()
            await dialogue.command(*switch.on)
            readout = await read_ordinary(dialogue, enough, may_push=True)
        except Exception:
            await switch_back(dialogue, switch)
            raise
        await switch_back(dialogue, switch, readout)
    except asyncio.CancelledError:
        # The cancellation may have cut the switch back short too.
        with suppress(MBusError):
            await switch_back(dialogue, switch)
        raise
    return readout


async def switch_back(
    dialogue: Dialogue, switch: Switch, readout: Readout | None = None
) -> None:
    """Return only once the meter shows that it is back."""
    for _ in range(2):
        # A meter that is still sending cannot hear.
        await dialogue.line.wait_until_idle(PUSH_GAP, LONGEST_PUSH)
        try:
            await dialogue.restart()
            await dialogue.command(*switch.off)
            if not switch.is_on((await look(dialogue)).telegrams[0]):
                return
        except (AnswerError, WrongMeterError):
            continue
    raise StillSwitchedError(readout)
