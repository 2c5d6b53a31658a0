"""What we remember of one total's statistic. It is saved with the book.

The planner changes it in another thread, so each field is replaced, never changed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from ..wired_mbus.meter import Book
from .bars import KnownBars
from .cost.memory import CostMemory
from .rows import HORIZON, HOUR, StatisticRow

type Json = Mapping[str, Any]


class Receipt(NamedTuple):
    """Says that the bars of a span were looked at for some events, which is done once."""

    start: float
    end: float
    events: str
    """Their keys, with spaces between."""
    excess: float
    """The first bar less the rise of its state, if we left it true. An hour's rows add up."""
    seen: float
    """How far the rows reached at the time. Zero if a restore may have undone it."""
    former: float = 0
    """The excess of the receipt that it replaced, which a backup may hold."""

    @property
    def breaks(self) -> set[str]:
        """The numbers of the breaks among its events."""
        return {key.partition(":")[0] for key in self.events.split() if ":" in key}


class Anchor(NamedTuple):
    """The row at one end of a hole, and how much of its tally lies outside the hole."""

    start: float
    end: float
    state: float | None
    less: float = 0
    run: int | None = None
    """The number of the book's run in which it was found, if it was."""

    @classmethod
    def of(cls, row: StatisticRow, less: float = 0, run: int | None = None) -> Self:
        """Remember a row."""
        return cls(row.start, row.end, row.state, less, run)

    @property
    def is_reading(self) -> bool:
        """Whether a reading stands in for the row."""
        return self.start == self.end

    @property
    def row(self) -> StatisticRow:
        """Enough of the row to find it in the book."""
        return StatisticRow(self.start, self.end, self.state, 0)


class Hole(NamedTuple):
    """Whole hours in which the recorder did not follow the meter."""

    start: float
    end: float
    first: Anchor | None
    """None where no reading of this meter comes before: the hole is then *open*."""
    last: Anchor
    known: KnownBars = KnownBars()
    """The only bars in it that we may change."""
    filled_for: int | None = None
    """A digest of the readings that its bars were made from. None if it is untouched."""
    former: tuple[KnownBars, ...] = ()
    """What the latest fillings replaced."""
    is_unsure: bool = False
    """Whether the database may hold former bars: a mend is under way, or was undone."""
    filled_at: float = 0
    spilled: float = 0
    """What we added to the row after an open hole."""
    left_out: tuple[tuple[float, float], ...] = ()
    """Where readings lie too far apart to share out what was used between them."""
    reach: float = 0
    """If it is a detour of the clock: up to when its bars follow the book."""

    @property
    def filling(self) -> dict[str, Any]:
        """The fields that say how it was filled."""
        return dict(zip(self._fields[5:], self[5:], strict=True))

    def is_ahead_of(self, now: float) -> bool:
        """Whether rows of ours in it could lie in the future."""
        return not self.reach and self.end - (HOUR if self.first else 0) > now

    def has_recorded(self, hour: float) -> bool:
        """Whether an hour's row is known to be the recorder's."""
        bar = self.known.as_dict().get(hour)
        return bar is not None and not bar.is_own_row

    def state(self) -> Json:
        """Return it for JSON."""
        return self._asdict() | {
            "first": self.first and list(self.first),
            "last": list(self.last),
            "known": self.known.state(),
            "former": [bars.state() for bars in self.former],
            "left_out": list(map(list, self.left_out)),
        }

    @classmethod
    def restore(cls, state: Json) -> Self:
        """Undo `state`."""
        return cls(**state)._replace(
            first=state["first"] and Anchor(*state["first"]),
            last=Anchor(*state["last"]),
            known=KnownBars.restore(state["known"]),
            former=tuple(map(KnownBars.restore, state["former"])),
            left_out=_spans(state["left_out"]),
        )


class Detour(NamedTuple):
    """The host's clock has gone back, and the recorder is not over it yet."""

    until: float
    """The latest time that the clock had shown."""
    written: StatisticRow | None
    """Of the five-minute rows that we have seen, the one that was written last."""
    start: float = 0
    """That of its hole, once it has one."""
    is_levelled: bool = False
    """Whether the rows that were there at its beginning have been seen to."""
    behind: tuple[float, float] | None = None
    """The times that the clock showed while the book did not believe it."""

    def is_new(self, row: StatisticRow) -> bool:
        """Whether a five-minute row has been written since."""
        return row.is_short and row.serial > (
            self.written.serial if self.written else 0
        )

    def state(self) -> Json:
        """Return it for JSON."""
        return self._asdict() | {
            "written": self.written and list(self.written),
            "behind": self.behind and list(self.behind),
        }

    @classmethod
    def restore(cls, state: Json) -> Self:
        """Undo `state`."""
        return cls(
            float(state["until"]),
            state["written"] and StatisticRow(*state["written"]),
            float(state["start"]),
            bool(state["is_levelled"]),
            state["behind"] and _spans([state["behind"]])[0],
        )


