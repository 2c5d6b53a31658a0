"""What must outlast a restart of one total's cost."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from ..rows import HOUR

type Span = tuple[float, float]

# Later than any date, and still a number in JSON.
_OPEN_END = 1e12
# An outage of a month takes about 200. Once forgotten, ours pass for a person's.
_CORRECTIONS_KEPT = 400


class Price(NamedTuple):
    """An amount of money for one of a unit."""

    amount: float
    per: str | None


class PricedSpan(NamedTuple):
    """A time in which one price held."""

    start: float
    end: float
    price: Price


@dataclass
class CostMemory:
    """Times are Unix timestamps."""

    owed: list[Span] = field(default_factory=list)
    """Where consumption was written or mended, and cost has yet to follow."""
    repriced: list[Span] = field(default_factory=list)
    """Where a person has named a price that our rows do not have yet."""
    strays: Span | None = None
    """Where a clock that was behind may have put rows with today's sum."""
    fill_asked: bool = False
    filled: Span | None = None
    """Where hours without a cost have been looked for."""
    prices: list[PricedSpan] = field(default_factory=list)
    """Each fixed price as long as it was set, and those that the past was given."""
    corrections: list[tuple[float, float]] = field(default_factory=list)
    """When and by how much we left the dashboard's bars other than it booked them."""
    metadata_id: int | None = None
    """The cost statistic that `filled` and `corrections` speak of."""

    def owe(self, start: float, end: float) -> None:
        """Note that the cost of a span must follow its consumption, once."""
        touching = [span for span in self.owed if span[0] <= end and start <= span[1]]
        self.owed = [span for span in self.owed if span not in touching]
        starts, ends = zip((start, end), *touching, strict=True)
        self.owed.append((min(starts), max(ends)))

    def forget_work(self) -> None:
        """Note that nothing is left to do."""
        self.owed, self.repriced, self.strays, self.fill_asked = [], [], None, False

    def ask(self, priced: PricedSpan | None) -> None:
        """Have all hours without a cost filled, and ours given a price that is named."""
        self.fill_asked = True
        if priced:
            self.set_price(*priced)
            self.repriced.append((priced.start, priced.end))

    def fill_from(self, book_start: float, *, automatic: bool) -> float | None:
        """Return from when on to look for hours without a cost, if at all."""
        if not (automatic or self.fill_asked):
            return None
        if self.fill_asked or not self.filled or book_start < self.filled[0]:
            # A reading at midnight stands in the hour before.
            return book_start - 1
        return self.filled[1]

    def is_due(self, fill_from: float | None, now: float) -> bool:
        """Whether there is work. New hours without a cost are looked for hourly."""
        is_fresh = self.filled and fill_from == self.filled[1] > now - HOUR
        return bool(self.owed or self.repriced or self.strays) or not (
            fill_from is None or is_fresh
        )

    def price_until(self, moment: float) -> Price | None:
        """Return the price that is known to have held just before a moment."""
        index = bisect_left(self.prices, moment, key=lambda span: span.end)
        found = self.prices[index : index + 1]
        return found[0].price if found and found[0].start < moment else None

    def set_price(self, start: float, end: float, price: Price | None) -> None:
        """Give a span a price, or none, whatever it had."""
        before = [s._replace(end=min(s.end, start)) for s in self.prices]
        after = [s._replace(start=max(s.start, end)) for s in self.prices]
        new = [PricedSpan(start, end, price)] if price else []
        self.prices = []
        for span in (s for s in (*before, *new, *after) if s.start < s.end):
            last = self.prices[-1] if self.prices else None
            if last and (last.end, last.price) == (span.start, span.price):
                self.prices[-1] = last._replace(end=span.end)
            else:
                self.prices.append(span)

    def note_present_price(self, now: float, price: Price | None) -> bool:
        """Take the fixed price as it is now, and return whether that is news."""
        if is_news := self.price_until(_OPEN_END) != price:
            self.set_price(now, _OPEN_END, price)
        return is_news

    def note_corrections(self, corrections: list[tuple[float, float]]) -> None:
        """Remember what we did to bars that are not our own."""
        self.corrections = (self.corrections + corrections)[-_CORRECTIONS_KEPT:]

    def turn_to(self, metadata_id: int) -> None:
        """Begin anew if the cost goes into another statistic than before."""
        if metadata_id != self.metadata_id:
            self.metadata_id, self.filled, self.corrections = metadata_id, None, []

    def state(self) -> dict[str, Any]:
        """Return it for JSON, without what is empty."""
        state = {
            "owed": [list(span) for span in self.owed],
            "repriced": [list(span) for span in self.repriced],
            "strays": self.strays and list(self.strays),
            "fill_asked": self.fill_asked,
            "filled": self.filled and list(self.filled),
            "prices": [[start, end, *price] for start, end, price in self.prices],
            "corrections": [[at, round(by, 8)] for at, by in self.corrections],
            "metadata_id": self.metadata_id,
        }
        return {name: value for name, value in state.items() if value}

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> Self:
        """Undo `state`."""

        def pair(numbers: list[float]) -> Span:
            first, second = numbers
            return float(first), float(second)

        return cls(
            owed=[pair(span) for span in state.get("owed", ())],
            repriced=[pair(span) for span in state.get("repriced", ())],
            strays=pair(state["strays"]) if "strays" in state else None,
            fill_asked=bool(state.get("fill_asked")),
            filled=pair(state["filled"]) if "filled" in state else None,
            prices=[
                PricedSpan(float(start), float(end), Price(float(amount), per))
                for start, end, amount, per in state.get("prices", ())
            ],
            corrections=[pair(one) for one in state.get("corrections", ())],
            metadata_id=state.get("metadata_id"),
        )
