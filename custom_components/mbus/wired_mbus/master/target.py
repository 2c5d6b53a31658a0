"""Which meter to talk to, and how."""

from dataclasses import dataclass
import re

from ..errors import InvalidValueError, check_range
from ..link.frames import ANY_METER, BAUD_RATES, DEFAULT_BAUD, GATEWAY, MAX_PRIMARY
from ..link.timing import LONGEST_TIMEOUT
from ..records.header import Identity


@dataclass(frozen=True, kw_only=True)
class Target:
    """A meter by primary address or by ID. With both, the ID is checked."""

    address: int | None = None
    id: str | None = None
    manufacturer: str | None = None
    version: int | None = None
    medium: int | None = None
    baud: int = DEFAULT_BAUD
    timeout: float | None = None
    """Seconds to wait for a slow meter's answer, from the first try on."""
    reset_first: bool = False
    """Send an application reset before reading; some meters need it to rewind."""
    reset_subcode: int | None = None

    def __post_init__(self) -> None:
        if self.address is None and self.id is None:
            raise InvalidValueError("no_target")
        if self.address not in (None, GATEWAY, ANY_METER, *range(MAX_PRIMARY + 1)):
            raise InvalidValueError("invalid_address", value=self.address)
        # A few meters have hex digits in their ID.
        if self.id is not None and not re.fullmatch("[0-9A-F]{8}", self.id):
            raise InvalidValueError("invalid_id", value=self.id)
        if self.manufacturer is not None and not re.fullmatch(
            "[A-Z]{3}", self.manufacturer
        ):
            raise InvalidValueError("invalid_manufacturer", value=self.manufacturer)
        check_baud(self.baud, BAUD_RATES)
        check_range("The version", self.version or 0, 0, 255)
        check_range("The medium", self.medium or 0, 0, 255)
        check_range("The timeout", self.timeout or 0, 0, LONGEST_TIMEOUT)
        check_range("The subcode", self.reset_subcode or 0, 0, 255)

    @property
    def identity(self) -> Identity | None:
        """The secondary address, as far as it is known."""
        if self.id is None:
            return None
        return Identity(self.id, self.manufacturer, self.version, self.medium)

    def __str__(self) -> str:
        place = f"ID {self.id}" if self.address is None else f"address {self.address}"
        return f"{place}, {self.baud} baud"


def check_baud(baud: int, rates: tuple[int, ...]) -> None:
    """Refuse a baud rate that is not on the list."""
    if baud not in rates:
        raise InvalidValueError(
            "invalid_baud", value=baud, rates=", ".join(map(str, rates))
        )
