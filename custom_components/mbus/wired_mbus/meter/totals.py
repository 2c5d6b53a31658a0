"""Which readings of a meter's totals to believe, and a record of where they broke."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Self, TypeVar

from ..makes.terms import Kind
from ..readout.channel import Channel
from .state import State, parse_number, parse_time
from .steps import Cause, Count, Step

_Number = TypeVar("_Number", Decimal, float)

# What is left after a reset, up to one part in so many, was really used since.
_NEAR_ZERO = 100
# A fall of up to one part in so many is water or energy that flowed back.
_BACKFLOW = 1000
_LEAP_FACTOR = 10
_LEAP_STEPS = 1000
_SILENCE = timedelta(hours=2)
_STALE = timedelta(days=1)
# Of each cause. A step has done its work once the statistics are mended.
_STEPS_KEPT = 16
_UNDATED = datetime.fromtimestamp(0, UTC)


def counted_after_fall(before: _Number, after: _Number) -> _Number:
    """Return what a rising total counted between a reading and a lower one."""
    if (before - after) * _BACKFLOW <= before:
        return after - before
    return after if after * _NEAR_ZERO <= before else after * 0


@dataclass(slots=True)
class Total:
    """What is known of one total."""

    last: Count | None = None
    """The last reading that was believed."""
    scale: Decimal = Decimal(1)
    steps: tuple[Step, ...] = ()
    jump: Step | None = None
    """The last fall or leap, while it may yet turn out false."""
    since: datetime | None = None
    """What the meter stored before then does not belong to this count."""
    replaced: bool = False
    """Whether the next reading is a new meter's."""
    held: Decimal | None = None
    is_latest: bool = True
    """False when a later reading than `last` may have been published, and lost."""

    def review(self, channel: Channel, count: Count) -> Decimal | None:
        """Take a reading, and return the value to publish."""
        if self.last and self.last.at == _UNDATED:
            self.last = replace(self.last, at=count.at)
        known, value = self._expected(channel, count), count.value
        rising = channel.kind is Kind.TOTAL
        jumps = rising and _is_implausible(known, value, channel.record.resolution)
        if jumps and not self._confirms(known, value):
            self.held = value
            recent = self.last and count.at - self.last.at < _STALE
            return known if recent and self.is_latest else None
        # No rising count goes on from below zero, here or in Home Assistant.
        if value >= 0 or not rising:
            if self.last:
                self._record(self.last, count, known, channel, jumps=jumps)
            self.last, self.scale, self.held = count, channel.scale, None
            self.replaced, self.is_latest = False, True
        return value

    def _expected(self, channel: Channel, count: Count) -> Decimal | None:
        """Return the last value in this reading's terms, if they can be compared."""
        if self.last is None or self.replaced or self.last.unit != count.unit:
            return None
        if channel.scale == self.scale:
            return self.last.value
        return self.last.value * channel.scale / self.scale

    def _confirms(self, known: Decimal | None, value: Decimal) -> bool:
        if self.held is None or known is None:
            return self.held is not None
        same_side = (self.held < known) == (value < known)
        return same_side and (self.held - value) * _NEAR_ZERO <= abs(known)

    def _record(
        self,
        last: Count,
        count: Count,
        known: Decimal | None,
        channel: Channel,
        *,
        jumps: bool,
    ) -> None:
        start = self._start(known, count.value, jumps=jumps)
        if self.replaced or channel.scale != self.scale:
            self._add(Step(Cause.BREAK, last, count, start))
            self.jump, self.since = None, self.since if self.replaced else count.at
        elif known is None:
            # The same count in another unit, which only the caller can convert.
            self.jump = None
        elif self.jump and _takes_back(self.jump, known, count.value, channel):
            true, self.jump = self.jump.before, None
            self.steps = tuple(s for s in self.steps if s.after.at <= true.at)
            self._add(Step(Cause.FALSE, true, count, true.value))
        else:
            cause = Cause.SILENCE if start == known else Cause.BREAK
            step = Step(cause, last, count, start)
            if cause is Cause.BREAK or count.at - last.at > _SILENCE:
                self._add(step)
            if cause is Cause.BREAK or (jumps and count.value > known):
                self.jump = step
            elif self.jump and not _stands_still(self.jump, count.value):
                self.jump = None

    def _start(self, known: Decimal | None, value: Decimal, *, jumps: bool) -> Decimal:
        """Return the value from which a reading has counted."""
        if known is None:
            return value
        if not jumps or value > known:
            return known
        first = value if self.held is None or self.held < 0 else min(self.held, value)
        return first - counted_after_fall(known, first)

    def _add(self, step: Step) -> None:
        dropped = [s for s in self.steps if s.cause is step.cause][: 1 - _STEPS_KEPT]
        self.steps = (*(s for s in self.steps if s not in dropped), step)

    def state(self) -> State:
        """Return what must outlast a restart, for JSON."""
        more = {
            "scale": self.scale != 1 and str(self.scale),
            "steps": [step.state() for step in self.steps],
            "jump": self.jump and self.jump.state(),
            "since": self.since and self.since.isoformat(),
            "replaced": self.replaced,
        }
        state = self.last.state() if self.last else {}
        return state | {name: value for name, value in more.items() if value}

    @classmethod
    def restore(cls, state: State) -> Self:
        """Undo `state`. Release 1.0 kept a value and a unit alone."""
        if not (scale := parse_number(state.get("scale", "1"))):
            raise ValueError(scale)
        return cls(
            last=Count.restore({"at": _UNDATED.isoformat(), **state}),
            scale=scale,
            steps=tuple(map(Step.restore, state.get("steps", ()))),
            jump=Step.restore(state["jump"]) if "jump" in state else None,
            since=parse_time(state["since"]) if "since" in state else None,
            replaced=bool(state.get("replaced")),
        )


