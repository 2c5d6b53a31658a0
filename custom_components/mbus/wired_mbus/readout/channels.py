"""The values of a read-out that are worth following over time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import Enum, auto

from ..profiles.standard import DATES, THERMAL_MEDIA
from ..records.model import Function, Record
from ..records.telegram import Telegram
from .names import (
    Label,
    function_of,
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
    return hash((telegram.frame.ci, *map(meaning_key, telegram.records)))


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
    if difference := _difference(found):
        found.setdefault(difference.key, difference)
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
        self._own_measurements = set()
        self._input_media = {}
        for record in readout.records:
            if record.quantity == "medium" and record.subunit and record.names:
                self._input_media[record.subunit] = record.names[0]
            elif _is_extreme(record):
                key = meaning_key(record, storage=0)
                first = self._first_extremes.get(key, record.storage)
                self._first_extremes[key] = min(first, record.storage)
            elif not (record.storage or record.tariff or record.subunit):
                self._own_measurements.add(record.quantity)

    def pick(self, key: str, record: Record) -> Channel | None:
        if record.quantity in SECRETS or record is self._readout.clock_record:
            return None
        if _is_extreme(record):
            return self._extreme(key, record)
        if is_total(record):
            return self._total(key, record)
        if record.storage and record.quantity not in {"date", *_STORED_SETTINGS}:
            return None
        name = label(record, self._readout)
        if record.storage and name.name not in _STORED_SETTINGS:
            return None
        if is_measurement(record):
            if self._readout.profile.doubts(record, self._readout.faults):
                record = replace(record, value=None, reason="sensor_fault")
            useful = not record.tariff and (
                not record.subunit or record.quantity not in self._own_measurements
            )
            return self._channel(key, name, Kind.MEASUREMENT, record, useful)
        useful = name.name in _USEFUL_DETAILS and not name.detail
        return self._channel(key, name, Kind.DETAIL, record, useful)

    def _extreme(self, key: str, record: Record) -> Channel | None:
        if record.storage != self._first_extremes[meaning_key(record, storage=0)]:
            return None
        name = label(record, self._readout)
        useful = name.name in _USEFUL_EXTREMES and not name.detail
        taken = self._times.get(
            (record.function, record.storage, record.tariff, record.subunit)
        )
        return self._channel(key, name, Kind.STORED, record, useful, taken)

    def _total(self, key: str, record: Record) -> Channel | None:
        readout, storage = self._readout, record.storage
        due_dates = readout.profile.due_date_storages
        if storage and storage != self._last_month and storage not in due_dates:
            return None
        name, detail, wanted = label(record, readout)
        if not storage:
            useful = wanted or (bool(record.value) and name != "tariff_volume")
            return self._channel(key, Label(name, detail), Kind.TOTAL, record, useful)
        # The total that is billed: a heat meter's volume is not.
        useful = wanted and not (record.tariff or record.subunit or detail)
        useful &= name != "volume" or readout.medium not in THERMAL_MEDIA
        if storage == self._last_month:
            name += "_last_month"
        else:
            name += "_due_date"
            useful &= storage == due_dates[0]
        if readout.storage_dates.get(storage, date.min) is None:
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
            # A volume on a heat meter's input is water, unless the meter says gas.
            stated = self._input_media.get(record.subunit, medium)
            medium = "gas" if stated == "gas" else "water"
        if quantity_of(record) != record.quantity:
            record = replace(record, quantity=quantity_of(record), unit="%")
        return Channel(key, name, kind, record, medium, useful, taken)


def _is_extreme(record: Record) -> bool:
    extreme = function_of(record) in (Function.MAXIMUM, Function.MINIMUM)
    return extreme and is_measurement(record)


def _difference(found: dict[str, Channel]) -> Channel | None:
    """Work out the temperature difference for a meter that sends none."""
    flow, back = (
        found.get(meaning_key(Record(quantity=quantity, value=None)))
        for quantity in ("flow_temperature", "return_temperature")
    )
    if flow is None or back is None or flow.record.unit != back.record.unit:
        return None
    high, low = flow.record.value, back.record.value
    known = isinstance(high, Decimal) and isinstance(low, Decimal)
    record = Record(
        quantity="temperature_difference",
        value=high - low
        if isinstance(high, Decimal) and isinstance(low, Decimal)
        else None,
        unit="K" if flow.record.unit == "°C" else flow.record.unit,
        reason=None if known else "temperature_unknown",
        resolution=flow.record.resolution,
        telegram=max(flow.record.telegram, back.record.telegram),
    )
    name = Label(record.quantity)
    return Channel(
        meaning_key(record), name, Kind.MEASUREMENT, record, flow.medium, True
    )
