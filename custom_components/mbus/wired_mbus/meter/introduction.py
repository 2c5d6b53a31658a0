"""The first look at a meter that is not followed yet."""

from ..master.master import Master
from ..master.target import Target
from ..master.writes import first_only
from ..readout.readout import Readout


async def first_look(master: Master, target: Target) -> Readout:
    """Read no more of a meter than shows which it is."""
    return await master.read(target, enough=first_only)


def is_encrypted(readout: Readout) -> bool:
    """Whether nothing of the meter can be shown."""
    return readout.telegrams[0].encrypted
