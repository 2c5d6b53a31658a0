"""The sensors of a read-out as plain JSON data. Keys may be added, never changed."""

from collections import Counter, defaultdict

from ..makes.codes import Parts, split, written
from ..records.model import Record, function_of
from .channel import Channel
from .channels import by_key
from .keys import is_secret
from .readout import Readout
from .report import Json, plain, state_json
from .units import native_channels, native_record
from .verdict import Verdict

_Place = tuple[str, int, int, int]
_PLACE_KEYS = ("function", "subunit", "tariff", "storage")


def sensors_json(readout: Readout) -> Json:
    """Report what Home Assistant would show, and the records that it would not."""
    found, behind = native_channels(readout), by_key(readout)
    positions = {
        id(record): position
        for telegram in readout.telegrams
        for position, record in enumerate(telegram.records, 1)
    }

    # Count the records that a row with each code would pick. "2B" also picks "AB FF 01".
    alike: dict[Parts, Counter[_Place]] = defaultdict(Counter)
    for verdict in behind.values():
        parts = split(verdict.sent.vib).parts
        for count in range(len(parts) + 1):
            alike[parts[:count]][_place(verdict.sent)] += 1

    def which(key: str) -> Json | None:
        if key not in behind:
            return None
        sent = behind[key].sent
        return _which(sent, alike[split(sent.vib).parts], positions[id(sent)])

    return state_json(readout) | {
        "definitions": list(readout.profile.definition.files),
        "sensors": [_sensor(c) | {"record": which(key)} for key, c in found.items()],
        "without_sensor": [
            _other(verdict) | {"record": which(key)}
            for key, verdict in behind.items()
            if key not in found and not is_secret(verdict.sent)
        ],
    }


def _place(record: Record) -> _Place:
    return function_of(record).value, record.subunit, record.tariff, record.storage


def _which(sent: Record, alike: Counter[_Place], position: int) -> Json:
    """Write a definition's row that picks this record from those with its code."""
    names = {"code": written(sent), "text": sent.text, "quantity": sent.quantity}
    which: Json = dict([next((key, name) for key, name in names.items() if name)])
    own = _place(sent)
    for index, (key, value) in enumerate(zip(_PLACE_KEYS, own, strict=True)):
        if value not in (0, "instantaneous") or any(p[index] != value for p in alike):
            which[key] = value
    return which | ({"position": position} if alike[own] > 1 else {})


def _sensor(channel: Channel) -> Json:
    record = channel.record
    return {
        "key": channel.key,
        "name": str(channel.label),
        "value": plain(channel.shown_value),
        "unit": record.unit,
        "display_unit": channel.display_unit or record.unit,
        "device_class": channel.device_class,
        "state_class": channel.state_class,
        "enabled": channel.useful,
        "diagnostic": channel.diagnostic,
        "date": plain(channel.taken),
    }


def _other(verdict: Verdict) -> Json:
    record = native_record(verdict.record)
    name = str(verdict.label)
    return {"name": name, "value": plain(record.value), "unit": record.unit}