@dataclass
class StatisticMemory:
    """It may lag behind the database: a check that is made twice changes nothing."""

    book_id: str | None = None
    statistic_id: str | None = None
    metadata_id: int | None = None
    taken_over: float = 0
    """When the sensor got an ID whose statistic was not its own."""
    verified: StatisticRow | None = None
    """The last row that was checked. If it is gone, the database was restored."""
    is_loaded: bool = False
    """Whether it has come from disk since then. Only so can the database have changed."""
    resume: float = 0
    """Where the next check must begin to read."""
    done: frozenset[str] = frozenset()
    """The keys of the events that the rows have left behind."""
    receipts: tuple[Receipt, ...] = ()
    holes: tuple[Hole, ...] = ()
    stale: KnownBars = field(default_factory=KnownBars)
    """The recorder's hours in a hole that has not closed yet."""
    lagging: Anchor | None = None
    """The latest rows that repeated a false reading, or one of a run that had ended."""
    checked_at: float = 0
    detour: Detour | None = None
    fill_until: float = 0
    """Holes that began before then are to be filled."""
    estimate_until: float = 0
    """The same for filling between readings that are far apart."""
    has_seen_past: bool = False
    """Whether the meter's stored readings have been there for an unasked import."""
    past_is_in: bool = False
    """Whether the past was put in before this memory began. Only a person adds to it."""
    cost: CostMemory = field(default_factory=CostMemory)
    legacy: Json | None = None
    """What an earlier release left to do."""

    def attach(
        self,
        book: Book,
        statistic_id: str,
        metadata_id: int | None,
        now: float,
        renamed_at: float | None = None,
    ) -> None:
        """Say which statistic it is about. Of another, or another book, it knows nothing."""
        # Where the host's clock is behind, the book knows better.
        now = max(now, book.last.at.timestamp()) if book.last else now
        renamed = self.statistic_id not in (None, statistic_id)
        moved_along = metadata_id is not None and metadata_id == self.metadata_id
        if self.book_id not in (None, book.id) or (renamed and not moved_along):
            fresh = StatisticMemory(
                taken_over=(renamed_at or now) if renamed else 0,
                fill_until=self.fill_until,
                estimate_until=self.estimate_until,
                cost=self.cost,
            )
            for one in fields(self):
                setattr(self, one.name, getattr(fresh, one.name))
        self.book_id, self.statistic_id = book.id, statistic_id
        self.metadata_id = metadata_id
        if self.taken_over > now + HORIZON:
            self.taken_over = now

    def ask_to_fill(self, now: float, *, estimate: bool = False) -> None:
        """Have all holes filled that there are by now."""
        self.fill_until = max(self.fill_until, now)
        if estimate:
            self.estimate_until = max(self.estimate_until, now)

    def hole_at(self, moment: float) -> Hole | None:
        """Return the hole that a moment lies in."""
        return next((h for h in self.holes if h.start <= moment < h.end), None)

    @property
    def is_behind(self) -> bool:
        """Whether the host's clock shows a time that the book has left behind."""
        return bool(self.detour and self.detour.behind)

    def is_on_detour(self, now: float) -> bool:
        """Whether a detour of the clock is under way, or has only just ended."""
        return bool(self.detour) or any(
            h.reach and h.end > now - HOUR for h in self.holes
        )

    def replace_hole(self, old: Hole | None, new: Hole | None) -> None:
        """Add, change or forget a hole."""
        holes = [one for one in (*self.holes, new) if one and one is not old]
        self.holes = tuple(sorted(holes, key=lambda hole: hole.start))

    def state(self) -> dict[str, Any]:
        """Return it for JSON."""
        return {k: v for k, v in vars(self).items() if k != "is_loaded"} | {
            "verified": self.verified and list(self.verified),
            "done": " ".join(sorted(self.done)),
            "receipts": list(map(list, self.receipts)),
            "holes": [hole.state() for hole in self.holes],
            "lagging": self.lagging and list(self.lagging),
            "stale": self.stale.state(),
            "detour": self.detour and self.detour.state(),
            "cost": self.cost.state(),
        }

    @classmethod
    def restore(cls, state: Json) -> Self:
        """Undo `state`. Damage raises."""
        memory = cls(**state, is_loaded=True)
        memory.verified = state["verified"] and StatisticRow(*state["verified"])
        memory.done = frozenset(state["done"].split())
        memory.receipts = tuple(Receipt(*one) for one in state["receipts"])
        # A backup from just before a filling holds the verified row too.
        since = memory.verified.created if memory.verified else 0
        memory.holes = tuple(
            hole._replace(is_unsure=True) if hole.filled_at >= since > 0 else hole
            for hole in map(Hole.restore, state["holes"])
        )
        memory.lagging = state["lagging"] and Anchor(*state["lagging"])
        memory.stale = KnownBars.restore(state["stale"])
        memory.detour = state["detour"] and Detour.restore(state["detour"])
        memory.cost = CostMemory.restore(state["cost"])
        for name in (
            "taken_over",
            "checked_at",
            "resume",
            "fill_until",
            "estimate_until",
        ):
            setattr(memory, name, float(state[name]))
        return memory


def _spans(state: list[list[float]]) -> tuple[tuple[float, float], ...]:
    return tuple((float(start), float(end)) for start, end in state)
