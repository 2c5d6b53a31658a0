"""The combinable VIFEs, and the meaning of a whole value information block."""

from collections.abc import Iterator
from decimal import Decimal

from .vif import (
    AFTER_FB,
    AFTER_FD,
    AFTER_FD_FD,
    NON_METRIC,
    PRIMARY,
    Form,
    Meaning,
    Table,
    durations,
    power_of_ten,
)

PLAIN_TEXT = 0x7C
_MANUFACTURER = 0x7F
_NO_ERROR = 0x00
_NON_METRIC = 0x3D
_MORE_QUALIFIERS = 0x7C
_TABLES: dict[bytes, Table] = {
    b"\xfd\xfd": AFTER_FD_FD,
    b"\xfb": AFTER_FB,
    b"\xfd": AFTER_FD,
    b"\xef": {},  # Kept by the standard for a third table.
    b"": PRIMARY,
}

_MULTIPLIERS = {0x70 + n: power_of_ten(n - 6) for n in range(8)} | {0x7D: Decimal(1000)}
_OFFSETS = {0x78 + n: power_of_ten(n - 3) for n in range(4)}

RECORD_ERRORS = {
    0x01: "too_many_difes",
    0x02: "storage_not_implemented",
    0x03: "subunit_not_implemented",
    0x04: "tariff_not_implemented",
    0x05: "function_not_implemented",
    0x06: "data_class_not_implemented",
    0x07: "data_size_not_implemented",
    0x0B: "too_many_vifes",
    0x0C: "illegal_vif_group",
    0x0D: "illegal_vif_exponent",
    0x0E: "vif_dif_mismatch",
    0x0F: "action_not_implemented",
    0x15: "no_data_available",
    0x16: "data_overflow",
    0x17: "data_underflow",
    0x18: "data_error",
    0x1C: "premature_end_of_record",
}

# Code: the qualifier, and what it adds to the unit.
_PER_UNIT = {
    0x20: ("per_second", "/s"),
    0x21: ("per_minute", "/min"),
    0x22: ("per_hour", "/h"),
    0x23: ("per_day", "/d"),
    0x24: ("per_week", "/week"),
    0x25: ("per_month", "/month"),
    0x26: ("per_year", "/year"),
    0x27: ("per_revolution", "/revolution"),
    0x28: ("per_input_pulse_0", "/pulse"),
    0x29: ("per_input_pulse_1", "/pulse"),
    0x2A: ("per_output_pulse_0", "/pulse"),
    0x2B: ("per_output_pulse_1", "/pulse"),
    0x2C: ("per_litre", "/l"),
    0x2D: ("per_cubic_metre", "/m3"),
    0x2E: ("per_kilogram", "/kg"),
    0x2F: ("per_kelvin", "/K"),
    0x30: ("per_kilowatt_hour", "/kWh"),
    0x31: ("per_gigajoule", "/GJ"),
    0x32: ("per_kilowatt", "/kW"),
    0x33: ("per_kelvin_litre", "/(K*l)"),
    0x34: ("per_volt", "/V"),
    0x35: ("per_ampere", "/A"),
    0x36: ("times_second", "*s"),
    0x37: ("times_second_per_volt", "*s/V"),
    0x38: ("times_second_per_ampere", "*s/A"),
}

_QUALIFIERS = {
    0x12: "average",
    0x1D: "standard_content",
    0x3A: "uncorrected",
    0x3B: "forward",
    0x3C: "backward",
    0x3E: "base_conditions",
    0x40: "lower_limit",
    0x48: "upper_limit",
    0x68: "during_lower_limit_exceed",
    0x69: "leakage",
    0x6C: "during_upper_limit_exceed",
    0x6D: "overflow",
    0x7E: "future",
}

_AFTER_FC = {
    0x01: "phase_l1",
    0x02: "phase_l2",
    0x03: "phase_l3",
    0x04: "neutral",
    0x05: "phase_l1_l2",
    0x06: "phase_l2_l3",
    0x07: "phase_l3_l1",
    0x08: "quadrant_1",
    0x09: "quadrant_2",
    0x0A: "quadrant_3",
    0x0B: "quadrant_4",
    0x0C: "import_minus_export",
    0x10: "absolute",
}


