"""What a built-in definition may have sent to a meter, and how often it may be read."""

from typing import NamedTuple

from ..records.telegram import Telegram
from ..records.vif import TOTALS


class Request(NamedTuple):
    """The body of one SND_UD."""

    ci: int
    data: bytes = b""


class Switch(NamedTuple):
    """How a meter is made to send its stored months, and the way back."""

    on: Request
    off: Request

    def is_on(self, first: Telegram) -> bool:
        """Whether it is switched: unswitched, it sends one telegram of present totals."""
        present = any(r.quantity in TOTALS and not r.storage for r in first.records)
        return first.more_follows or not present


class Interval(NamedTuple):
    """The shortest time between reads that makes sense."""

    seconds: int
    reason: str
    """`rationed` or `slow_refresh`."""
