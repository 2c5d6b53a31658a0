"""What is kept of a meter across restarts."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from decimal import Decimal
import logging
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store

from ..const import DOMAIN
from ..wired_mbus import Target
from ..wired_mbus.link.frames import LongFrame
from ..wired_mbus.link.stream import split_frames
from .totals import Total

_LOGGER = logging.getLogger(__name__)

STORAGE_VERSION = 1
# Totals change with every poll, and flash memory wears.
_LAZY_SAVE_DELAY = 3600


@dataclass(frozen=True)
class Archive:
    """The last whole read-out. Its frames also give the meter's layout."""

    frames: list[LongFrame]
    read_at: datetime


@dataclass(frozen=True)
class Move:
    """A write that takes a meter from one place to another, noted before it is sent."""

    places: list[Target]
    begun_at: datetime


@dataclass(frozen=True)
class Correction:
    """A change of a total that the recorder will wrongly count as consumption."""

    key: str
    at: datetime
    amount: float
    unit: str | None


@dataclass
class Kept:
    """The content of a meter's store."""

    archive: Archive | None = None
    move: Move | None = None
    totals: dict[str, Total] = field(default_factory=dict)
    corrections: list[Correction] = field(default_factory=list)
    history_imported: bool = False


class MeterStore:
    """One file for each meter. All in it can be read again, so damage loses nothing."""

    def __init__(self, hass: HomeAssistant, subentry_id: str) -> None:
        self._store = Store[dict[str, Any]](
            hass, STORAGE_VERSION, f"{DOMAIN}.{subentry_id}", atomic_writes=True
        )
        self._dirty = False
        self._closed = False
        self.kept = Kept()

    async def async_load(self) -> None:
        """Load what was kept, or start afresh."""
        try:
            if (data := await self._store.async_load()) is not None:
                self.kept = _parse(data)
        except (
            HomeAssistantError,
            NotImplementedError,
            ArithmeticError,
            AttributeError,
            LookupError,
            TypeError,
            ValueError,
        ):
            _LOGGER.warning("%s is damaged and will be rebuilt", self._store.key)
            await self._store.async_remove()

    async def async_save(self) -> None:
        """Save now."""
        if not self._closed:
            await self._store.async_save(self._serialise())

    @callback
    def async_save_later(self) -> None:
        """Save within the hour, or when Home Assistant stops."""
        if not self._dirty and not self._closed:
            self._dirty = True
            self._store.async_delay_save(self._serialise, _LAZY_SAVE_DELAY)

    async def async_close(self) -> None:
        """Save what is pending, and take no more."""
        if self._dirty:
            await self.async_save()
        self._closed = True

    async def async_remove(self) -> None:
        """Delete the file."""
        self._closed = True
        await self._store.async_remove()

    def _serialise(self) -> dict[str, Any]:
        self._dirty = False
        archive, move = self.kept.archive, self.kept.move
        return {
            "archive": archive
            and {
                "telegrams": [bytes(frame).hex() for frame in archive.frames],
                "read_at": archive.read_at.isoformat(),
            },
            "move": move
            and {
                "places": [asdict(place) for place in move.places],
                "begun_at": move.begun_at.isoformat(),
            },
            "totals": {
                key: {"value": str(total.value), "unit": total.unit}
                for key, total in self.kept.totals.items()
                if total.value is not None
            },
            "corrections": [
                asdict(correction) | {"at": correction.at.isoformat()}
                for correction in self.kept.corrections
            ],
            "history_imported": self.kept.history_imported,
        }


def _parse(data: dict[str, Any]) -> Kept:
    kept = Kept(
        totals={
            key: Total(_number(total["value"]), total["unit"])
            for key, total in data["totals"].items()
        },
        corrections=[
            Correction(c["key"], _time(c["at"]), float(c["amount"]), c["unit"])
            for c in data["corrections"]
        ],
        history_imported=bool(data["history_imported"]),
    )
    if archive := data["archive"]:
        frames = [_frame(text) for text in archive["telegrams"]]
        kept.archive = Archive(frames, _time(archive["read_at"])) if frames else None
    if move := data["move"]:
        places = [Target(**place) for place in move["places"]]
        kept.move = Move(places, _time(move["begun_at"]))
    return kept


def _frame(text: str) -> LongFrame:
    (span,) = split_frames(bytes.fromhex(text))
    if not isinstance(span.frame, LongFrame):
        raise TypeError(text)
    return span.frame


def _number(text: str) -> Decimal:
    if not (number := Decimal(text)).is_finite():
        raise ValueError(text)
    return number


def _time(text: str) -> datetime:
    if (moment := datetime.fromisoformat(text)).tzinfo is None:
        raise ValueError(text)
    return moment
