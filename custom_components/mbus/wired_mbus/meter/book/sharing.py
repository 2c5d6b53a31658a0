"""How much of what was used between two readings had been used by a time between.

Heat is used mostly in winter. Between readings that are far apart it is shared as
bills share it, by the degree days of VDI 2067: of 10,000 kWh in a calendar year,
January gets 1,700 and July 135. All else is shared evenly.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import accumulate

FAR_APART = timedelta(days=70)

# Thousandths of a year's heat, from January. June to August have 40 together.
_NORTH = (170, 150, 130, 80, 40, 40 * 30 / 92, 40 * 31 / 92, 40 * 31 / 92, 30, 80, 120, 160)  # fmt: skip
_BEFORE_MONTH = {
    False: (0, *accumulate(_NORTH)),
    True: (0, *accumulate(_NORTH[6:] + _NORTH[:6])),
}


@dataclass(frozen=True, slots=True)
class Site:
    """Where a meter is: that says when days end, and when it is winter."""

    zone: tzinfo = UTC
    southern: bool = False


def share_by_degree_days(first: float, at: float, last: float, site: Site) -> float:
    """Return the share of the heat from `first` to `last` that was used by `at`."""
    begin, now, end = (_thousandths(moment, site) for moment in (first, at, last))
    return (now - begin) / (end - begin)


def _thousandths(moment: float, site: Site) -> float:
    local = datetime.fromtimestamp(moment, site.zone)
    year, month = local.year, local.month
    begin = datetime(year, month, 1, tzinfo=site.zone).timestamp()
    end = datetime(year + month // 12, month % 12 + 1, 1, tzinfo=site.zone).timestamp()
    before, after = _BEFORE_MONTH[site.southern][month - 1 : month + 1]
    return (
        1000 * (year - 2000)
        + before
        + (after - before) * (moment - begin) / (end - begin)
    )
