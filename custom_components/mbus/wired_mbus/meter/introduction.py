"""The first look at a meter that is not followed yet."""

from dataclasses import dataclass
from typing import Self

from ..errors import AnswerError
from ..makes.loading import Definitions
from ..makes.requests import Interval
from ..master.master import Master
from ..master.target import Target
from ..readout.readout import Readout
from ..readout.summary import Summary, summary
from ..records.header import Identity

# What each medium is paid for as. One meter can replace another within a row.
_SUPPLIES = {
    "heat": "heat heat_inlet cooling cooling_inlet heat_and_cooling steam",
    "electricity": "electricity",
    "gas": "gas gas_logger gas_converter",
    "water": "water warm_water hot_water cold_water dual_water irrigation_water waste_water water_logger",
}
# Electricity meters leave the factory with these, so they prove no identity.
PLACEHOLDER_IDS = frozenset({"00000000", "09999999", "12345678"})


def supply_of(medium: str) -> str | None:
    """Tell heat, electricity, gas and water, or None for anything else."""
    return next((s for s, media in _SUPPLIES.items() if medium in media.split()), None)


@dataclass(frozen=True, kw_only=True)
class Introduction:
    """What a meter's first telegram tells of it."""

    identity: Identity
    target: Target
    summary: Summary
    encrypted: bool
    shortest_interval: Interval | None

    @classmethod
    def of(cls, readout: Readout, target: Target, definitions: Definitions) -> Self:
        """Sum up a meter that has answered with its identity."""
        if (identity := readout.identity) is None:
            raise AnswerError("no_identity")
        readout = readout.with_definitions(definitions)
        return cls(
            identity=identity,
            target=target,
            summary=summary(readout),
            encrypted=readout.telegrams[0].encrypted,
            shortest_interval=readout.profile.shortest_interval,
        )


async def introduce(
    master: Master, target: Target, definitions: Definitions
) -> Introduction:
    """Read no more of a meter than shows which it is."""
    readout = await master.read(target, enough=lambda _: True)
    return Introduction.of(readout, target, definitions)
