"""Pick the values of a read-out that are worth following over time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from zlib import crc32

from ..makes.dating import is_factory_date
from ..makes.meaning import Meant
from ..makes.terms import COOLING_MEDIA, THERMAL_MEDIA, Kind
from ..records.model import Function, Record, function_of, is_present
from ..records.telegram import Telegram
from . import usefulness
from .channel import Channel
from .faults import may_be_spoilt
from .labels import SENSOR_NAMES, Label, label
from .names import (
    EXTREMES,
    SECRETS,
    is_blank,
    is_key,
    is_measurement,
    is_total,
    kind_of,
    meaning_key,
)
from .readout import Readout
from .stored import ExtremeTimes, stored_names

__all__ = [
    "SECRETS",
    "Channel",
    "Kind",
    "channels",
    "keyed_meanings",
    "layout_of",
    "secret_keys",
]

_WATER_TEMPERATURES = ("flow_temperature", "return_temperature")
_STORED_SETTINGS = {"averaging_period", "maximum_period"}


def layout_of(telegram: Telegram) -> int:
    """Fingerprint what a telegram's records mean, whatever their values and coding."""
    # Not hash(), which differs from one start of Python to the next.
    keys = " ".join(map(meaning_key, telegram.records))
    return crc32(keys.encode(), telegram.frame.ci)


def channels(readout: Readout) -> dict[str, Channel]:
    """Pick and name the values to follow: none for an archive slot or a secret."""
    picker = _Picker(readout)
    found: dict[str, Channel] = {}
    labels: Counter[Label] = Counter()
    open_to_choice = []
    for key, meant in _keyed(readout):
        if (channel := picker.pick(key, meant)) is None:
            continue
        name = channel.label
        labels[name] += 1
        if labels[name] > 1:
            is_twin = key != meaning_key(meant.sent) and not meant.enabled
            channel = replace(
                channel,
                label=name._replace(detail=f"{name.detail} #{labels[name]}"),
                useful=channel.useful and not is_twin,
            )
        elif meant.enabled is None:
            open_to_choice.append(key)
        found[channel.key] = channel
    for key in usefulness.stand_ins_for_a_main_total(found, open_to_choice):
        found[key] = replace(found[key], useful=True)
    _settle_difference(found)
    return found


def secret_keys(readout: Readout) -> set[str]:
    """Return the keys of the encryption keys, which release 1.0 gave a sensor."""
    return {key for key, meant in _keyed(readout) if is_key(meant.sent)}


def keyed_meanings(readout: Readout) -> dict[str, Meant]:
    """Return the record behind each key."""
    return dict(_keyed(readout))


def _keyed(readout: Readout) -> Iterator[tuple[str, Meant]]:
    """Give twins an occurrence number, and leave out mere repeats."""
    seen: Counter[str] = Counter()
    layouts: set[tuple[str, ...]] = set()
    rest = iter(readout.meanings)
    for telegram in readout.telegrams:
        meanings = [next(rest) for _ in telegram.records]
        keys = tuple(map(_key, meanings))
        if keys in layouts:
            continue
        layouts.add(keys)
        for key, meant in zip(keys, meanings, strict=True):
            seen[key] += 1
            if seen[key] == 1:
                yield key, meant
            elif not (
                readout.profile.repeats_are_copies
                or meant.sent.reason == "value_during_error"
            ):
                yield f"{key}-{seen[key]}", meant


def _key(meant: Meant) -> str:
    sent = meant.sent
    # A live value in a storage keeps its key while it fails, as any other does.
    if sent.storage and meant.record.reason == "value_during_error":
        sent = replace(sent, function=Function.INSTANTANEOUS)
    return meaning_key(sent)


