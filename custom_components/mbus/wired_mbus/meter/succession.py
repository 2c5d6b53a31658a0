"""Let a new meter's values carry on under the keys of the meters before it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Self

from ..readout.channel import Channel
from .state import State


def _meaning(channel: Channel) -> str:
    # Units of one device class convert into each other, and no others do.
    measure = channel.device_class or channel.record.unit or ""
    name, detail, slot = channel.label
    # A meter with a single tariff register does not number it.
    if name.startswith("tariff_"):
        detail = detail or " 1"
    return "|".join([channel.kind.name, name, detail, slot, measure])


@dataclass
class Succession:
    """Makes put one meaning in different records, and different ones in the same."""

    meanings: dict[str, str] = field(default_factory=dict)
    """What each key of the earlier meters stands for."""
    keys: dict[str, str] = field(default_factory=dict)
    """The key under which each of the present meter's own keys is shown."""

    @classmethod
    def restore(cls, state: State | None) -> Self:
        """Read what `state` gave."""
        return cls(dict(state["meanings"]), dict(state["keys"])) if state else cls()

    def state(self) -> State | None:
        """Return it as JSON data."""
        if not self.meanings:
            return None
        return {"meanings": dict(self.meanings), "keys": dict(self.keys)}

    def after(self, channels: Iterable[Channel]) -> "Succession":
        """Return the succession for the meter that follows one with these channels."""
        return Succession(self.meanings | {c.key: _meaning(c) for c in channels})

    def carry(self, found: Mapping[str, Channel]) -> dict[str, Channel]:
        """Give channels the keys under which they are shown. A choice is final."""
        if not self.meanings:
            return dict(found)
        for own in found.keys() - self.keys.keys():
            if self.meanings.get(own) == _meaning(found[own]) and self._is_free(own):
                self.keys[own] = own
        for own, channel in found.items():
            if own not in self.keys:
                self.keys[own] = self._choose(own, _meaning(channel))
        return {
            self.keys[own]: replace(c, key=self.keys[own]) for own, c in found.items()
        }

    def key_for(self, own: str) -> str | None:
        """Return the key under which one of the meter's own is shown, if any."""
        return self.keys.get(own) if self.meanings else own

    def _is_free(self, key: str) -> bool:
        return key not in self.keys.values()

    def _choose(self, own: str, meaning: str) -> str:
        for key, earlier in self.meanings.items():
            if earlier == meaning and self._is_free(key):
                return key
        spellings = (own if n == 1 else f"{own}-meter{n}" for n in count(1))
        return next(k for k in spellings if k not in self.meanings and self._is_free(k))