def _is_implausible(
    known: Decimal | None, value: Decimal, step: Decimal | None
) -> bool:
    if known is None:
        return value == 0
    leap = max(known * _LEAP_FACTOR, known + (step or 1) * _LEAP_STEPS)
    return not known <= value <= leap


def _stands_still(jump: Step, value: Decimal) -> bool:
    old, new = jump.before.value, jump.after.value
    return abs(value - new) * _NEAR_ZERO <= abs(old - new)


def _takes_back(jump: Step, last: Decimal, value: Decimal, channel: Channel) -> bool:
    """Whether a total that has stood still since a jump is back on its old track."""
    old, new = jump.before.value, jump.after.value
    on_track = not _is_implausible(old, value, channel.record.resolution)
    return (
        _stands_still(jump, last) and on_track and (new < old or 2 * value < old + new)
    )


class Totals(dict[str, Total]):
    """A meter's totals by their keys."""

    revision = 0
    """Goes up whenever something has happened that must be saved at once."""
    _exchanged: datetime | None = None

    def review(self, channel: Channel, at: datetime) -> Channel:
        """Return what to publish. An implausible value waits for the next read."""
        record = channel.record
        if not isinstance(record.value, Decimal):
            return channel
        if (total := self.get(channel.key)) is None:
            total = self[channel.key] = Total(since=self._exchanged)
        before = (total.last is None, total.steps, total.jump)
        value = total.review(channel, Count(at, record.value, record.unit))
        self.revision += before != (total.last is None, total.steps, total.jump)
        if value == record.value:
            return channel
        return replace(channel, record=replace(record, value=value))

    @property
    def unconfirmed(self) -> bool:
        """Whether a value is waiting for the next read."""
        return any(total.held is not None for total in self.values())

    def exchange(self, at: datetime) -> None:
        """Take the readings from now on for a new meter's."""
        self._exchanged = at
        self.revision += 1
        for total in self.values():
            total.since, total.replaced, total.held = at, True, None

    def doubt(self) -> None:
        """Allow that later readings were published than those restored."""
        for total in self.values():
            total.is_latest = False

    def state(self) -> State:
        """Return its part of the meter's state."""
        return {"totals": {k: total.state() for k, total in self.items() if total.last}}

    @classmethod
    def restore(cls, state: State) -> Self:
        """Undo `state`."""
        totals = cls({key: Total.restore(one) for key, one in state["totals"].items()})
        totals._exchanged = max(
            (t.since for t in totals.values() if t.since), default=None
        )
        return totals
