"""Sensus PolluCom E, PolluTherm and PolluStat E."""

from collections.abc import Sequence
from dataclasses import replace

from ..records.decode import reinterpret
from ..records.header import Identity
from ..records.model import Record
from ..records.telegram import Telegram
from .standard import Profile, TotalName, is_factory_date

_MODELS: dict[tuple[str | None, int | None], str] = {
    ("SEN", 0x08): "PolluCom E",
    ("SEN", 0x19): "PolluCom E",
    ("SEN", 0x0B): "PolluTherm",
    ("SEN", 0x0E): "PolluStat E",
    ("SPX", 0x31): "PolluTherm",
    ("SPX", 0x34): "PolluTherm",
    ("SPX", 0x60): "PolluStat E",
}
_ENERGIES = {1: "tariff_energy", 2: "cooling_energy"}
_MAINS_OUTAGE = b"\xfd\x75"
_HOURS = b"\x22"


class Sensus(Profile):
    """The 19 telegrams of firmware 2."""

    month_storages = range(2, 18)
    extreme_storages = range(27, 31)

    def knows(self, identity: Identity | None, telegrams: Sequence[Telegram]) -> bool:
        return self.model(identity) is not None

    def model(self, identity: Identity | None) -> str | None:
        if identity is None:
            return None
        return _MODELS.get((identity.manufacturer, identity.version))

    def explain(self, record: Record) -> Record:
        if record.vib == _MAINS_OUTAGE:
            return replace(reinterpret(record, _HOURS), quantity="mains_outage_time")
        if is_factory_date(record.value):
            return replace(record, value=None, reason="date_not_set")
        return super().explain(record)

    def name_total(self, record: Record, medium: str) -> TotalName:
        # Both counters are subunit 1; the tariff field tells them apart.
        if record.subunit == 1 and record.tariff:
            return TotalName("pulse_counter", record.tariff, wanted=True)
        if record.quantity == "energy" and record.tariff in _ENERGIES:
            return TotalName(_ENERGIES[record.tariff], wanted=True)
        return super().name_total(record, medium)
