"""A made-up read-out for each built-in family, in the layout that its maker describes.

A line is a record's header, the number that it carries, and the sensor that it gives:
its name, value and unit. The values are worked out from the makers' tables. A name in
brackets is a sensor that is disabled at first, and a line without a name is not judged.
"""

import struct
from typing import NamedTuple

from custom_components.mbus.wired_mbus import Identity
from custom_components.mbus.wired_mbus.link.frames import LongFrame

OTHER, ELECTRICITY, GAS, HEAT, WATER, BOTH = 0x00, 0x02, 0x03, 0x04, 0x07, 0x0D
COLD_WATER, GATEWAY = 0x16, 0x31
_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 6: 6, 7: 8, 9: 1, 10: 2, 11: 3, 12: 4, 14: 6}

CLOCK = ("04 6D", "00 0C 42 33")  # 2026-03-02 12:00
NEW_YEARS_EVE, END_OF_FEBRUARY, FIRST_OF_MARCH = "3F 3C", "5C 32", "41 33"
MORE = ("1F", "")


class ReferenceMeter(NamedTuple):
    """Who sends, the model that we must show, and what it sends."""

    sender: tuple[str, int, int]
    model: str | None
    lines: list[tuple]
    faults: tuple[str, ...] = ()

    def frames(self):
        """Return its telegrams. Each but the last ends with the line MORE."""
        header = bytes(Identity("12345678", *self.sender)) + bytes(4)
        bodies = [b""]
        for line in self.lines:
            bodies[-1] += _record(*line[:2])
            bodies += [b""] * (line == MORE)
        return [LongFrame(8, 1, 0x72, header + body) for body in bodies]

    def page(self):
        """Return each judged sensor's value, unit and whether it is enabled."""
        return {
            name.strip("[]"): (value, unit, not name.startswith("["))
            for _, _, name, value, unit in (x for x in self.lines if len(x) > 2)
        }


def _record(header, value):
    header = bytes.fromhex(header)
    coding = header[0] & 0x0F
    if isinstance(value, str):
        return header + bytes.fromhex(value)
    if isinstance(value, bytes):
        return header + bytes([len(value)]) + value[::-1]
    if coding == 5:
        return header + struct.pack("<f", value)
    if coding > 8:
        return header + bytes.fromhex(f"{value:0{2 * _SIZES[coding]}}")[::-1]
    return header + value.to_bytes(_SIZES[coding], "little", signed=True)


HEATING = [
    ("04 06", 12345, "Energy", 12345, "kWh"),
    ("04 14", 45678, "Volume", 456.78, "m³"),
    ("04 2D", 52, "Power", 5200, "W"),
    ("04 3B", 180, "Flow rate", 0.18, "m³/h"),
    ("02 59", 6510, "Flow temperature", 65.1, "°C"),
    ("02 5D", 4020, "Return temperature", 40.2, "°C"),
    ("02 61", 2490, "Temperature difference", 24.9, "K"),
    CLOCK,
]
DUE_DATE = [
    ("42 6C", NEW_YEARS_EVE),
    ("44 06", 9876, "Energy at due date", 9876, "kWh"),
]
WATER_DUE_DATE = [("42 6C", NEW_YEARS_EVE), ("44 13", 98765, "Volume at due date", 98.765, "m³")]  # fmt: skip
VOLUME = ("04 13", 123456, "Volume", 123.456, "m³")
ENERGY = ("04 04", 123456, "Energy", 1234.56, "kWh")

