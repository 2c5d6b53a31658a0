"""Sontex Supercal 531, and the Superstatic 449 that sends the same frames."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from ...link.frames import LongFrame
from ...records.decode import FLOAT, reinterpret
from ...records.header import Identity, bit_names
from ...records.model import Function, Record, in_own_time_unit
from ...records.telegram import Telegram
from ..dating import StorageDates
from ..definition import ERROR_FLAGS
from ..standard import Profile
from . import calendar, codes
from .closing import (
    OPTIONS_VIB,
    SERIAL_NUMBER_OFFSETS,
    closing_number,
    open_closing_frame,
)
from .commands import COMMANDS
from .numbering import renumber_series

_EARLIER, _V4_2 = 0x0D, 0x0E
_COUNTERS = range(1, 7)
_COUNTED = {"energy", "volume", "dimensionless"}
_REMAINDERS = {"energy_remainder": "energy", "volume_remainder": "volume"}
_ERROR_DURATIONS = {b"\x71", b"\x75"}
# Storage number: the period's name, and the units in which it is synchronised.
_PERIODS = {
    50: ("averaging_period", {0x26, 0x27, 0x28}),
    100: ("maximum_period", {0x27, 0x28, 0x29}),
}


def headerless_identity(telegrams: Sequence[Telegram]) -> Identity | None:
    """Tell a Supercal by frames 106 and 107, which name neither maker nor version."""
    closing = any(closing_number(telegram.frame) for telegram in telegrams)
    return Identity("", "SON", _EARLIER) if closing else None


class SupercalProfile(Profile):
    """Both revisions of the calculator."""

    baud_rates = (300, 2400, 4800, 9600)
    months_are_the_history = True
    average_storages = range(51, 83)
    extreme_storages = range(101, 302, 40)
    repeats_are_copies = True
    number_is_id = False
    commands = COMMANDS
    reports_write_protection = True

    def interpret(self, telegrams: Sequence[Telegram]) -> list[Telegram]:
        totals: dict[tuple[str, int], Record] = {}
        is_v4_2 = self.definition.version == _V4_2
        options = codes.V4_2_OPTION_BITS if is_v4_2 else codes.OPTION_BITS
        result = []
        for position, telegram in enumerate(telegrams, 1):
            opened = telegram
            if closing_number(telegram.frame):
                vibs = {unit: total.vib for (_, unit), total in totals.items()}
                opened = open_closing_frame(telegram, position, vibs)
            records = []
            for record in map(self.explain, renumber_series(opened).records):
                if record.quantity in _COUNTED and not record.qualifiers:
                    totals.setdefault((record.quantity, record.subunit), record)
                if total := totals.get((_REMAINDERS.get(record.quantity, ""), 0)):
                    record = _in_steps_of(record, total)
                elif record.vib == OPTIONS_VIB:
                    record = _options(record, options)
                records.append(record)
            result.append(replace(opened, records=tuple(records)))
        return result

    def explain(self, record: Record) -> Record:
        vib = record.vib
        if vib[:1] == b"\xff":
            return self._private(record)
        # Flow limits and counter rates are m3/h, whatever their VIF says.
        if vib[:1] == b"\xce" and record.tariff:
            return reinterpret(record, b"\xbe" + vib[1:])
        if vib == b"\x2e" and record.subunit in _COUNTERS:
            return reinterpret(record, b"\x3e")
        if vib in _ERROR_DURATIONS and record.function is Function.ERROR:
            return replace(in_own_time_unit(record), quantity="error_duration")
        if vib == b"\x70":
            return replace(record, quantity="measuring_period")
        if record.quantity == "storage_interval" and record.storage in _PERIODS:
            return _period(record)
        if (
            vib == b"\xec\x7e"
            and type(record.value) is date
            and record.value.year == 2000
        ):
            return replace(record, value=f"--{record.value:%m-%d}")
        if record.quantity == "error_mask" and isinstance(record.value, Decimal):
            flags = self.definition.flags[ERROR_FLAGS]
            return replace(record, names=flags.names(int(record.value)))
        return super().explain(in_own_time_unit(record))

    def storage_dates(
        self, records: Sequence[Record], clock: datetime | None
    ) -> StorageDates:
        return calendar.storage_dates(records, clock) if clock else {}

    def serial_number_offsets(self, frame: LongFrame) -> Sequence[int]:
        return SERIAL_NUMBER_OFFSETS if closing_number(frame) == 106 else ()

    def _private(self, record: Record) -> Record:
        """Name a record with the manufacturer's VIF. Its integers are all unsigned."""
        is_v4_2 = self.definition.version == _V4_2
        table = codes.V4_2_PRIVATE_CODES if is_v4_2 else codes.PRIVATE_CODES
        if len(record.vib) != 2 or record.vib[1] not in table:
            return record
        quantity, unit, namer = table[record.vib[1]]
        record = replace(record, quantity=quantity, unit=unit, qualifiers=())
        if not 0 < record.dib[0] & 0x0F < FLOAT:
            return record
        number = int.from_bytes(record.data, "little")
        names = namer(number) if namer else ()
        return replace(record, value=Decimal(number), reason=None, names=names)


def _options(record: Record, bits: dict[int, str]) -> Record:
    """Name the option bits, without the reserved ones that real meters set."""
    number = int.from_bytes(record.data, "little") & sum(1 << bit for bit in bits)
    return replace(
        record,
        quantity="options",
        value=Decimal(number),
        reason=None,
        qualifiers=(),
        names=bit_names(number, bits, "bit"),
    )


def _period(record: Record) -> Record:
    quantity, synchronised = _PERIODS[record.storage]
    record = replace(in_own_time_unit(record), quantity=quantity)
    # The specifications print the synchronised 1 with its bytes swapped.
    if record.vib[1] in synchronised and record.data == b"\x00\x01":
        return replace(record, value=Decimal(1))
    return record


def _in_steps_of(remainder: Record, total: Record) -> Record:
    """Give a remainder, a fraction of its total's last digit, that total's unit."""
    if total.resolution is None or not isinstance(remainder.value, Decimal):
        return remainder
    return replace(remainder, value=remainder.value * total.resolution, unit=total.unit)
