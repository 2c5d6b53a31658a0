"""Let a new meter's values carry on under the keys of the meters before it.

A Sensus sends cooling energy as tariff 2, so its sensor's key ends in `t2-u0`. When a
Kamstrup replaces it, the Kamstrup's cooling energy inherits that key, because it has the
same role. Should the Kamstrup send a true tariff 2, that key is taken, and it is shown
under `…-t2-u0-meter2`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Self

from ..readout.channel import Channel
from .purpose import Purpose, from_name
from .state import State


def _purpose(channel: Channel) -> Purpose:
    measure = channel.device_class or channel.record.unit
    return Purpose.of(channel.kind, measure, channel.role)


@dataclass
class InheritedKeys:
    """The keys of the earlier meters, and which of them the present one has taken."""

    purposes: dict[str, Purpose] = field(default_factory=dict)
    """What each key of the earlier meters stands for."""
    keys: dict[str, str] = field(default_factory=dict)
    """The key under which each of the present meter's own keys is shown."""

    @classmethod
    def restore(cls, state: State | None) -> Self:
        """Read what `state` gave, in this release or in 1.1."""
        if not state:
            return cls()
        if "meanings" in state:
            purposes = {k: from_name(k, v) for k, v in state["meanings"].items()}
        else:
            purposes = {k: Purpose.restore(v) for k, v in state["purposes"].items()}
        return cls(purposes, dict(state["keys"]))

    def state(self) -> State | None:
        """Return it as JSON data."""
        purposes = {key: purpose.state() for key, purpose in self.purposes.items()}
        return {"purposes": purposes, "keys": dict(self.keys)} if purposes else None

    def after(self, channels: Iterable[Channel]) -> "InheritedKeys":
        """Return what a meter inherits from one with these channels."""
        return InheritedKeys(self.purposes | {c.key: _purpose(c) for c in channels})

    def carry(self, found: Mapping[str, Channel]) -> dict[str, Channel]:
        """Give channels the keys under which they are shown. A choice is final."""
        if not self.purposes:
            return dict(found)
        for own in found.keys() - self.keys.keys():
            if self.purposes.get(own) == _purpose(found[own]) and self._is_free(own):
                self.keys[own] = own
        for own, channel in found.items():
            if own not in self.keys:
                self.keys[own] = self._choose(own, _purpose(channel))
        return {
            self.keys[own]: replace(c, key=self.keys[own]) for own, c in found.items()
        }

    def key_for(self, own: str) -> str | None:
        """Return the key under which one of the meter's own is shown, if any."""
        return self.keys.get(own) if self.purposes else own

    def _is_free(self, key: str) -> bool:
        return key not in self.keys.values()

    def _choose(self, own: str, purpose: Purpose) -> str:
        for key, earlier in self.purposes.items():
            if earlier == purpose and self._is_free(key):
                return key
        spellings = (own if n == 1 else f"{own}-meter{n}" for n in count(1))
        return next(k for k in spellings if k not in self.purposes and self._is_free(k))
