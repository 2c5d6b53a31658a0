"""The fixed data structure (CI 73 and 77): two counters and their units."""

from .header import Identity
from .model import NoValueError, Record
from .numbers import decode_bcd, decode_integer
from .vif import Meaning, Table, decades

FIXED_LENGTH = 16
_BINARY = 0x01
_STORED = 0x02
_SAME_BUT_HISTORIC = 0x3E
_UNITS: Table = {
    **decades(0x02, 0x0A, "energy", "kWh", -3),
    **decades(0x0B, 0x13, "energy", "MJ", -3),
    **decades(0x14, 0x1C, "power", "W", 0),
    **decades(0x1D, 0x25, "power", "MJ/h", -3),
    **decades(0x26, 0x2E, "volume", "m3", -6),
    **decades(0x2F, 0x37, "volume_flow", "m3/h", -6),
    **decades(0x38, 0x38, "external_temperature", "°C", -3),
    0x39: Meaning("heat_cost_units"),
    0x3F: Meaning("dimensionless"),
}
# Old meters name the byte order in the medium: gas, heat, warm water, water, HCA.
_MSB_FIRST_MEDIA = {0xA: 0x03, 0xB: 0x04, 0xC: 0x06, 0xD: 0x07, 0xE: 0x08}


def decode_fixed(
    data: bytes, telegram: int, *, msb_first: bool
) -> tuple[Identity, list[Record]]:
    """Decode the sixteen bytes after the CI."""
    status, units = data[5], data[6:8]
    medium = units[0] >> 6 | units[1] >> 6 << 2
    order = -1 if msb_first else 1
    identity = Identity(
        data[:4][::-order].hex().upper(), medium=_MSB_FIRST_MEDIA.get(medium, medium)
    )
    if medium in _MSB_FIRST_MEDIA:
        order = -1
    records = []
    for unit, raw in zip(units, (data[8:12], data[12:16]), strict=True):
        historic = unit & 0x3F == _SAME_BUT_HISTORIC
        code = (units[0] if historic else unit) & 0x3F
        meaning = _UNITS.get(code, Meaning("unknown", qualifiers=(f"unit_{code:02x}",)))
        value = reason = None
        try:
            counter = raw[::order]
            binary = status & _BINARY
            count = (
                decode_integer(counter, signed=True) if binary else decode_bcd(counter)
            )
            value = count * meaning.scale
        except NoValueError as err:
            reason = err.args[0]
        records.append(
            Record(
                quantity=meaning.quantity,
                value=value,
                unit=meaning.unit,
                storage=int(historic or bool(status & _STORED)),
                qualifiers=meaning.qualifiers,
                reason=reason,
                resolution=meaning.scale,
                telegram=telegram,
                data=raw,
            )
        )
    return identity, records
