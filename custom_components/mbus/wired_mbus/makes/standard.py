"""What the standard alone lets us say of a meter. Makes override parts of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, NamedTuple

from ..link.frames import BAUD_RATES, LongFrame
from ..records.header import Identity, bit_names, manufacturer_code, medium_name
from ..records.model import Function, Record
from ..records.telegram import Telegram
from ..records.vif import TOTALS
from .commands import Command
from .requests import Interval, Request, Switch

DATES = frozenset({"date", "date_time"})
COOLING_MEDIA = frozenset({"cooling", "cooling_inlet"})
THERMAL_MEDIA = COOLING_MEDIA | {"heat", "heat_inlet", "heat_and_cooling", "steam"}
_FACTORY_DATES = (date(2000, 1, 1), datetime(2000, 1, 1))
_MONTH_DAYS = range(27, 33)

StorageDates = Mapping[int, date | None]
"""When each storage number was filled. None marks a slot that was never used."""


class TotalName(NamedTuple):
    """What people call a total, such as pulse_counter 2."""

    name: str
    number: int | None = None
    wanted: bool = False
    """Whether it is worth showing even while it stands at zero."""


class Profile:
    """The standard's reading of a meter."""

    baud_rates: ClassVar[tuple[int, ...]] = BAUD_RATES
    status_bits: ClassVar[dict[int, str]] = {}
    error_bits: ClassVar[dict[int, str]] = {}
    due_date_storages: ClassVar[Sequence[int]] = (1,)
    month_storages: ClassVar[Sequence[int]] = ()
    """The monthly slots, newest first, where the make fixes them."""
    average_storages: ClassVar[Sequence[int]] = ()
    extreme_storages: ClassVar[Sequence[int]] = ()
    """The slots of the all-time or newest extremes, where the make fixes them."""
    repeats_are_copies: ClassVar[bool] = False
    """Whether a record that occurs twice is one value, not two."""
    further_requests: tuple[Request, ...] = ()
    history_switch: Switch | None = None
    shortest_interval: Interval | None = None
    commands: ClassVar[Sequence[Command]] = ()
    """The writes that only this make takes."""
    reports_write_protection: ClassVar[bool] = False

    def knows(self, identity: Identity | None, telegrams: Sequence[Telegram]) -> bool:
        """Whether this profile fits the meter."""
        return False

    def model(self, identity: Identity | None) -> str | None:
        """Name the product."""
        return None

    def interpret(self, telegrams: Sequence[Telegram]) -> list[Telegram]:
        """Give each record the meaning that it has on this make."""
        return [
            replace(telegram, records=tuple(map(self.explain, telegram.records)))
            for telegram in telegrams
        ]

    def explain(self, record: Record) -> Record:
        """Put names beside a code."""
        if not isinstance(record.value, Decimal) or record.qualifiers:
            return record
        match record.quantity:
            case "error_flags":
                names = bit_names(abs(int(record.value)), self.error_bits, "error_bit")
            case "medium":
                names = (medium_name(int(record.value)),)
            case "manufacturer" if code := manufacturer_code(int(record.value)):
                names = (code,)
            case _:
                return record
        return replace(record, names=names)

    def name_total(self, record: Record, medium: str) -> TotalName:
        """Name a total by its tariff, subunit and direction."""
        quantity, electric = record.quantity, medium == "electricity"
        backward = "backward" in record.qualifiers
        if record.subunit and not electric:
            return TotalName("pulse_counter", record.subunit)
        if quantity not in ("energy", "volume"):
            return TotalName(quantity, wanted=not (record.tariff or record.subunit))
        if backward and quantity == "volume":
            return TotalName("reverse_volume")
        if backward:
            thermal = medium in THERMAL_MEDIA
            return TotalName("cooling_energy" if thermal else "exported_energy")
        if record.tariff:
            return TotalName(f"tariff_{quantity}", record.tariff)
        if quantity == "energy" and medium in COOLING_MEDIA:
            return TotalName("cooling_energy", wanted=True)
        return TotalName(quantity, wanted=not record.subunit)

    def storage_dates(
        self, records: Sequence[Record], clock: datetime | None
    ) -> StorageDates:
        """Date the storage numbers. Those left out cannot be dated."""
        dates: dict[int, date | None] = {}
        filled = {r.storage for r in records if r.quantity in TOTALS and r.value}
        for record in records:
            if (
                record.quantity in DATES
                and record.function is Function.INSTANTANEOUS
                and record.storage
                and not (record.tariff or record.subunit or record.qualifiers)
                and isinstance(record.value, date | None)
                and dates.get(record.storage) is None
            ):
                dates[record.storage] = record.value
        for storage, day in list(dates.items()):
            if is_factory_date(day) and storage not in filled:
                dates[storage] = None
            elif day and _lacks_year(day, clock):
                del dates[storage]
        return dates

    def last_month_storage(
        self, dates: StorageDates, clock: datetime | None
    ) -> int | None:
        """Find the slot that always holds the newest month."""
        if self.month_storages:
            return self.month_storages[0]
        days = {n: day.toordinal() for n, day in dates.items() if day}
        run = [n for n in days if days[n] - days.get(n + 1, 0) in _MONTH_DAYS]
        # A ring buffer's newest slot moves, and must not become a sensor.
        if run and clock and 0 <= clock.toordinal() - days[min(run)] <= _MONTH_DAYS[-1]:
            return None if min(run) - 1 in days and min(run) > 2 else min(run)
        return None

    def serial_number_offsets(self, frame: LongFrame) -> Sequence[int]:
        """Where the make's own layouts hold four-byte serial numbers."""
        return ()


def is_factory_date(value: object) -> bool:
    """Tell 2000-01-01, which meters put in a slot that was never filled."""
    return isinstance(value, date) and value in _FACTORY_DATES


def _lacks_year(day: date, clock: datetime | None) -> bool:
    """Tell a due date that recurs, which many meters send with the year 0."""
    plausible = clock and clock.year <= 2001 and not is_factory_date(day)
    return day.year == 2000 and not plausible
