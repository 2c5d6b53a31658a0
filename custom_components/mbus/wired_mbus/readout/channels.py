"""The values of a read-out that are worth following over time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from zlib import crc32

from ..makes.standard import DATES, THERMAL_MEDIA
from ..records.model import Function, Record
from ..records.telegram import Telegram
from ..records.vif import KNOWN_TEXT_UNITS
from .names import (
    Label,
    function_of,
    is_blank,
    is_measurement,
    is_total,
    label,
    meaning_key,
    quantity_of,
)
from .readout import Readout

SECRETS = frozenset(
    {
        "access_code_user",
        "access_code_operator",
        "access_code_system_operator",
        "access_code_developer",
        "authentication_code",
        "password",
        "security_key",
    }
)
_USEFUL_DETAILS = {"on_time", "operating_time", "error_time", "battery_remaining"}
_USEFUL_EXTREMES = {"power_maximum", "volume_flow_maximum"}
_WATER_TEMPERATURES = ("flow_temperature", "return_temperature")
_STORED_SETTINGS = {"next_storage_date", "averaging_period", "maximum_period"}


class Kind(Enum):
    """How a value behaves over time."""

    TOTAL = auto()
    MEASUREMENT = auto()
    STORED = auto()
    """A due date's or last month's total, or an extreme that the meter keeps."""
    DETAIL = auto()
    """A setting, a rarity, or a record that is not understood."""


@dataclass(frozen=True, slots=True)
class Channel:
    """A value with a key that stays the same from read to read."""

    key: str
    label: Label
    kind: Kind
    record: Record
    medium: str
    useful: bool
    """Whether a householder would want to see it."""
    taken: date | None = None


def layout_of(telegram: Telegram) -> int:
    """Fingerprint what a telegram's records mean, whatever their values and coding."""
    # Not hash(), which differs from one start of Python to the next.
    keys = " ".join(map(meaning_key, telegram.records))
    return crc32(keys.encode(), telegram.frame.ci)


def extreme_times(readout: Readout) -> dict[tuple[Function, int, int, int], date]:
    """Map the function, storage, tariff and subunit of extremes to their times."""
    # Beside totals, a plain date tells when they were stored, not when a peak was.
    with_totals = {0} | {r.storage for r in readout.records if is_total(r)}
    times: dict[tuple[Function, int, int, int], date] = {}
    for record in readout.records:
        if record.quantity not in DATES or record.qualifiers:
            continue
        place = (record.storage, record.tariff, record.subunit)
        for function in (Function.MAXIMUM, Function.MINIMUM):
            plain = record.function is Function.INSTANTANEOUS
            if isinstance(record.value, date) and (
                record.function is function
                or (plain and record.storage not in with_totals)
            ):
                times.setdefault((function, *place), record.value)
    return times


def channels(readout: Readout) -> dict[str, Channel]:
    """Pick and name the values to follow: none for an archive slot or a secret."""
    picker = _Picker(readout)
    found: dict[str, Channel] = {}
    names: Counter[tuple[str, str]] = Counter()
    for key, occurrence, record in _keyed(readout):
        if (channel := picker.pick(key, record)) is None:
            continue
        name, detail, wanted = channel.label
        names[name, detail] += 1
        if (count := names[name, detail]) > 1:
            channel = replace(
                channel,
                label=Label(name, f"{detail} #{count}", wanted),
                useful=channel.useful and occurrence == 1,
            )
        found[key] = channel
    _settle_difference(found)
    return found


def _keyed(readout: Readout) -> Iterator[tuple[str, int, Record]]:
    """Give twins an occurrence number, and leave out mere repeats."""
    seen: Counter[str] = Counter()
    layouts: set[tuple[str, ...]] = set()
    for telegram in readout.telegrams:
        keys = tuple(map(meaning_key, telegram.records))
        if keys in layouts:
            continue
        layouts.add(keys)
        for key, record in zip(keys, telegram.records, strict=True):
            seen[key] += 1
            if seen[key] == 1:
                yield key, 1, record
            elif not (
                readout.profile.repeats_are_copies
                or record.reason == "value_during_error"
            ):
                yield f"{key}-{seen[key]}", seen[key], record


