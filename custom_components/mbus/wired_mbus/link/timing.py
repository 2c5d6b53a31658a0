"""How long things take on the wire, and how long to wait for them."""

from dataclasses import dataclass

from .frames import MAX_FRAME

# Meters that need 0.3 s, 1 s and 2 s are reported, so retries wait longer.
RETRY_WINDOWS = (0.0, 0.5, 1.2, 2.3)
LONGEST_WINDOW = RETRY_WINDOWS[-1]
MARGIN = 1.25
"""How much longer to wait than a meter was seen to need."""
PUSH_GAP = 0.6
"""The silence that shows that no further telegram comes unasked."""
LONGEST_PUSH = 60
LONGEST_TIMEOUT = 30


def wire_time(length: int, baud: int, *, parity: bool = True) -> float:
    """Return the seconds that this many bytes occupy the wire."""
    return length * (11 if parity else 10) / baud


@dataclass(frozen=True, slots=True)
class Timing:
    """The timers for one baud rate on one kind of port, in seconds."""

    baud: int
    over_network: bool

    @property
    def answer_window(self) -> float:
        """The standard's wait for a first byte, plus the delay of USB or TCP."""
        return 330 / self.baud + 0.05 + (0.06 if self.over_network else 0.025)

    @property
    def byte_gap(self) -> float:
        """The silence after which an unfinished frame has been cut."""
        return 33 / self.baud + (0.25 if self.over_network else 0.1)

    @property
    def turnaround(self) -> float:
        """The standard's least pause between an answer and the next request."""
        return 11 / self.baud

    @property
    def longest_frame(self) -> float:
        """The time that the longest possible frame takes."""
        return wire_time(MAX_FRAME, self.baud)

    @property
    def held_back(self) -> float:
        """The wait for a gateway that forwards a telegram only once it is whole."""
        return self.longest_frame if self.over_network else 0.0
