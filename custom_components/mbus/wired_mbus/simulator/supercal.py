"""The Sontex Supercal 531 in both revisions, with all of its frames."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from ..link.frames import CI_RESET, RSP_UD, LongFrame
from ..records.decode import MANUFACTURER_DATA, MORE_FOLLOWS
from ..records.encode import encode_dib
from ..records.header import Identity
from .meter import STAYS_AWAKE, Writable
from .model import (
    MEGAJOULE,
    ModelMeter,
    choose,
    digits,
    integer,
    real,
    record,
    stamp,
    vif,
)
from .supercal_series import (
    COUNTERS,
    ENTRIES_PER_FRAME,
    FIRST_FRAME,
    FLOAT,
    HEAT_TOTALS,
    INPUTS,
    MISPRINTS,
    NO_UNIT,
    SERIES,
    TOTALS,
    FramePair,
    Measurand,
    dib,
)
from .usage import DAY, HOUR, OperatingPoint, month_start

FRAMES = range(108)

_ALL_FRAMES = 255
_CI_FIXED_LAYOUT = 0xB7
_FIXED_FRAMES = (106, 107)
_FIRST_SET_DAY_FRAME = 5
_INT8, _BCD8 = 0x1, 0xC

# The months on whose first day each revision stores its set days.
_SET_DAYS = {0x0D: (7, 1, 4, 10, 9), 0x0E: (7, 1)}


class _Unit(NamedTuple):
    step: float
    """In kWh or m³."""
    code: int
    """Its name in frame 106."""


_ENERGY_UNITS = {
    0x03: _Unit(0.001, 0x00),
    0x04: _Unit(0.01, 0x01),
    0x05: _Unit(0.1, 0x02),
    0x06: _Unit(1, 0x03),
    0x07: _Unit(10, 0x05),
    0x857D: _Unit(100, 0x06),
    0x8777: _Unit(100, 0x06),
    0x0E: _Unit(MEGAJOULE, 0x07),
    0x0F: _Unit(10 * MEGAJOULE, 0x09),
    0x8D7D: _Unit(100 * MEGAJOULE, 0x0A),
    0x8F77: _Unit(100 * MEGAJOULE, 0x0A),
    0x803D: _Unit(0.00029307107, 0x0B),
}
_VOLUME_UNITS = {
    0x13: _Unit(0.001, 0x00),
    0x14: _Unit(0.01, 0x01),
    0x15: _Unit(0.1, 0x02),
    0x16: _Unit(1, 0x03),
    0x933D: _Unit(0.003785411784, 0x04),
}
_COUNTER_UNITS = {0x14: _Unit(0.01, 0x0E), NO_UNIT: _Unit(1, 0x00)}
_COUNTER_MEDIA = {"cold_water": 0x07, "warm_water": 0x06, None: 0x00}
# Pulses for energy and for volume on the first two outputs, by subunit.
_OUTPUT_TYPES = {9: 1, 10: 4, 11: 0, 12: 0, 13: 0, 14: 0}

_TEMPERATURE_SENSORS = 0b11
# The status bits that each group of error bits raises.
_STATUS_OF_ERRORS = {0x0007: 0x30, 0xC0F8: 0x48, 0x0100: 0x04, 0x1E00: 0x90}
_PRESENT_ERROR_MINUTES = 90
# Newest first: the error bits, the minutes, and the hours since installation.
_ERROR_LOG = ((0x0004, 35, 21_301), (0x0100, 180, 9_750), (0x0003, 12, 10))


class Supercal(ModelMeter):
    """Has water counters on inputs 1 and 2, and tariff 1 in use.

    `version` is 0x0E for firmware V4.2 and 0x0D for the earlier revision. VIFs read as
    0x06 or 0x857D.
    """

    baud_rates = (300, 2400, 4800, 9600)

    def __init__(
        self,
        *,
        id: str = "53100001",
        version: int = 0x0E,
        medium: int = 0x04,
        energy_vif: int = 0x05,
        volume_vif: int = 0x13,
        selected_frames: Iterable[int] = FRAMES,
        write_protected: bool = False,
        error_bits: int = 0,
        sleeps: bool = True,
        misprints: bool = False,
        **settings: Any,
    ) -> None:
        super().__init__(Identity(id, "SON", version, medium), **settings)
        self.selected_frames = set(selected_frames)
        self.index_telegram = 0
        self.write_protected = write_protected
        self.error_bits = error_bits
        self.sleeps = sleeps
        self.misprints = misprints
        self._medium = medium
        self._set_days = choose("version", _SET_DAYS, version)
        self._hours_offset = 0
        self._units: dict[int | str, tuple[int, _Unit]] = {
            "energy": (energy_vif, choose("energy VIF", _ENERGY_UNITS, energy_vif)),
            "volume": (volume_vif, choose("volume VIF", _VOLUME_UNITS, volume_vif)),
            **{code: (code, unit) for code, unit in _COUNTER_UNITS.items()},
        }

    @property
    def running_hours(self) -> int:
        """The hours since installation, or since they were last written."""
        return (self._present - self.usage.installed) // HOUR + self._hours_offset

    @running_hours.setter
    def running_hours(self, hours: int) -> None:
        self._hours_offset += hours - self.running_hours

    @property
    def read_out(self) -> list[int]:
        """The numbers of the frames that it sends. It never sends none."""
        absent = range(_FIRST_SET_DAY_FRAME + len(self._set_days), FIRST_FRAME)
        numbers = FRAMES[self.index_telegram :]
        return [
            n for n in numbers if n in self.selected_frames and n not in absent
        ] or [0]

    @property
    def telegram_count(self) -> int:
        """How many telegrams a read-out has."""
        return len(self.read_out)

    def telegram(self, position: int) -> LongFrame:
        """Build the read-out's telegram at this position, counted from 0."""
        number, *later = self.read_out[position:]
        mark = MORE_FOLLOWS if later else MANUFACTURER_DATA
        data = b"".join(self._content(number)) + bytes([mark])
        if number in _FIXED_FRAMES:
            return LongFrame(RSP_UD, self.address, _CI_FIXED_LAYOUT, data)
        status = 0
        for errors, bits in _STATUS_OF_ERRORS.items():
            status |= bits if self.error_bits & errors else 0
        return self._with_header(data, status)

    def _listens(self, at: float) -> bool:
        idle = at - self._heard_at > STAYS_AWAKE and not self._wake_up_heard
        return super()._listens(at) and not (self.sleeps and idle)

    def _obey(self, request: LongFrame) -> bool:
        if self.write_protected and request.ci != CI_RESET:
            return False
        return super()._obey(request)

    def _writables(self) -> dict[str, Writable]:
        return super()._writables() | {
            "03 22": Writable(_parse_hours, self._set_running_hours),
            "01 FF 08": Writable(lambda data: FRAMES.index(data[0]), self._set_index),
            "01 FF 09": Writable(_parse_frames, self.selected_frames.update),
            "01 FF 0A": Writable(_parse_frames, self.selected_frames.difference_update),
        }

    def _set_running_hours(self, hours: int) -> None:
        self.running_hours = hours

    def _set_index(self, number: int) -> None:
        self.index_telegram = number

    def _content(self, number: int) -> Iterator[bytes]:
        single = {
            0: self._user_frame,
            1: self._totals_frame,
            2: self._settings_frame,
            3: self._calculator_frame,
            4: self._inputs_frame,
            106: self._first_fixed_frame,
            107: self._second_fixed_frame,
        }
        if number in single:
            return single[number]()
        if number < FIRST_FRAME:
            return self._set_day_frame(number - _FIRST_SET_DAY_FRAME)
        return self._series_frame(number)

    def _user_frame(self) -> Iterator[bytes]:
        yield from map(self._total_record, HEAT_TOTALS[:2])
        yield from self._present_values()
        for channel in HEAT_TOTALS[:2] + COUNTERS[:2]:
            yield self._total_record(channel, 1, month_start(self.clock))

    def _totals_frame(self) -> Iterator[bytes]:
        yield record("02 FD 17", self.error_bits.to_bytes(2, "little"))
        yield record("34 75", integer(self.error_bits and _PRESENT_ERROR_MINUTES))
        yield record("04 6D", stamp(self.clock))
        yield from map(self._total_record, HEAT_TOTALS)
        for counter in COUNTERS:
            yield dib(counter, _BCD8) + record("79", self._counter_id(counter))
            yield self._total_record(counter)

    def _settings_frame(self) -> Iterator[bytes]:
        yield from self._present_values()
        yield record("01 FF 07 01")
        yield record("05 96 28", real(0.001))
        yield record("05 FF 01", real(self._steps(HEAT_TOTALS[0]) % 1))
        yield record("05 FF 02", real(self._steps(HEAT_TOTALS[1]) % 1))
        yield record("01 FF 04", bytes([self.write_protected]))
        yield record("01 FD 0F", integer(42, 1))
        yield record("02 FD 0D", integer(41, 2))
        yield record("03 22", integer(self.running_hours, 3))
        yield record("01 70", integer(30, 1))
        yield record("82 89 01 FD 25", integer(60, 2))
        yield record("82 82 03 FD 26", integer(24, 2))
        yield record("02 EC 7E 01 0F")
        for storage, month in enumerate(self._set_days, 41):
            yield encode_dib(0x2, storage=storage) + record("EC 7E 01", bytes([month]))
        # Tariff 1 counts between two limits on power; tariff 2 is off.
        for dife, kind, lower, upper in (("10", 0x21, 2500, 50_000), ("20", 0, 0, 0)):
            yield record(f"81 {dife} FF 0B", bytes([kind]))
            yield record(f"85 {dife} AB 40", real(lower))
            yield record(f"85 {dife} AB 48", real(upper))

    def _calculator_frame(self) -> Iterator[bytes]:
        yield record("0C 78", digits(self._fabrication_number))
        yield record("0D FD 0C", _text("Supercal 531"))
        yield record("02 FF 05 00 00  02 FF 06 00 00")
        for subunit, kind in _OUTPUT_TYPES.items():
            yield encode_dib(_INT8, subunit=subunit) + record("FF 0D", bytes([kind]))
        for subunit in _OUTPUT_TYPES:
            yield encode_dib(FLOAT, subunit=subunit) + record("FD BA 2A", real(1))

    def _inputs_frame(self) -> Iterator[bytes]:
        yield record("8C C0 C0 40 78", self._part_number(7))
        yield record("8D C0 C0 40 FD 0C", _text("MIO 531"))
        for counter in COUNTERS:
            yield dib(counter, _INT8) + record("FF 0C", bytes([bool(counter.name)]))
        for counter in COUNTERS:
            medium = _COUNTER_MEDIA[counter.name]
            yield dib(counter, FLOAT) + record("FD BA 28", real(1))
            yield dib(counter, _INT8) + record("FD 09", bytes([medium]))

    def _set_day_frame(self, index: int) -> Iterator[bytes]:
        at = self._last_set_day(index)
        for channel in TOTALS:
            yield self._total_record(channel, 41 + index, at)

    def _series_frame(self, number: int) -> Iterator[bytes]:
        index, half = divmod(number - FIRST_FRAME, 2)
        series, clock = SERIES[index], self.clock
        unit = series.channel.unit
        code = self._units[unit][0] if isinstance(unit, str) else unit
        first = 1 + half * ENTRIES_PER_FRAME
        for entry in range(first, first + ENTRIES_PER_FRAME):
            storage = series.base + entry
            if self.misprints:
                storage = MISPRINTS.get((number, entry), storage)
            yield dib(series.channel, series.coding, storage, series.function)
            yield vif(code) + self._entry(series, entry, clock)

    def _entry(self, series: FramePair, entry: int, clock: datetime) -> bytes:
        name = series.channel.name
        if series.kind == "month":
            return integer(self._steps(series.channel, month_start(clock, entry - 1)))
        if name is None:
            return bytes(4)
        if series.kind == "error":
            return self._logged_error(entry)[name]
        if series.kind == "average":
            hour = clock.replace(minute=30, second=0, microsecond=0) - entry * HOUR
            return real(getattr(self.usage.state(hour), name))
        value, at = self.usage.peak(name, [clock - entry * DAY])
        return real(value) if series.kind == "maximum" else stamp(at)

    def _logged_error(self, entry: int) -> dict[str, bytes]:
        bits, minutes, start = 0, 0, None
        if entry <= len(_ERROR_LOG):
            bits, minutes, hours = _ERROR_LOG[entry - 1]
            start = self.usage.installed + hours * HOUR
        fields = integer(bits, 2), integer(minutes), stamp(start)
        return dict(zip(("bits", "minutes", "start"), fields, strict=True))

    def _first_fixed_frame(self) -> Iterator[bytes]:
        energy, volume, tariff_1, _, tariff_2, _ = HEAT_TOTALS
        state, inputs = self._state(), (1 << len(INPUTS)) - 1
        options = [inputs, inputs, (1 << len(self._set_days)) - 1, 0b11]
        yield bytes([1, 1, self._medium, *options])
        yield self.error_bits.to_bytes(2, "little")
        yield digits(self._fabrication_number) + self._part_number(7)
        yield stamp(self.clock) + real(state.power) + real(state.flow)
        yield self._total_and_unit(energy) + self._total_and_unit(volume)
        yield integer(self._steps(tariff_1)) + integer(self._steps(tariff_2))
        for counter in COUNTERS[:2]:
            yield self._counter_id(counter) + self._total_and_unit(counter)
        yield integer(self._steps(energy, self._last_set_day(0)))
        yield from self._fourteen_months(energy, tariff_1)

    def _second_fixed_frame(self) -> Iterator[bytes]:
        state, clock = self._state(), self.clock
        yield record("01 02  00 00  00 00", real(state.high), real(state.low))
        yield from self._fourteen_months(*COUNTERS[:2])
        peaks = [self.usage.peak("power", [clock - back * DAY]) for back in range(1, 8)]
        yield from (real(value) for value, _ in peaks)
        yield from (stamp(at) for _, at in peaks)

    def _fourteen_months(self, *channels: Measurand) -> Iterator[bytes]:
        clock = self.clock
        for channel in channels:
            for back in range(14):
                yield integer(self._steps(channel, month_start(clock, back)))

    def _state(self) -> OperatingPoint:
        state = self.usage.state(self._present)
        if self.error_bits & _TEMPERATURE_SENSORS:
            return state._replace(high=0, low=0, power=0)
        return state

    def _present_values(self) -> Iterator[bytes]:
        state = self._state()
        yield record("05 5B", real(state.high))
        yield record("05 5F", real(state.low))
        yield record("05 3E", real(state.flow))
        yield record("05 2B", real(state.power))

    def _steps(self, channel: Measurand, at: datetime | None = None) -> float:
        return self._total(channel.name, at) / self._units[channel.unit][1].step

    def _total_record(
        self, channel: Measurand, storage: int = 0, at: datetime | None = None
    ) -> bytes:
        head = dib(channel, storage=storage) + vif(self._units[channel.unit][0])
        return head + integer(self._steps(channel, at))

    def _total_and_unit(self, channel: Measurand) -> bytes:
        return integer(self._steps(channel)) + bytes(
            [self._units[channel.unit][1].code]
        )

    def _last_set_day(self, index: int) -> datetime:
        clock = self.clock
        return month_start(clock, (clock.month - self._set_days[index]) % 12)

    def _counter_id(self, counter: Measurand) -> bytes:
        return self._part_number(counter.subunit) if counter.name else bytes(4)

    def _part_number(self, subunit: int) -> bytes:
        return digits(f"{subunit}{self._fabrication_number[1:]}")


def _text(text: str) -> bytes:
    return bytes([len(text)]) + text.encode()[::-1]


def _parse_hours(data: bytes) -> int:
    if (hours := int.from_bytes(data, "little", signed=True)) < 0:
        raise ValueError
    return hours


def _parse_frames(data: bytes) -> Iterable[int]:
    return FRAMES if data[0] == _ALL_FRAMES else [FRAMES.index(data[0])]
