"""The shape of a write that only some makes take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..records.telegram import Telegram

Telegrams = Sequence[Telegram]


@dataclass(frozen=True, kw_only=True)
class Setting:
    """The number that a command sets, where the meter shows it."""

    key: str
    value: Callable[[Telegrams], int | None]
    quantity: str | None = None
    """The record that holds it, if the first telegram alone does not tell."""
    unit: str | None = None


@dataclass(frozen=True, kw_only=True)
class Command:
    """One whole number for a meter.

    The command's verb, the action and the number entity all come from this, so its
    names may never change.
    """

    name: str
    summary: str
    done: str
    """What to say afterwards, with a place for the value."""
    field: str
    """What the action calls the value."""
    highest: int
    all_code: int | None = None
    """What is sent for "all", where the command takes that."""
    records: Callable[[int], bytes]
    enough: Callable[[int, Telegrams], bool]
    """Whether a read has come far enough to check the value."""
    shows: Callable[[int, Telegrams, Telegrams], bool | None]
    """Judge by the first telegram before and the read after. None cannot tell."""
    changes_telegrams: bool = False
    setting: Setting | None = None
