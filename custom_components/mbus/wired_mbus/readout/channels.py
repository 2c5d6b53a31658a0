"""Pick the values of a read-out that are worth following over time."""

from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal

from ..makes.dating import is_factory_date, is_future, moment_of
from ..makes.terms import THERMAL_MEDIA, TOTAL_TERMS, Kind
from ..records.dates import add_months
from ..records.model import Record, is_present
from . import usefulness
from .channel import Channel
from .faults import may_be_spoilt
from .keys import is_encryption_key, is_secret, meaning_key
from .readout import Readout
from .roles import Role
from .series import stored_series
from .stored import ExtremeTimes, is_blank, stored_aspects
from .verdict import Verdict

_WATER_TEMPERATURES = ("flow_temperature", "return_temperature")
_STORED_SETTINGS = {"averaging_period", "maximum_period"}


def channels(readout: Readout, *, with_unclean: bool = False) -> dict[str, Channel]:
    """Pick the values to follow: none for an archive slot or a secret.

    Those of a telegram that did not decode cleanly come only on request. They may be
    noise, so they have no say in how the others are named or enabled.
    """
    every = by_key(readout)
    clean = {key: verdict for key, verdict in every.items() if verdict.is_clean}
    found = _channels(readout, clean)
    if with_unclean and len(clean) < len(every):
        for key, channel in _channels(readout, every).items():
            found.setdefault(key, replace(channel, is_clean=False))
    return found


def _channels(readout: Readout, verdicts: dict[str, Verdict]) -> dict[str, Channel]:
    picker = _Picker(readout)
    found: dict[str, Channel] = {}
    roles: Counter[Role] = Counter()
    open_to_choice = []
    for key, verdict in verdicts.items():
        if (channel := picker.pick(key, verdict)) is None:
            continue
        roles[channel.role] += 1
        if (twin := roles[channel.role]) > 1:
            is_copy = key != verdict.key and not verdict.says.get("enabled")
            role = channel.role._replace(twin=twin)
            channel = replace(channel, role=role, useful=channel.useful and not is_copy)
        elif "enabled" not in verdict.says:
            open_to_choice.append(key)
        found[key] = channel
        if twin > 1 and key != verdict.key and "enabled" not in verdict.says:
            _prefer_the_twin_that_counts(found, verdict.key, key, open_to_choice)
    for key in usefulness.stand_ins_for_a_main_total(found, open_to_choice):
        found[key] = replace(found[key], useful=True)
    _settle_difference(found)
    _add_last_month(found, readout)
    return found


def secret_keys(readout: Readout) -> set[str]:
    """Return the keys of the encryption keys, which release 1.0 gave a sensor."""
    return {key for key, v in by_key(readout).items() if is_encryption_key(v.sent)}


def by_key(readout: Readout) -> dict[str, Verdict]:
    """Give twins an occurrence number, and leave out telegrams that only repeat."""
    found: dict[str, Verdict] = {}
    seen: Counter[str] = Counter()
    layouts: set[tuple[str, ...]] = set()
    rest = iter(readout.verdicts)
    for telegram in readout.telegrams:
        verdicts = [next(rest) for _ in telegram.records]
        if (keys := tuple(verdict.key for verdict in verdicts)) in layouts:
            continue
        layouts.add(keys)
        for key, verdict in zip(keys, verdicts, strict=True):
            seen[key] += 1
            failed = verdict.sent.reason == "value_during_error"
            if seen[key] == 1:
                found[key] = verdict
            elif not (readout.profile.repeats_are_copies or failed):
                found[f"{key}-{seen[key]}"] = verdict
    return found


