"""What a make means by its codes. A new make is one file in `definitions/`."""

from collections.abc import Sequence
from functools import lru_cache

from ..records.header import Identity
from ..records.telegram import Telegram
from .definition import Definition, Family, MeterMatch, RecordRule
from .inference import has_status_bytes, inferred_rules
from .loading import BUILT_IN
from .sensus import SensusProfile
from .sontex import SupercalProfile, headerless_identity
from .standard import Profile

_PROFILES = {None: Profile, "sensus": SensusProfile, "supercal": SupercalProfile}
_NOBODY = Identity("")

COMMANDS = {c.name: c for profile in _PROFILES.values() for c in profile.commands}
"""The makes' own commands by name."""


def profile_for(
    identity: Identity | None,
    telegrams: Sequence[Telegram],
    own: Sequence[Family] = (),
) -> Profile:
    """Gather all that is known of a meter. A user's `own` families come last and win.

    Only the first telegram counts, so that a short read means what a whole one does.
    """
    identity = identity or headerless_identity(telegrams) or _NOBODY
    first = telegrams[0] if telegrams else None
    status_vife = has_status_bytes(first)
    matches = tuple(
        (family, match)
        for family in (*_built_in_for(identity.manufacturer), *own)
        for match in family.meters
        if match.covers(identity, first, status_vife)
    )
    knows_storage_1 = any(1 in (*f.due_date, *f.months) for f, _ in matches)
    is_known = any(match.manufacturer and not f.is_users for f, match in matches)
    inferred = inferred_rules(
        identity, first, knows_storage_1=knows_storage_1, is_known=is_known
    )
    # On a make that we do not know, what looks like a status may be part of a code.
    status_vife = status_vife and is_known
    return _profile(
        matches, inferred, identity.version, identity.medium_name, status_vife
    )


@lru_cache(maxsize=64)
def _built_in_for(manufacturer: str | None) -> list[Family]:
    return [f for f in BUILT_IN if any(m.is_by(manufacturer) for m in f.meters)]


@lru_cache(maxsize=64)
def _profile(
    matches: tuple[tuple[Family, MeterMatch], ...],
    inferred: tuple[RecordRule, ...],
    version: int | None,
    medium: str,
    status_vife: bool,
) -> Profile:
    definition = Definition(matches, inferred, version, medium, status_vife)
    return _PROFILES[definition.profile](definition)