class _Picker:
    """Decides, record by record, what becomes a channel."""

    def __init__(self, readout: Readout) -> None:
        self._readout = readout
        self._last_month = readout.profile.last_month_storage(
            readout.storage_dates, readout.clock
        )
        self._times = extreme_times(readout)
        self._first_extremes: dict[str, int] = {}
        self._own: set[str] = set()
        self._input_media: dict[int, str] = {}
        for record in readout.records:
            if record.quantity == "medium" and record.subunit and record.names:
                self._input_media[record.subunit] = record.names[0]
            elif _is_extreme(record):
                key = meaning_key(record, storage=0)
                first = self._first_extremes.get(key, record.storage)
                self._first_extremes[key] = min(first, record.storage)
            elif not (record.storage or record.subunit):
                self._own.add(record.quantity)

    def pick(self, key: str, record: Record) -> Channel | None:
        if record.quantity in SECRETS or record is self._readout.clock_record:
            return None
        if _is_extreme(record):
            return self._extreme(key, record)
        if is_total(record):
            return (self._stored_total if record.storage else self._total)(key, record)
        # Naming every record of an archive would be slow, so most are ruled out first.
        if record.storage and record.quantity not in {"date", *_STORED_SETTINGS}:
            return None
        name = label(record, self._readout)
        if record.storage and name.name not in _STORED_SETTINGS:
            return None
        if is_measurement(record):
            return self._measurement(key, name, record)
        useful = name.name in _USEFUL_DETAILS and not name.detail
        return self._channel(key, name, Kind.DETAIL, record, useful)

    def _is_secondary(self, record: Record) -> bool:
        """Whether a subunit only adds to what the meter itself measures."""
        return bool(record.subunit) and record.quantity in self._own

    def _measurement(self, key: str, name: Label, record: Record) -> Channel:
        # Without their sensors, many calculators send 0 as an ordinary value.
        if (
            record.quantity in _WATER_TEMPERATURES
            and record.value == 0
            and set(self._readout.faults) - {"power_low"}
        ):
            record = replace(record, value=None, reason="sensor_fault")
        useful = not record.tariff and not self._is_secondary(record)
        return self._channel(key, name, Kind.MEASUREMENT, record, useful)

    def _extreme(self, key: str, record: Record) -> Channel | None:
        first = self._first_extremes[meaning_key(record, storage=0)]
        fixed = self._readout.profile.extreme_storages
        if record.storage != first or (fixed and first not in fixed):
            return None
        name = label(record, self._readout)
        useful = name.name in _USEFUL_EXTREMES and not name.detail
        taken = self._times.get(
            (record.function, record.storage, record.tariff, record.subunit)
        )
        return self._channel(key, name, Kind.STORED, record, useful, taken)

    def _total(self, key: str, record: Record) -> Channel:
        name, detail, wanted = label(record, self._readout)
        # On an electricity meter a subunit is reactive or exported energy, unmarked.
        minor = name == "tariff_volume" or (
            name != "pulse_counter" and self._is_secondary(record)
        )
        useful = wanted or (bool(record.value) and not minor)
        return self._channel(key, Label(name, detail), Kind.TOTAL, record, useful)

    def _stored_total(self, key: str, record: Record) -> Channel | None:
        readout, storage = self._readout, record.storage
        due_dates = readout.profile.due_date_storages
        if storage != self._last_month and storage not in due_dates:
            return None
        name, detail, wanted = label(record, readout)
        if not wanted and not record.value:
            return None
        # The total that is billed: a heat meter's volume is not.
        useful = wanted and not (record.tariff or record.subunit or detail)
        useful &= name != "volume" or readout.medium not in THERMAL_MEDIA
        if storage == self._last_month:
            name += "_last_month"
        else:
            name += "_due_date"
            if later := due_dates.index(storage):
                detail, useful = f"{detail} (set day {later + 1})", False
        if is_blank(record) or readout.storage_dates.get(storage, date.min) is None:
            record = replace(record, value=None, reason="never_stored")
        taken = readout.storage_dates.get(storage)
        return self._channel(
            key, Label(name, detail), Kind.STORED, record, useful, taken
        )

    def _channel(
        self,
        key: str,
        name: Label,
        kind: Kind,
        record: Record,
        useful: bool,
        taken: date | None = None,
    ) -> Channel:
        medium = self._readout.medium
        if name.name.startswith("pulse_counter"):
            # A volume on an input is water, unless the meter says that it is fuel.
            stated = self._input_media.get(record.subunit, medium)
            medium = stated if stated in ("gas", "oil") else "water"
        if quantity_of(record) != record.quantity:
            quantity, unit = KNOWN_TEXT_UNITS[record.unit]
            record = replace(record, quantity=quantity, unit=unit)
        if not isinstance(record.value, Decimal | None):
            # Text has no unit, and cannot stand in for a reading.
            record = (
                replace(record, unit=None)
                if kind is Kind.DETAIL
                else replace(record, value=None, reason="not_a_number")
            )
        return Channel(key, name, kind, record, medium, useful, taken)


def _is_extreme(record: Record) -> bool:
    extreme = function_of(record) in (Function.MAXIMUM, Function.MINIMUM)
    return extreme and is_measurement(record)


def _present_key(quantity: str) -> str:
    return meaning_key(Record(quantity=quantity, value=None))


def _settle_difference(found: dict[str, Channel]) -> None:
    """Work out a temperature difference that is not sent, and drop a false one."""
    flow, back = (found.get(_present_key(name)) for name in _WATER_TEMPERATURES)
    if flow is None or back is None or flow.record.unit != back.record.unit:
        return
    high, low = flow.record, back.record
    key = _present_key("temperature_difference")
    if sent := found.get(key):
        if "sensor_fault" in (high.reason, low.reason):
            record = replace(sent.record, value=None, reason="sensor_fault")
            found[key] = replace(sent, record=record)
        return
    record = Record(
        quantity="temperature_difference",
        value=None,
        unit="K" if high.unit == "°C" else high.unit,
        reason="temperature_unknown",
        resolution=high.resolution,
        telegram=max(high.telegram, low.telegram),
    )
    if isinstance(high.value, Decimal) and isinstance(low.value, Decimal):
        record = replace(record, value=high.value - low.value, reason=None)
    name = Label(record.quantity)
    found[key] = Channel(key, name, Kind.MEASUREMENT, record, flow.medium, useful=True)