class _Picker:
    """Decides, record by record, what becomes a channel."""

    def __init__(self, readout: Readout) -> None:
        self._readout, self._medium = readout, readout.medium
        self._aspects = stored_aspects(readout)
        self._kept = readout.profile.definition.kept_storages
        self._times = ExtremeTimes(readout)
        self._clock = next(
            (v for v in readout.verdicts if is_present(v.sent, "date_time")), None
        )
        self._first_extremes: dict[str, int] = {}
        self._own: set[str] = set()
        for verdict in readout.verdicts:
            sent, record = verdict.sent, verdict.record
            if verdict.is_extreme:
                key = meaning_key(sent, storage=0)
                first = self._first_extremes.get(key, sent.storage)
                self._first_extremes[key] = min(first, sent.storage)
            elif not (record.storage or record.subunit):
                self._own.add(record.quantity)

    def pick(self, key: str, verdict: Verdict) -> Channel | None:
        sent, storage = verdict.sent, verdict.record.storage
        if is_secret(sent) or verdict is self._clock:
            return None
        if verdict.is_extreme:
            return self._extreme(key, verdict)
        if storage and storage in self._aspects and verdict.is_total:
            return self._stored_total(key, verdict)
        is_next_date = sent.qualifiers == ("future",) and sent.quantity == "date"
        if not storage or is_next_date or sent.quantity in _STORED_SETTINGS:
            return self._present(key, verdict)
        return None

    def _present(self, key: str, verdict: Verdict) -> Channel:
        readout, record, kind = self._readout, verdict.record, verdict.kind
        adds_to_own = bool(record.subunit) and record.quantity in self._own
        useful = usefulness.when_present(verdict, adds_to_own=adds_to_own)
        channel = self._channel(key, verdict, kind, useful)
        if kind is Kind.MEASUREMENT and may_be_spoilt(
            record, readout.profile.definition
        ):
            return replace(
                channel,
                record=readout.condition.vet(channel.record),
                telegrams=max(record.telegram, readout.fault_telegrams),
            )
        if verdict.role.term == "error_start" and is_factory_date(record.value):
            record = replace(record, value=None, reason="date_not_set")
            return replace(channel, record=record)
        return channel

    def _extreme(self, key: str, verdict: Verdict) -> Channel | None:
        """Follow only the first of a series of extremes, which is the newest."""
        first = self._first_extremes[meaning_key(verdict.sent, storage=0)]
        fixed = self._readout.profile.extreme_storages
        if verdict.sent.storage != first or (first and fixed and first not in fixed):
            return None
        kind = Kind.STORED if verdict.kind is Kind.MEASUREMENT else Kind.DETAIL
        channel = self._channel(key, verdict, kind, usefulness.as_extreme(verdict.role))
        return replace(channel, taken=self._times.of(verdict.sent))

    def _stored_total(self, key: str, verdict: Verdict) -> Channel | None:
        sent, storage, role = verdict.sent, verdict.record.storage, verdict.role
        enabled = verdict.says.get("enabled")
        is_wanted = verdict.record.value or enabled or storage in self._kept
        if (sent.tariff or sent.subunit) and not is_wanted:
            return None
        aspect, due_date = self._aspects[storage]
        useful = usefulness.when_stored(role, self._medium) and enabled is not False
        channel = self._channel(key, verdict, Kind.STORED, useful)
        record, dates = channel.record, self._readout.storage_dates
        taken = dates.get(storage)
        if is_blank(record) or dates.get(storage, date.min) is None:
            record = replace(record, value=None, reason="never_stored")
        return replace(
            channel,
            role=role._replace(aspect=aspect, due_date=due_date)
            if role.term in TOTAL_TERMS
            else role._replace(storage=storage),
            record=record,
            useful=useful and due_date == 1 and storage not in self._kept,
            taken=None if taken and is_future(taken, self._readout.today) else taken,
        )

    def _channel(self, key: str, verdict: Verdict, kind: Kind, useful: bool) -> Channel:
        record, says, medium = verdict.record, verdict.says, self._medium
        if verdict.is_pulse_counter:
            # A volume on an input is water, unless the meter says otherwise.
            stated, fuels = verdict.role.counts, ("gas", "oil")
            if stated in (*fuels, *THERMAL_MEDIA):
                medium = str(stated)
            elif stated or medium not in fuels:
                medium = "water"
        if not isinstance(record.value, Decimal | None):
            # Text has no unit, and cannot stand in for a reading.
            record = (
                replace(record, unit=None)
                if kind is Kind.DETAIL
                else replace(record, value=None, reason="not_a_number")
            )
        return Channel(
            key,
            verdict.role,
            kind,
            record,
            medium,
            says.get("enabled", useful),
            telegrams=record.telegram,
            scale=says.get("scale", Decimal(1)),
        )


def _prefer_the_twin_that_counts(
    found: dict[str, Channel], first_key: str, key: str, open_to_choice: list[str]
) -> None:
    """Enable a counter's twin in its place, if only the twin has left zero."""
    first, twin = found.get(first_key), found[key]
    if not (first and first.useful and first_key in open_to_choice):
        return
    counts = first.kind.is_total or first.device_class == "duration"
    stands = not first.record.value and first.record.reason != "value_during_error"
    if counts and stands and twin.record.value:
        found[first_key] = replace(first, useful=False)
        found[key] = replace(twin, useful=True)
        open_to_choice.remove(first_key)


def _add_last_month(found: dict[str, Channel], readout: Readout) -> None:
    """Show the newest month where no fixed slot holds it, as in a ring of months."""
    today = readout.today
    has_slot = any(channel.role.aspect == "last_month" for channel in found.values())
    if today is None or has_slot or readout.profile.definition.months:
        return
    for series in stored_series(readout)[0]:
        total = found.get(series.key)
        if not (total and usefulness.when_stored(total.role, readout.medium)):
            continue
        by_day = {r.taken: r for r in series.readings if r.taken}
        monthly = [day for day in by_day if add_months(day, -1) in by_day]
        newest = max(monthly, key=moment_of, default=None)
        if newest and not is_future(today, add_months(newest, 1)):
            key = f"{series.key}-last_month"
            found[key] = replace(
                total,
                key=key,
                role=total.role._replace(aspect="last_month"),
                kind=Kind.STORED,
                record=replace(
                    total.record,
                    value=by_day[newest].value,
                    unit=series.unit,
                    reason=None,
                ),
                taken=newest,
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
    role = Role(record.quantity)
    found[key] = Channel(
        key, role, Kind.MEASUREMENT, record, flow.medium, True, telegrams=telegrams
    )
