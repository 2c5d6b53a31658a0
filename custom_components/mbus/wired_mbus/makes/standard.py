"""A meter's make: its definition, and code for what a table cannot say."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import ClassVar

from ..link.frames import BAUD_RATES, LongFrame
from ..records.header import manufacturer_code, medium_name
from ..records.model import Record
from ..records.telegram import Telegram
from ..records.vife import RECORD_ERRORS
from . import dating
from .commands import Command
from .dating import StorageDates
from .definition import Definition

_NAMED = frozenset({"error_flags", "manufacturer_specific", "medium", "manufacturer"})


class Profile:
    """The standard's reading of a meter. Keys rest on what `interpret` gives."""

    baud_rates: ClassVar[tuple[int, ...]] = BAUD_RATES
    months_are_the_history: ClassVar[bool] = False
    """Whether due dates lie within the stored months, and add nothing to them."""
    average_storages: ClassVar[Sequence[int]] = ()
    extreme_storages: ClassVar[Sequence[int]] = ()
    """The slots of the all-time or newest extremes, where the make fixes them."""
    repeats_are_copies: ClassVar[bool] = False
    """Whether a record that occurs twice is one value, not two."""
    number_is_id: ClassVar[bool] = True
    """Whether a telegram without a header carries the meter's ID as its number."""
    commands: ClassVar[Sequence[Command]] = ()
    """The writes that only this make takes."""
    reports_write_protection: ClassVar[bool] = False

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.further_requests = definition.further_requests
        self.history_switch = definition.history_switch
        self.shortest_interval = definition.interval

    def interpret(self, telegrams: Sequence[Telegram]) -> list[Telegram]:
        """Read each record as this make means its bytes."""
        return [
            replace(telegram, records=tuple(map(self.explain, telegram.records)))
            for telegram in telegrams
        ]

    def explain(self, record: Record) -> Record:
        """Put names beside a code, and heed a status that follows the maker's codes."""
        if self.definition.status_vife and record.reason is None:
            status = self.definition.split(record.vib).status
            if status in RECORD_ERRORS:
                return replace(record, value=None, reason=RECORD_ERRORS[status])
        if record.quantity not in _NAMED:
            return record
        if flags := self.definition.flags_of(record):
            return flags.name_in(record)
        if not isinstance(record.value, Decimal) or record.qualifiers:
            return record
        if record.quantity == "medium":
            return replace(record, names=(medium_name(int(record.value)),))
        code = manufacturer_code(int(record.value))
        named = record.quantity == "manufacturer"
        return replace(record, names=(code,)) if code and named else record

    def storage_dates(
        self, records: Sequence[Record], clock: datetime | None
    ) -> StorageDates:
        """Date the storage numbers. Those left out cannot be dated."""
        return dating.storage_dates(records, clock, self.definition)

    def serial_number_offsets(self, frame: LongFrame) -> Sequence[int]:
        """Where the make's own layouts hold four-byte serial numbers."""
        return ()
