"""A gateway that understands M-Bus, and so handles one request at a time."""

from dataclasses import dataclass

from ..link.stream import split_frames


@dataclass(frozen=True, kw_only=True)
class WholeFrames:
    """Forwards an answer only once all of it is there."""

    timeout: float = 0.5
    """How long it waits for a meter, and is busy after silence or garbage."""
    latency: float = 0.0
    """The seconds that the network takes, each way."""
    queues: bool = True
    """Whether a request that finds it busy waits. If not, it is lost."""
    forwards_garbage: bool = True


class Queue:
    """When such a gateway has the wire free, and when it forwards."""

    def __init__(self) -> None:
        self._request_end = self._free_at = float("-inf")

    def admit(self, gateway: WholeFrames, now: float, duration: float) -> bool:
        """Give a request that takes `duration` its place on the wire, if it gets one."""
        arrival = now + gateway.latency
        if arrival < self._free_at and not gateway.queues:
            return False
        self._request_end = max(arrival, self._free_at) + duration
        self._free_at = self._request_end + gateway.timeout
        return True

    def forward(
        self, gateway: WholeFrames, data: bytes, delay: float, duration: float
    ) -> float | None:
        """Return when an answer reaches the master, or None if it never does."""
        if delay > gateway.timeout:
            return None
        is_whole = any(s.end - s.start == len(data) for s in split_frames(data))
        self._free_at = self._request_end + delay + duration
        if not is_whole:
            self._free_at += gateway.timeout
        passes = is_whole or gateway.forwards_garbage
        return self._free_at + gateway.latency if passes else None