METERS = {
    "ABB B23": ReferenceMeter(("ABB", 0x20, ELECTRICITY), "B23 312-100", [
        ("0E 84 00", 123456, "Energy", 1234.56, "kWh"),
        ("8E 40 84 00", 2345, "Exported energy", 23.45, "kWh"),
        ("8E 80 40 84 00", 345, "[Reactive energy]", 3.45, "kvarh"),
        ("8E 80 80 40 84 00", 130000, "[Apparent energy]", 1300, "kVAh"),
        ("0E 84 FF F2 00", 500, "[Partial energy]", 5, "kWh"),
        ("07 FF A6 00", 0),
        ("0D FF AA 00", b"B23 312-100"),
        MORE,
        ("04 A9 00", 69000, "Power", 690, "W"),
        ("04 A9 FF 81 00", 23000, "Power (L1)", 230, "W"),
        ("04 FD C8 FF 82 00", 2301, "Voltage (L2)", 230.1, "V"),
        ("04 FD C8 FF 87 00", 3990, "[Voltage (L3-L1)]", 399, "V"),
        ("0A FF D9 00", 4998, "[Frequency]", 49.98, "Hz"),
        ("02 FF E0 00", 950, "[Power factor]", 0.95, None),
    ]),
    "Apator Elf": ReferenceMeter(("APA", 0x40, HEAT), "Elf", HEATING),
    "Apator Elf 2": ReferenceMeter(("APA", 0x42, BOTH), "Elf 2", [
        ("0E 0A", 123456789, "Energy", 12345.6789, "MJ"),
        ("8E 40 0A", 50000, "Cooling energy", 5, "MJ"),
        ("0C 13", 45678, "Volume", 45.678, "m³"),
        ("8C 40 13", 700, "Cooling volume", 0.7, "m³"),
        ("8C 10 13", 1500, "Pulse counter 1", 1.5, "m³"),
        ("02 FD 17", 1 << 7),
    ], ("battery_low",)),
    "Apator water": ReferenceMeter(("APA", 0x15, WATER), "APT-MBUS-NA", [
        VOLUME,
        CLOCK,
        ("42 6C", FIRST_OF_MARCH),
        ("44 13", 120000, "Volume at month end", 120, "m³"),
        ("03 FD 17", 1 << 16 | 1 << 1),
    ], ("magnetic_field",)),
    "Axioma Qalcosonic E3": ReferenceMeter(("AXI", 0x0B, BOTH), "Qalcosonic E3", [
        CLOCK,
        ("34 FD 17", 1 << 26),
        ("04 86 3B", 12345, "Energy", 12345, "kWh"),
        ("04 86 3C", 678, "Cooling energy", 678, "kWh"),
        VOLUME,
        ("04 24", 86400),
    ]),
    "Diehl Sharky 775": ReferenceMeter(("DME", 0x40, HEAT), "Sharky 775", [
        *HEATING,
        ("8C 10 06", 12000, "Tariff energy 1", 12000, "kWh"),
        *DUE_DATE,
    ]),
    "Diehl Sharky 774": ReferenceMeter(("DME", 0x41, BOTH), "Sharky 774", [
        *HEATING,
        ("8C 10 06", 321, "Cooling energy", 321, "kWh"),
        ("8C 20 13", 4500, "Cooling volume", 4.5, "m³"),
    ]),
    "Diehl Hydrus": ReferenceMeter(("DME", 0x70, WATER), "Hydrus", [
        VOLUME,
        ("0B 3B", 250, "Flow rate", 0.25, "m³/h"),
        CLOCK,
        *WATER_DUE_DATE,
        ("C2 01 6C", END_OF_FEBRUARY),
        ("CC 01 13", 122000, "Volume at month end", 122, "m³"),
    ]),
    "Dutch gas": ReferenceMeter(("LGB", 0x40, GAS), "G350", [
        ("4C 13", 765432, "Volume", 765.432, "m³"),
        ("46 6D", "00 00 0C 42 33 00"),
        ("89 40 FD 1A", 1),
        ("01 FD 17", 1 << 6),
        ("01 FD 67", 3),
    ], ("tampering",)),
    "Eastron SDM": ReferenceMeter(("PAD", 0x01, ELECTRICITY), "SDM", [
        ("0C 04", 123456, "Energy", 1234.56, "kWh"),
        MORE,
        *(("0B FD 47", 23000 + 100 * n, f"Voltage (L{n})", 230 + n, "V") for n in (1, 2, 3)),
        ("0B FD 47", 40000, "[Voltage (L1-L2)]", 400, "V"),
        *[("0B FD 47", 40100)] * 2,
        *(("0B FD 59", 1000 * n, f"Current (L{n})", n, "A") for n in (1, 2, 3)),
        ("0B FD 59", 500, "[Current (N)]", 0.5, "A"),
        ("0B 2A", 13800, "Power", 1380, "W"),
        *(("0B 2A", 2300 * n, f"Power (L{n})", 230 * n, "W") for n in (1, 2, 3)),
        *[("0B FD 3A", 10)] * 4,
        *[("0A FD 3A", 990)] * 4,
        ("0A FD 3A", 5001, "[Frequency]", 50.01, "Hz"),
    ]),
    "Elster Falcon": ReferenceMeter(("ELS", 0x0A, WATER), "Falcon", [
        VOLUME, CLOCK, *WATER_DUE_DATE, ("42 EC 7E", "5F 3C"),
    ]),
    "Honeywell Falcon MJ": ReferenceMeter(("ELR", 0xB1, WATER), "Falcon MJ", [VOLUME]),
    "Elvaco CMa11": ReferenceMeter(("ELV", 0x33, OTHER), "CMa11", [
        ("02 65", 2150, "Temperature", 21.5, "°C"),
        ("42 65", 2140, "[Temperature (Ø 1 h)]", 21.4, "°C"),
        ("82 01 65", 2010, "[Temperature (Ø 24 h)]", 20.1, "°C"),
        ("02 FC 03 48 52 25 74", 4550, "Humidity", 45.5, "%"),
    ]),
    "Elvaco CMeX50": ReferenceMeter(("ELV", 0x02, GATEWAY), "CMeX50", [("0C 78", 87654321)]),
    "a meter behind a CMeX50": ReferenceMeter(("XYZ", 0x01, WATER), None, [
        ("0C 78", 87654321, "[Serial number of the gateway]", "87654321", None),
        ("02 75", 3, "Age of the values", 3, "min"),
        ("01 FD 71", 30, "[Signal strength]", -70, "dBm"),
        VOLUME,
    ]),
    "EMU Allrounder": ReferenceMeter(("EMU", 0x10, ELECTRICITY), "Allrounder / Professional", [
        ("84 10 03", 1234567, "Tariff energy 1", 1234.567, "kWh"),
        ("84 20 03", 7654, "Tariff energy 2", 7.654, "kWh"),
        ("84 90 40 03", 2000, "[Reactive energy (T1)]", 2, "kvarh"),
        ("04 2B", 690, "Power", 690, "W"),
        ("04 AB FF 01", 230, "Power (L1)", 230, "W"),
        ("02 FD C8 FF 03", 2305, "Voltage (L3)", 230.5, "V"),
        ("01 FF E1 FF 02", 95, "[Power factor (L2)]", 0.95, None),
        ("02 FF 52", 499, "[Frequency]", 49.9, "Hz"),
        ("02 FD 60", 4),
    ]),
    "Engelmann SensoStar U": ReferenceMeter(("EFE", 0x00, BOTH), "SensoStar", [
        *HEATING,
        ("84 10 06", 321, "Cooling energy", 321, "kWh"),
        *DUE_DATE,
        ("01 FD 17", -128),
        ("03 FD 0C", 5),
    ], ("battery_low",)),
    "Engelmann SensoStar 2C": ReferenceMeter(("EFE", 0x01, HEAT), "SensoStar 2C", [
        *HEATING,
        *DUE_DATE,
        ("82 01 6C", "1F 3C"),
        ("84 01 06", 4321),
        ("04 90 28", 11),
    ]),
    "Gavazzi EM24": ReferenceMeter(("GAV", 0x2F, ELECTRICITY), "EM24", [
        ("04 05", 12345, "Energy", 1234.5, "kWh"),
        ("02 FD BA 73", 950, "[Power factor]", 0.95, None),
    ]),
    "Gavazzi EM340": ReferenceMeter(("GAV", 0xC7, ELECTRICITY), "EM340", [
        ("04 05", 12345, "Energy", 1234.5, "kWh"),
        ("04 FB 82 75", 345, "[Reactive energy]", 34.5, "kvarh"),
        ("04 2A", 6900, "Power", 690, "W"),
        ("84 40 2A", 2300, "Power (L1)", 230, "W"),
        ("84 80 40 FD 48", 2301, "Voltage (L2)", 230.1, "V"),
        ("84 C0 80 40 FD 48", 3990, "[Voltage (L1-L2)]", 399, "V"),
        ("84 80 80 40 05", 50, "[Partial energy]", 5, "kWh"),
        ("84 C0 80 40 05", 678, "Exported energy", 67.8, "kWh"),
        ("84 80 C0 40 05", 12000, "Tariff energy 1", 1200, "kWh"),
    ]),
    "Gavazzi version 5A": ReferenceMeter(("GAV", 0x5A, ELECTRICITY), None, [
        ("04 05", 12345, "Energy", 1234.5, "kWh"),
        ("04 FF 01", 1200, "[Reactive power]", 120, "var"),
        ("04 FF 07", 7000, "[Apparent power]", 700, "VA"),
        ("02 FF 02", 950, "[Power factor]", 0.95, None),
    ]),
    "Gossen A230": ReferenceMeter(("GMC", 0xE6, ELECTRICITY), "A230 with EMMOD 206", [ENERGY]),
    "Gossen U180B": ReferenceMeter(("GMC", 0x01, ELECTRICITY), None, [
        ("04 FD C6 FF 01", 230100, "Voltage (L1)", 230.1, "V"),
        ("02 FF 84 FF 01", 950),
        ("06 83 FF 80 FF 00", 1234567, "Energy", 1234.567, "kWh"),
        ("06 83 FF 81 FF 00", 7654, "Exported energy", 7.654, "kWh"),
        ("06 FF 90 FF 00", 700000, "[Apparent power]", 700, "VA"),
        ("04 FF 94 FF 50", 49980, "[Frequency]", 49.98, "Hz"),
        ("01 FF 62", 1),
    ], ("phase_order",)),
    "GWF MTKcoder": ReferenceMeter(("GWF", 0x35, WATER), "MTKcoder", [
        ("0C 78", 12345678), ("0C 16", 321, "Volume", 321, "m³"),
    ]),
    "GWF Enercal": ReferenceMeter(("GWF", 0x08, HEAT), None, [
        ("04 06", 4321, "Energy", 4321, "kWh"),
        ("04 14", 35000, "Volume", 350, "m³"),
        ("84 40 14", 25000, "[Volume (U1)]", 250, "m³"),
    ]),
    "IME Nemo": ReferenceMeter(("IME", 0x1D, ELECTRICITY), "Nemo", [
        ("8E 50 04", 123456, "Energy", 1234.56, "kWh"),
        ("85 50 2B", 690, "Power", 690, "W"),
        ("8E 90 40 04", 345, "[Reactive energy]", 3.45, "kvarh"),
        ("8E 60 04", 500, "[Partial energy]", 5, "kWh"),
        ("05 FD C8 FF 04", 3990, "[Voltage (L1-L2)]", 399, "V"),
        ("05 FD 3A", 0.5, "[Power factor]", 0.5, None),
        ("05 FF 5A", 500, "[Frequency]", 50, "Hz"),
    ]),
    "IME version 66": ReferenceMeter(("IME", 0x66, ELECTRICITY), None, [
        ("84 90 10 FF 80 84 3B", 123456, "Energy", 1234.56, "kWh"),
        ("84 90 10 FF 80 84 3C", 2345, "Exported energy", 23.45, "kWh"),
        ("84 90 10 FF 81 84 3B", 345, "[Reactive energy]", 3.45, "kvarh"),
        ("84 B0 10 FF 84 2B", 690, "Power", 690, "W"),
        ("84 80 20 FF 87 48", 2301, "Voltage (L1)", 230.1, "V"),
        ("84 A0 20 FF 89 59", 1500, "Current (L3)", 1.5, "A"),
        ("02 FF 8A 48", 499, "[Frequency]", 49.9, "Hz"),
    ]),
    "ista sensonic II": ReferenceMeter(("RKE", 0x69, HEAT), "sensonic II", HEATING),
    "ista version A9": ReferenceMeter(("IST", 0xA9, HEAT), None, [
        *HEATING,
        *DUE_DATE,
        ("82 01 6C", END_OF_FEBRUARY),
        ("84 01 06", 12300, "Energy at month end", 12300, "kWh"),
    ]),
    "Qundis Q heat": ReferenceMeter(("QDS", 0x46, HEAT), "Q heat", [
        *HEATING[:2],
        CLOCK,
        *DUE_DATE,
        ("C2 08 6C", END_OF_FEBRUARY),
        ("C4 08 06", 12300, "Energy at month end", 12300, "kWh"),
        ("02 FD 17", 1 << 4),
    ], ("battery_low",)),
    "Itron CF Echo II": ReferenceMeter(("ACW", 0x09, HEAT), "CF Echo II", [
        ("0C 78", 12345678), *HEATING, ("02 27", 900), ("09 FD 0E", 12), ("0F", "00 00"),
    ]),
    "Itron Cyble": ReferenceMeter(("ACW", 0x14, WATER), "Cyble", [
        ("0C 78", 12345678),
        CLOCK,
        ("02 7C 09 65 6D 69 74 20 2E 74 61 62", 3650, "Battery life left", 3650, "d"),
        VOLUME,
        ("04 93 7F", 200, "Reverse volume", 0.2, "m³"),
        ("44 13", 123000, "Volume at month end", 123, "m³"),
    ]),
    "Janitza UMG 96S": ReferenceMeter(("JAN", 0x09, ELECTRICITY), "UMG 96S", [
        ("06 04", 100000, "[Net energy]", 1000, "kWh"),
        ("86 10 04", 123456, "Energy", 1234.56, "kWh"),
        ("86 20 04", 23456, "Exported energy", 234.56, "kWh"),
        ("86 80 40 04", 130000, "[Apparent energy]", 1300, "kVAh"),
        ("84 40 2B", 230, "Power (L1)", 230, "W"),
        ("84 C0 80 40 2B", 690, "Power", 690, "W"),
        ("84 80 C0 40 2B", 120, "[Reactive power]", 120, "var"),
    ]),
    "Kamstrup 382": ReferenceMeter(("KAM", 0x01, ELECTRICITY), "382", [ENERGY]),
    "Kamstrup Multical 302": ReferenceMeter(("KAM", 0x30, BOTH), "Multical 302", [
        *HEATING, ("04 86 FF 02", 321, "Cooling energy", 321, "kWh"),
    ]),
    "Kamstrup Multical 602": ReferenceMeter(("KAM", 0x0F, HEAT), "Multical 602", [
        *HEATING, ("02 FD 17", 1 << 8),
    ], ("leak",)),
    "Kamstrup Multical 603": ReferenceMeter(("KAM", 0x35, BOTH), "Multical 603", [
        *HEATING,
        ("04 86 3C", 321, "Cooling energy", 321, "kWh"),
        ("04 FF 07", 29700, "[Volume times flow temperature]", 29700, "m³·°C"),
        ("04 FF 08", 19085, "[Volume times return temperature]", 19085, "m³·°C"),
        ("42 6C", FIRST_OF_MARCH),
        ("44 06", 12300, "Energy at storage date", 12300, "kWh"),
        ("04 FF 22", 1 << 28),
    ], ("burst",)),
    "Kamstrup flowIQ": ReferenceMeter(("KAM", 0x1F, COLD_WATER), "flowIQ 2101", [
        VOLUME,
        ("04 93 3C", 200, "Reverse volume", 0.2, "m³"),
        ("01 5B", 9, "Water temperature", 9, "°C"),
        ("01 67", 18),
        CLOCK,
        ("42 6C", FIRST_OF_MARCH),
        ("44 13", 123000, "Volume at month end", 123, "m³"),
        ("02 FF 20", 1 << 2),
    ], ("leak",)),
    "Landis+Gyr UH50": ReferenceMeter(("LUG", 0x04, HEAT), "Ultraheat UH50", [
        ("09 74", 4),
        *HEATING,
        ("42 6C", "01 01"),
        ("4C 06", 9876, "Energy at due date", 9876, "kWh"),
        ("9B 10 2D", 120, "Maximum power", 12000, "W"),
    ]),
    "Landis+Gyr T230": ReferenceMeter(("LUG", 0x07, HEAT), "Ultraheat T230", [
        *HEATING,
        ("4C 06", 9876, "Energy at due date", 9876, "kWh"),
        ("0C 26", 5000),
        ("84 8F 0F 6D", "3B 17 FF FC"),
        ("0F", "21 07 00 62 01"),
    ]),
    "NZR DHZ": ReferenceMeter(("NZR", 0x01, ELECTRICITY), "DHZ 5/63", [ENERGY]),
    "EMH DIZ": ReferenceMeter(("EMH", 0x00, ELECTRICITY), "DIZ", [
        ("8C 10 04", 123456, "Tariff energy 1", 1234.56, "kWh"),
        ("84 01 2B", 230, "Power (L1)", 230, "W"),
        ("84 02 FD 48", 2301, "Voltage (L2)", 230.1, "V"),
        ("84 03 FD 59", 1500, "Current (L3)", 1.5, "A"),
    ]),
    "Relay PadPuls M1": ReferenceMeter(("REL", 0x08, OTHER), "PadPuls M1", [
        ("06 FD 3A", 4321, "Pulse counter", 4321, None), ("0F", "00 01 01"),
    ]),
    "Relay PadPuls M2": ReferenceMeter(("REL", 0x41, GAS), "PadPuls M2", [
        VOLUME, CLOCK, *WATER_DUE_DATE, ("42 EC 7E", "5F 3C"),
    ]),
    "Saia ALE3": ReferenceMeter(("SBC", 0x16, ELECTRICITY), None, [
        ("8C 10 04", 123456, "Tariff energy 1", 1234.56, "kWh"),
        ("8C 11 04", 500, "[Partial energy (T1)]", 5, "kWh"),
        ("02 FD C9 FF 01", 230, "Voltage (L1)", 230, "V"),
        ("02 FD DB FF 01", 15, "Current (L1)", 1.5, "A"),
        ("02 AC FF 00", 69, "Power", 690, "W"),
        ("82 40 AC FF 01", -3, "[Reactive power (L1)]", -30, "var"),
        ("01 FF 13", 0),
    ]),
    "Saia with a dated storage": ReferenceMeter(("SBC", 0xEE, ELECTRICITY), None, [
        ("8C 10 04", 123456, "Tariff energy 1", 1234.56, "kWh"),
        ("8C 11 04", 500, "[Tariff energy 1 at storage date]", 5, "kWh"),
        ("82 01 6C", NEW_YEARS_EVE),
    ]),
    "Schneider iEM3235": ReferenceMeter(("SEC", 0x15, ELECTRICITY), "iEM3235", [
        ("0D FD 0C", b"iEM3235"),
        ("07 03", 1234567, "Energy", 1234.567, "kWh"),
        ("07 83 FF 09", 7654, "Exported energy", 7.654, "kWh"),
        ("87 40 03", 2000, "[Reactive energy]", 2, "kvarh"),
        ("05 2E", 1.5, "Power", 1500, "W"),
        ("05 FD C9 FF 01", 230.5, "Voltage (L1)", 230.5, "V"),
        ("05 FF 0A", 1.25, "[Power factor]", 0.75, None),
        ("03 FD 17", 1 << 4),
        MORE,
        ("05 03", 1234.5),
    ], ("phase_order",)),
    "Sensus PolluTherm": ReferenceMeter(("SEN", 0x0B, HEAT), "PolluTherm", [
        *HEATING,
        MORE,
        ("8C 10 06", 200, "Tariff energy", 200, "kWh"),
        ("8C 20 06", 321, "Cooling energy", 321, "kWh"),
        ("8C 50 14", 150, "Pulse counter 1", 1.5, "m³"),
        ("32 FD 75", 7),
        MORE,
        *DUE_DATE,
    ]),
    "Sensus PolluCom F": ReferenceMeter(("SEN", 0x1D, HEAT), "PolluCom F", HEATING),
    "Sontex Supercal 531": ReferenceMeter(("SON", 0x0E, HEAT), "Supercal 531", [
        ("02 FD 17", 1 << 14),
        *HEATING,
        MORE,
        ("C2 84 01 6C", NEW_YEARS_EVE),
        ("C4 84 01 06", 9876, "Energy at due date", 9876, "kWh"),
        ("C2 84 01 EC 7E", "5F 3C"),
    ], ("crc",)),
    "Sontex with the 531's layout": ReferenceMeter(("SON", 0x0F, HEAT), None, [
        ("02 FD 17", 1 << 2),
        ("34 75", 30),
        CLOCK,
        ("C4 84 01 06", 9876, "Energy at due date", 9876, "kWh"),
        ("84 0A 06", 5432, "[Energy at storage date]", 5432, "kWh"),
    ], ("flow_sensor",)),
    "Sontex Supercal 739": ReferenceMeter(("SON", 0x1B, HEAT), "Supercal 739", [
        *HEATING,
        ("82 0A 6C", "E1 F1"),
        ("84 0A 06", 9876, "Energy at due date", 9876, "kWh"),
    ]),
    "TIP": ReferenceMeter(("TIP", 0x02, ELECTRICITY), None, [
        ENERGY,
        ("84 40 04", 345, "[Reactive energy]", 3.45, "kvarh"),
        ("04 AB FC 01", 230, "Power (L1)", 230, "W"),
        ("84 80 40 2B", 700, "[Apparent power]", 700, "VA"),
        ("01 FF F1 FC 02", 95, "[Power factor (L2)]", 0.95, None),
    ]),
    "Zenner zelsius C5": ReferenceMeter(("ZRI", 0x88, BOTH), "zelsius C5", [
        *HEATING,
        ("84 10 06", 321, "Cooling energy", 321, "kWh"),
        ("82 04 6C", "41 31"),
        ("84 04 06", 9876, "Energy at due date", 9876, "kWh"),
        ("82 80 01 6C", FIRST_OF_MARCH),
        ("84 80 01 06", 12300, "Energy at month end", 12300, "kWh"),
        ("02 FD 17", 7),
    ], ("error_code_7",)),
    "Minol Minocal WR3": ReferenceMeter(("ZRM", 0x82, HEAT), "Minocal WR3", [
        *HEATING,
        ("84 40 13", 5000, "Water pulse counter 1", 5, "m³"),
        ("81 40 FD 09", WATER),
        ("C4 04 13", 4000),
    ]),
    "Zenner EDC": ReferenceMeter(("ZRI", 0x00, WATER), "EDC", [
        VOLUME,
        CLOCK,
        *WATER_DUE_DATE,
        ("82 01 6C", FIRST_OF_MARCH),
        ("84 01 13", 123000, "Volume at month end", 123, "m³"),
        ("02 FD 17", 1 << 5),
    ]),
}  # fmt: skip
