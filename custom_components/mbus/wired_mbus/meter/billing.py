"""What a meter's books say of this billing year and the last.

A year's consumption is the book's, from the start of its first day. The means follow
from two such amounts, as utilities work them out: 20 MWh carried by 550 m³ of water
give 20,000 x 0.86 / 550 = 31 K. A Kamstrup also adds up volume times temperature,
in E8 for the flow and E9 for the return, so their rise over the volume's is a mean.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from ..readout.channel import Channel
from ..readout.usefulness import MAIN_TOTALS
from .book import Consumption, unit_factor
from .totals import Totals

_HEAT_MEDIA = ("heat", "heat_inlet", "heat_and_cooling")
# The other totals may never count, so their years are enabled once they have.
_OWN = ("energy", "volume")
_KELVIN_M3_PER_KWH = Decimal("0.86")
TEMPERATURE_DIFFERENCE = "mean_temperature_difference"
# Each mean is the year's amount of this term, over its volume.
MEANS = {
    TEMPERATURE_DIFFERENCE: "energy",
    "mean_flow_temperature": "volume_times_flow_temperature",
    "mean_return_temperature": "volume_times_return_temperature",
}
# In a year's first hours, the meter's rounding would make most of a mean.
_FEWEST_STEPS = 20
_SAME_PERIOD = timedelta(days=1)
_NEGLIGIBLE = Decimal("0.01")


class YearFigure(NamedTuple):
    """Something that is worked out for a billing year: one sensor."""

    channel: Channel
    """The value that it rests on."""
    mean: str | None
    """One of `MEANS`, or None for the channel's consumption."""
    is_last_year: bool
    useful: bool

    @property
    def year(self) -> str:
        """Which year, as keys spell it."""
        return "last_billing_year" if self.is_last_year else "this_billing_year"

    @property
    def key(self) -> str:
        """It stays the same from year to year."""
        return f"{self.mean or self.channel.key}-{self.year}"


@dataclass(frozen=True, slots=True)
class YearValue:
    """A figure's value, and what it is worth."""

    first_day: date
    last_day: date
    """In the running year, that of the newest reading."""
    value: Decimal | None = None
    """None where the book does not reach."""
    unit: str | None = None
    estimated: bool = False
    """Whether the reading at either end is an estimate."""
    incomplete: bool = False
    """Whether it lacks what was used while nobody read, around a break."""


def year_figures(channels: Mapping[str, Channel]) -> dict[str, YearFigure]:
    """Return the figures that a meter with these channels has, by their keys."""
    return {figure.key: figure for figure in _figures(channels)}


def _figures(channels: Mapping[str, Channel]) -> Iterator[YearFigure]:
    totals = [one for one in channels.values() if one.useful and one.kind.is_total]
    main = {c.key for c in totals if c.role.is_plain and c.role.term in MAIN_TOTALS}
    first = totals[0].key if totals else None
    volume = _plain(channels, "volume")
    for is_last_year in (False, True):
        for total in totals:
            term, value = total.role.term, total.record.value
            is_billed = total.key in main or term == "pulse_counter" or not main
            is_own = term in _OWN or total.key == first
            useful = is_billed and (is_own or bool(value))
            yield YearFigure(total, None, is_last_year, useful)
        for mean, term in MEANS.items():
            if (
                volume
                and volume.medium in _HEAT_MEDIA
                and (of := _plain(channels, term))
            ):
                yield YearFigure(of, mean, is_last_year, True)


def _plain(channels: Mapping[str, Channel], term: str) -> Channel | None:
    alike = (one for one in channels.values() if one.role.term == term)
    return next((one for one in alike if one.role.is_plain), None)


def year_values(
    channels: Mapping[str, Channel], totals: Totals, now: datetime
) -> dict[str, YearValue]:
    """Work out all of a meter's figures."""
    zone, (month, day) = totals.site.zone, totals.year_start
    today = now.astimezone(zone)
    year = today.year - ((today.month, today.day) < (month, day))
    last, this = (datetime(n, month, day, tzinfo=zone) for n in (year - 1, year))
    years = {
        False: _Year(channels, totals, this, None, today.date()),
        True: _Year(channels, totals, last, this, this.date() - timedelta(days=1)),
    }
    return {f.key: years[f.is_last_year].value(f) for f in _figures(channels)}


@dataclass(frozen=True, slots=True)
class _Year:
    channels: Mapping[str, Channel]
    totals: Totals
    start: datetime
    end: datetime | None
    last_day: date

    def value(self, figure: YearFigure) -> YearValue:
        found = self._mean(figure) if figure.mean else self._used(figure.channel)
        book = self.totals.book(figure.channel.key)
        unit = book.unit if book else figure.channel.record.unit
        unknown = YearValue(self.start.date(), self.last_day, unit=unit)
        if book is None or found is None:
            return unknown
        newest = max(found.end, self.start).astimezone(self.start.tzinfo).date()
        return replace(
            unknown,
            last_day=self.last_day if self.end else newest,
            value=found.value,
            estimated=found.estimated,
            incomplete=found.unread > book.patience,
        )

    def _used(self, channel: Channel, *, evenly: bool = False) -> Consumption | None:
        book = self.totals.book(channel.key)
        return book.consumption(self.start, self.end, evenly=evenly) if book else None

    def _mean(self, figure: YearFigure) -> Consumption | None:
        """Return the year's consumption, with the mean in place of its value."""
        water = _plain(self.channels, "volume")
        # Shared in the same way, the two amounts keep their ratio.
        amount = self._used(figure.channel, evenly=True)
        volume = self._used(water, evenly=True) if water else None
        if not (water and amount and volume and _belong_together(amount, volume)):
            return None
        if not (_is_enough(amount, figure.channel) and _is_enough(volume, water)):
            return None
        # No repair asks about a jump of E8 or E9, so the mean stays unknown after one.
        if self.totals.is_in_question(figure.channel.key, since=self.start):
            return None
        mean = amount.value / volume.value
        if figure.mean == TEMPERATURE_DIFFERENCE:
            kwh = unit_factor(figure.channel.record.unit, "kWh")
            m3 = unit_factor(water.record.unit, "m³")
            if not (kwh and m3) or self._has_cooled(amount):
                return None
            mean *= _KELVIN_M3_PER_KWH * kwh / m3
        source = volume if volume.estimated else amount
        return replace(source, value=round(mean, 2))

    def _has_cooled(self, heat: Consumption) -> bool:
        """Whether part of the volume has carried cold, which the formula leaves out."""
        cooling = _plain(self.channels, "cooling_energy")
        if cooling is None or _plain(self.channels, "cooling_volume"):
            return False
        used = self._used(cooling)
        return (
            used.value > heat.value * _NEGLIGIBLE
            if used
            else bool(cooling.record.value)
        )


def _belong_together(one: Consumption, other: Consumption) -> bool:
    apart = (one.start - other.start, one.end - other.end, one.unread - other.unread)
    return all(abs(time) <= _SAME_PERIOD for time in apart)


def _is_enough(used: Consumption, channel: Channel) -> bool:
    return used.value > 0 and used.value >= _FEWEST_STEPS * (
        channel.record.resolution or 0
    )
