"""What a make means by its codes. A new make is one file and one row here."""

from collections.abc import Sequence

from ..records.header import Identity
from ..records.telegram import Telegram
from .sensus import Sensus
from .sontex import Supercal
from .standard import Profile

_MAKES = (Sensus(), Supercal())
_STANDARD = Profile()

COMMANDS = {command.name: command for make in _MAKES for command in make.commands}
"""The makes' own commands by name."""


def profile_for(identity: Identity | None, telegrams: Sequence[Telegram]) -> Profile:
    """Pick the profile that knows this meter, or the standard's."""
    return next((p for p in _MAKES if p.knows(identity, telegrams)), _STANDARD)
