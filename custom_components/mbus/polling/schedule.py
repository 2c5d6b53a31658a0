"""When to ask a meter again. Every read costs its battery, and the bus's time."""

from datetime import timedelta

# A PolluCom's optical port answers for an hour after its last read.
AWAKE_FOR = timedelta(hours=1)
_KEEP_AWAKE_INTERVAL = 25 * 60
_PORT_RETRY = 60
_BACK_OFF_LIMITS = (5 * 60, 60 * 60)
_MAX_DOUBLINGS = 8


class Schedule:
    """The timing of one meter's polls."""

    def __init__(self, *, keep_awake: bool) -> None:
        self._keep_awake = keep_awake
        self._failures = 0

    def poll_interval(self, interval: float) -> timedelta:
        """Return the interval that was set, or less to keep a port awake."""
        if self._keep_awake:
            interval = min(interval, _KEEP_AWAKE_INTERVAL)
        return timedelta(seconds=interval)

    def meter_answered(self) -> None:
        """End any back-off."""
        self._failures = 0

    def retry_after(self, interval: int, *, port_failed: bool) -> float:
        """Return the seconds until the next try, doubling with each failure."""
        if port_failed:
            # Trying a port costs no meter anything.
            return min(interval, _PORT_RETRY)
        shortest, longest = _BACK_OFF_LIMITS
        limit = max(interval, min(max(4 * interval, shortest), longest))
        wait = min(interval << min(self._failures, _MAX_DOUBLINGS), limit)
        self._failures += 1
        return self.poll_interval(wait).total_seconds()
