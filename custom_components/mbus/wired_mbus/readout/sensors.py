"""The sensors of a read-out as plain JSON data. Keys may be added, never changed."""

from ..makes.codes import written
from ..makes.definition import PLACES
from ..makes.meaning import Meant
from ..records.model import Function, Record
from .channel import Channel
from .channels import keyed_meanings
from .labels import label
from .names import SECRETS, function_of, is_key
from .readout import Readout
from .report import Json, plain, state_json
from .units import native_channels, native_record


def sensors_json(readout: Readout) -> Json:
    """Report what Home Assistant would show, and the records that it would not."""
    found, behind = native_channels(readout), keyed_meanings(readout)
    positions = {
        id(record): position
        for telegram in readout.telegrams
        for position, record in enumerate(telegram.records, 1)
    }

    def which(key: str) -> Json | None:
        if key not in behind:
            return None
        sent = behind[key].sent
        has_twins = f"{key}-2" in behind or key.rpartition("-")[2].isdecimal()
        return _which(sent, positions[id(sent)] if has_twins else None)

    return state_json(readout) | {
        "definitions": list(readout.profile.definition.files),
        "sensors": [_sensor(c) | {"record": which(key)} for key, c in found.items()],
        "without_sensor": [
            _other(meant, readout.medium) | {"record": which(key)}
            for key, meant in behind.items()
            if key not in found
            and not (is_key(meant.sent) or meant.sent.quantity in SECRETS)
        ],
    }


def _which(sent: Record, position: int | None) -> Json:
    """Name a record as a definition's row would."""
    function = function_of(sent)
    which = {
        "code": written(sent),
        "text": sent.text,
        "quantity": not sent.vib and sent.quantity,
        "function": function is not Function.INSTANTANEOUS and function.value,
        **{place: getattr(sent, place) for place in PLACES},
        "position": position,
    }
    return {key: value for key, value in which.items() if value}


def _sensor(channel: Channel) -> Json:
    record = channel.record
    is_code = record.names and not record.quantity.endswith("_flags")
    return {
        "key": channel.key,
        "name": str(channel.label),
        "value": ", ".join(record.names) if is_code else plain(record.value),
        "unit": record.unit,
        "display_unit": channel.display_unit or record.unit,
        "device_class": channel.device_class,
        "state_class": channel.state_class,
        "enabled": channel.useful,
        "diagnostic": channel.diagnostic,
        "date": plain(channel.taken),
    }


def _other(meant: Meant, medium: str) -> Json:
    record = native_record(meant.record)
    name = str(label(meant, medium))
    return {"name": name, "value": plain(record.value), "unit": record.unit}