def _about_the_quantity() -> Iterator[tuple[int, Meaning]]:
    """VIFEs after which the data is a date, count or duration, not the quantity."""
    yield 0x13, Meaning("inverse_compact_profile", form=Form.BYTES)
    yield 0x14, Meaning("relative_deviation")
    yield 0x1E, Meaning("compact_profile_with_registers", form=Form.BYTES)
    yield 0x1F, Meaning("compact_profile", form=Form.BYTES)
    yield 0x39, Meaning("start_date", form=Form.TIME_POINT)
    yield 0x3F, Meaning("obis_declaration", form=Form.BYTES)
    for u, limit in enumerate(("lower_limit_exceed", "upper_limit_exceed")):
        yield 0x41 | u << 3, Meaning(f"{limit}_count", form=Form.UNSIGNED)
        for f, which in enumerate(("first", "last")):
            code = 0x50 | u << 3 | f << 2
            yield from durations(code, code + 3, f"{which}_{limit}_duration").items()
            for b, edge in enumerate(("begin", "end")):
                name = f"{which}_{limit}_{edge}"
                yield 0x42 | u << 3 | f << 2 | b, Meaning(name, form=Form.TIME_POINT)
    for f, which in enumerate(("first", "last")):
        code = 0x60 | f << 2
        yield from durations(code, code + 3, f"{which}_duration").items()
        for b, edge in enumerate(("begin", "end")):
            yield 0x6A | f << 2 | b, Meaning(f"{which}_{edge}", form=Form.TIME_POINT)


_ABOUT = dict(_about_the_quantity())


def meaning_of(vib: bytes, text: str | None = None) -> Meaning:
    """Interpret a VIF and its VIFEs. `text` is the unit of a plain-text VIF."""
    if vib[0] & 0x7F == _MANUFACTURER:
        return _qualify(Meaning("manufacturer_specific"), _private(vib[1:]))
    if text is not None:
        return _extend(Meaning("plain_text", text, text=text), vib[1:])
    prefix = next(p for p in _TABLES if vib.startswith(p) and len(vib) > len(p))
    code = vib[len(prefix)] & 0x7F
    base = _TABLES[prefix].get(code) or Meaning(
        "unknown", qualifiers=(f"vif_{prefix.hex()}{code:02x}",)
    )
    return _extend(base, vib[len(prefix) + 1 :])


def _private(vifes: bytes) -> str:
    return f"manufacturer_{vifes.hex()}".rstrip("_")


def _qualify(meaning: Meaning, qualifier: str) -> Meaning:
    return meaning._replace(qualifiers=(*meaning.qualifiers, qualifier))


def _extend(meaning: Meaning, vifes: bytes) -> Meaning:
    rest = iter(vifes)
    for vife in rest:
        code = vife & 0x7F
        if code in _MULTIPLIERS:
            meaning = meaning._replace(scale=meaning.scale * _MULTIPLIERS[code])
        elif code == _MANUFACTURER:
            meaning = _qualify(meaning, _private(bytes(rest)))
        elif code == _MORE_QUALIFIERS:
            code = next(rest, 0) & 0x7F
            meaning = _qualify(meaning, _AFTER_FC.get(code, f"vife_fc{code:02x}"))
        elif code != _NO_ERROR:
            meaning = _combine(meaning, code)
    return meaning._replace(scale=Decimal(f"{meaning.scale.normalize():f}"))


def _combine(meaning: Meaning, code: int) -> Meaning:
    if code in RECORD_ERRORS:
        return meaning._replace(error=RECORD_ERRORS[code])
    if code == _NON_METRIC:
        if swap := NON_METRIC.get((meaning.quantity, meaning.unit)):
            return meaning._replace(unit=swap[0], scale=meaning.scale * swap[1])
        return _qualify(meaning._replace(unit=None, scale=Decimal(1)), "non_metric")
    if code in _PER_UNIT:
        name, suffix = _PER_UNIT[code]
        return _qualify(meaning._replace(unit=(meaning.unit or "1") + suffix), name)
    if about := _ABOUT.get(code):
        changed = meaning._replace(unit=about.unit, scale=about.scale, form=about.form)
        return _qualify(changed, about.quantity)
    if code in _OFFSETS:
        scaled = meaning._replace(scale=meaning.scale * _OFFSETS[code])
        return _qualify(scaled, "additive_correction")
    return _qualify(meaning, _QUALIFIERS.get(code, f"vife_{code:02x}"))