class _Picker:
    """Decides, record by record, what becomes a channel."""

    def __init__(self, readout: Readout) -> None:
        self._readout, self._medium = readout, readout.medium
        self._stored_names = stored_names(readout)
        self._times = ExtremeTimes(readout)
        self._clock = next(
            (m for m in readout.meanings if is_present(m.sent, "date_time")), None
        )
        self._first_extremes: dict[str, int] = {}
        self._own: set[str] = set()
        self._input_media: dict[int, str] = {}
        for meant in readout.meanings:
            sent, record = meant.sent, meant.record
            if sent.quantity == "medium" and sent.subunit and sent.names:
                self._input_media[sent.subunit] = sent.names[0]
            elif _is_extreme(meant):
                key = meaning_key(sent, storage=0)
                first = self._first_extremes.get(key, sent.storage)
                self._first_extremes[key] = min(first, sent.storage)
            elif not (record.storage or record.subunit):
                self._own.add(record.quantity)

    def pick(self, key: str, meant: Meant) -> Channel | None:
        sent, record = meant.sent, meant.record
        if sent.quantity in SECRETS or is_key(sent) or meant is self._clock:
            return None
        if _is_extreme(meant):
            return self._extreme(key, meant)
        if not record.storage:
            return self._present(key, meant)
        if record.storage in self._stored_names and (
            is_total(sent) or kind_of(meant) in (Kind.TOTAL, Kind.BALANCE)
        ):
            return self._stored_total(key, meant)
        is_next_date = sent.qualifiers == ("future",) and sent.quantity == "date"
        if is_next_date or sent.quantity in _STORED_SETTINGS:
            return self._present(key, meant)
        return None

    def _present(self, key: str, meant: Meant) -> Channel:
        readout, record = self._readout, meant.record
        name, kind = label(meant, self._medium), kind_of(meant)
        adds_to_own = bool(record.subunit) and record.quantity in self._own
        useful = usefulness.when_present(name, kind, record, adds_to_own=adds_to_own)
        channel = self._channel(key, meant, name, kind, useful)
        if kind is Kind.MEASUREMENT and may_be_spoilt(
            record, readout.profile.definition
        ):
            return replace(
                channel,
                record=readout.condition.vet(channel.record),
                telegrams=max(record.telegram, readout.fault_telegrams),
            )
        if name.name == "error_start" and is_factory_date(record.value):
            record = replace(record, value=None, reason="date_not_set")
            return replace(channel, record=record)
        return channel

    def _extreme(self, key: str, meant: Meant) -> Channel | None:
        first = self._first_extremes[meaning_key(meant.sent, storage=0)]
        fixed = self._readout.profile.extreme_storages
        if meant.sent.storage != first or (first and fixed and first not in fixed):
            return None
        name = label(meant, self._medium)
        kind = Kind.STORED if kind_of(meant) is Kind.MEASUREMENT else Kind.DETAIL
        channel = self._channel(key, meant, name, kind, usefulness.as_extreme(name))
        return replace(channel, taken=self._times.of(meant.sent))

    def _stored_total(self, key: str, meant: Meant) -> Channel | None:
        sent, record = meant.sent, meant.record
        if (sent.tariff or sent.subunit) and not (record.value or meant.enabled):
            return None
        name, detail, _ = label(meant, self._medium)
        useful = not detail and name in self._billed() and meant.enabled is not False
        suffix, slot = self._stored_names[record.storage]
        if name + suffix not in SENSOR_NAMES:
            stored = Label(name, f"{detail} (S{record.storage})")
        else:
            stored = Label(name + suffix, detail, slot)
        channel = self._channel(key, meant, stored, Kind.STORED, useful)
        dates = self._readout.storage_dates
        record = channel.record
        if is_blank(record) or dates.get(record.storage, date.min) is None:
            record = replace(record, value=None, reason="never_stored")
        return replace(
            channel,
            record=record,
            useful=useful and not slot,
            taken=dates.get(record.storage),
        )

    def _billed(self) -> tuple[str, ...]:
        if self._medium in THERMAL_MEDIA:
            return ("cooling_energy" if self._medium in COOLING_MEDIA else "energy",)
        return ("energy", "volume", "mass", "heat_cost_units")

    def _channel(
        self, key: str, meant: Meant, name: Label, kind: Kind, useful: bool
    ) -> Channel:
        record, medium = meant.record, self._medium
        if name.name.startswith("pulse_counter") or meant.term == "pulse_counter":
            # A volume on an input is water, unless the meter says that it is fuel.
            stated = self._input_media.get(meant.sent.subunit, medium)
            medium = stated if stated in ("gas", "oil") else "water"
        if not isinstance(record.value, Decimal | None):
            # Text has no unit, and cannot stand in for a reading.
            record = (
                replace(record, unit=None)
                if kind is Kind.DETAIL
                else replace(record, value=None, reason="not_a_number")
            )
        return Channel(
            key,
            name,
            kind,
            record,
            medium,
            useful if meant.enabled is None else meant.enabled,
            telegrams=record.telegram,
            scale=meant.scale,
        )


def _is_extreme(meant: Meant) -> bool:
    return function_of(meant.sent) in EXTREMES and (
        is_measurement(meant.sent) or kind_of(meant) is Kind.MEASUREMENT
    )


def _present_key(quantity: str) -> str:
    return meaning_key(Record(quantity=quantity, value=None))


def _settle_difference(found: dict[str, Channel]) -> None:
    """Work out a temperature difference that is not sent, and drop a false one."""
    flow, back = (found.get(_present_key(name)) for name in _WATER_TEMPERATURES)
    if flow is None or back is None or flow.record.unit != back.record.unit:
        return
    high, low = flow.record, back.record
    key = _present_key("temperature_difference")
    telegrams = max(flow.telegrams, back.telegrams)
    if sent := found.get(key):
        record = sent.record
        if {high.reason, low.reason} & {"sensor_fault", "filler"}:
            record = replace(record, value=None, reason="sensor_fault")
        found[key] = replace(
            sent, record=record, telegrams=max(sent.telegrams, telegrams)
        )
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
    found[key] = Channel(
        key, name, Kind.MEASUREMENT, record, flow.medium, True, telegrams=telegrams
    )
