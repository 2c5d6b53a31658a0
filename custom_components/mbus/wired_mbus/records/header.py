"""Who a telegram is from, and the state that its header reports."""

from dataclasses import dataclass

MEDIA = {
    0x00: "other",
    0x01: "oil",
    0x02: "electricity",
    0x03: "gas",
    0x04: "heat",
    0x05: "steam",
    0x06: "warm_water",
    0x07: "water",
    0x08: "heat_cost_allocator",
    0x09: "compressed_air",
    0x0A: "cooling",
    0x0B: "cooling_inlet",
    0x0C: "heat_inlet",
    0x0D: "heat_and_cooling",
    0x0E: "bus_component",
    0x0F: "unknown",
    0x10: "irrigation_water",
    0x11: "water_logger",
    0x12: "gas_logger",
    0x13: "gas_converter",
    0x14: "calorific_value",
    0x15: "hot_water",
    0x16: "cold_water",
    0x17: "dual_water",
    0x18: "pressure",
    0x19: "ad_converter",
    0x1A: "smoke_detector",
    0x1B: "room_sensor",
    0x1C: "gas_detector",
    0x20: "breaker",
    0x21: "valve",
    0x25: "display",
    0x28: "waste_water",
    0x29: "garbage",
    0x31: "communication_controller",
    0x32: "unidirectional_repeater",
    0x33: "bidirectional_repeater",
    0x36: "radio_converter_system",
    0x37: "radio_converter_meter",
}

MANUFACTURERS = {
    "ABB": "ABB",
    "ACW": "Itron",
    "AMT": "Aquametro",
    "APA": "Apator",
    "AXI": "Axioma",
    "BMT": "B Meters",
    "DFS": "Danfoss",
    "DME": "Diehl Metering",
    "EFE": "Engelmann",
    "ELS": "Elster",
    "ELV": "Elvaco",
    "ELT": "Eltako",
    "EMH": "EMH",
    "EMU": "EMU",
    "FIN": "Finder",
    "GAV": "Carlo Gavazzi",
    "GMC": "Gossen Metrawatt",
    "GWF": "GWF",
    "HYD": "Hydrometer",
    "IME": "IME",
    "IST": "ista",
    "ITR": "Itron",
    "JAN": "Janitza",
    "KAM": "Kamstrup",
    "LGB": "Landis+Gyr",
    "LSE": "Landis & Staefa",
    "LUG": "Landis+Gyr",
    "NZR": "NZR",
    "PII": "PiiGAB",
    "QDS": "Qundis",
    "REL": "Relay",
    "SBC": "Saia-Burgess",
    "SEC": "Schneider Electric",
    "SEN": "Sensus",
    "SIE": "Siemens",
    "SLB": "Schlumberger",
    "SON": "Sontex",
    "SPX": "Sensus",
    "SVM": "Svensk Värmemätning",
    "TCH": "Techem",
    "WZG": "Wasser-Geräte",
    "ZRI": "Zenner",
    "ZRM": "Minol Zenner",
}

APPLICATION_ERRORS = {
    0x00: "unspecified",
    0x01: "ci_not_implemented",
    0x02: "buffer_too_long",
    0x03: "too_many_records",
    0x04: "premature_end_of_record",
    0x05: "too_many_difes",
    0x06: "too_many_vifes",
    0x08: "busy",
    0x09: "too_many_readouts",
}

_APPLICATION_STATES = ((), ("busy",), ("application_error",), ("alarm",))
_STATUS_BITS = {2: "power_low", 3: "permanent_error", 4: "temporary_error"}


@dataclass(frozen=True, slots=True)
class Identity:
    """A meter's secondary address. Old meters name no manufacturer or version."""

    id: str
    manufacturer: str | None = None
    version: int | None = None
    medium: int | None = None

    @classmethod
    def from_bytes(cls, data: bytes) -> "Identity":
        """Read the eight bytes of a header."""
        code = int.from_bytes(data[4:6], "little")
        return cls(data[3::-1].hex().upper(), manufacturer_code(code), data[6], data[7])

    def __bytes__(self) -> bytes:
        """Write it as in a selection, with wildcards for what is unknown."""
        code = 0xFFFF
        if self.manufacturer is not None:
            first, second, third = (ord(c) - 64 for c in self.manufacturer)
            code = first << 10 | second << 5 | third
        rest = (0xFF if part is None else part for part in (self.version, self.medium))
        return bytes.fromhex(self.id)[::-1] + code.to_bytes(2, "little") + bytes(rest)

    @property
    def key(self) -> str:
        """What makes a meter the same meter. New firmware does not change it."""
        medium = "xx" if self.medium is None else f"{self.medium:02x}"
        return f"{self.manufacturer or 'xxx'}-{self.id}-{medium}"

    @property
    def maker(self) -> str | None:
        """The manufacturer's name, or its code where the name is not known."""
        return MANUFACTURERS.get(self.manufacturer or "", self.manufacturer)

    @property
    def medium_name(self) -> str:
        """What the meter measures."""
        return "unknown" if self.medium is None else medium_name(self.medium)

    def covers(self, other: "Identity") -> bool:
        """Whether `other` fits this identity, where F digits and None are wildcards."""
        return (
            all(a in ("F", b) for a, b in zip(self.id, other.id, strict=True))
            and self.manufacturer in (None, other.manufacturer)
            and self.medium in (None, other.medium)
        )


def manufacturer_code(code: int) -> str | None:
    """Unpack three letters. Some meters send zero or other non-letters."""
    letters = "".join(chr(64 + (code >> shift & 31)) for shift in (10, 5, 0))
    return letters if letters.isalpha() else None


def medium_name(code: int) -> str:
    """Name a device type."""
    return MEDIA.get(code, f"medium_{code:02x}")


def bit_names(value: int, names: dict[int, str], unknown: str) -> tuple[str, ...]:
    """Name each bit that is set."""
    bits = (bit for bit in range(value.bit_length()) if value >> bit & 1)
    return tuple(names.get(bit, f"{unknown}_{bit}") for bit in bits)


def status_names(status: int, own_bits: dict[int, str]) -> tuple[str, ...]:
    """Name a status byte, whose top three bits are the manufacturer's own."""
    names = bit_names(status & ~3, _STATUS_BITS | own_bits, "manufacturer_bit")
    return _APPLICATION_STATES[status & 3] + names
