"""The Supercal's own code tables."""

from collections.abc import Callable

from ...records.header import bit_names

_MEASURED = (
    "power",
    "volume_flow",
    "flow_temperature",
    "return_temperature",
    "temperature_difference",
)
_TARIFF_TYPES = {
    **dict(enumerate(("off", *_MEASURED))),
    **{5 + k: f"average_a{k}" for k in range(1, 7)},
    16: "date_and_time",
}
_V4_2_TARIFF_TYPES = _TARIFF_TYPES | {16: "time", 17: "date"}
_TARIFF_BITS = {5: "double_limit", 6: "synchronised"}
_OUTPUT_TYPES = {
    0: "off",
    1: "energy_pulses",
    2: "tariff_1_energy_pulses",
    3: "tariff_2_energy_pulses",
    4: "volume_pulses",
    5: "tariff_1_volume_pulses",
    6: "tariff_2_volume_pulses",
    **{6 + k: f"input_a{k}_pulses" for k in range(1, 7)},
    **{100 + n: f"{name}_state" for n, name in enumerate(_MEASURED)},
}
OPTION_BITS = {
    **{k: f"input_a{k + 1}" for k in range(6)},
    **{8 + k: f"output_b{k + 1}" for k in range(6)},
    **{16 + k: f"set_day_{k + 1}" for k in range(5)},
    **{24 + k: f"tariff_{k + 1}" for k in range(2)},
}
V4_2_OPTION_BITS = {n: name for n, name in OPTION_BITS.items() if n not in (18, 19, 20)}

Namer = Callable[[int], tuple[str, ...]]


def _one_of(names: dict[int, str]) -> Namer:
    return lambda code: (names.get(code, f"code_{code}"),)


def _tariff_type(types: dict[int, str]) -> Namer:
    kind = _one_of(types)
    return lambda code: kind(code & 0x1F) + bit_names(code & 0x60, _TARIFF_BITS, "bit")


# The byte after VIF FF: quantity, unit, and the names of its values.
PRIVATE_CODES: dict[int, tuple[str, str | None, Namer | None]] = {
    0x01: ("energy_remainder", None, None),
    0x02: ("volume_remainder", None, None),
    0x03: ("authentication_code", None, None),
    0x04: ("write_protection", None, _one_of({0: "off", 1: "on"})),
    0x05: ("days_without_energy", "d", None),
    0x06: ("days_without_flow", "d", None),
    0x07: ("sensor_type", None, _one_of({0: "Pt100", 1: "Pt500", 2: "Pt1000"})),
    0x08: ("index_telegram", None, None),
    0x09: ("select_telegram", None, None),
    0x0A: ("deselect_telegram", None, None),
    0x0B: ("tariff_type", None, _tariff_type(_TARIFF_TYPES)),
    0x0C: ("input_type", None, _one_of({0: "off", 1: "pulse", 2: "state", 3: "user"})),
    0x0D: ("output_type", None, _one_of(_OUTPUT_TYPES)),
    0x0E: ("input_unit", None, None),
    0x20: ("counter_rate", "1/s", None),
    0x21: ("counter_rate", "1/min", None),
    0x22: ("counter_rate", "1/h", None),
    0x23: ("counter_rate", "1/d", None),
}
V4_2_PRIVATE_CODES = PRIVATE_CODES | {
    0x0B: ("tariff_type", None, _tariff_type(_V4_2_TARIFF_TYPES))
}


def _vibs(codes: str) -> dict[int, bytes]:
    return dict(enumerate(map(bytes.fromhex, codes.split())))


# The unit bytes of frame 106, as the VIBs that say the same.
_ENERGIES = "03 04 05 06 06 07 857D 0E 0E 0F 8D7D 803D"
_VOLUMES = "13 14 15 16 933D"
ENERGY_UNITS = _vibs(_ENERGIES)
VOLUME_UNITS = _vibs(_VOLUMES)
COUNTER_UNITS = _vibs(f"FD3A {_ENERGIES} {_VOLUMES}")
