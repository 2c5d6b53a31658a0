"""The patterns that wake a meter's optical port."""

from dataclasses import dataclass

from ..errors import check_range


@dataclass(frozen=True, kw_only=True)
class WakeUp:
    """`count` times `byte`, then `pause` seconds from when the last has left."""

    byte: int = 0x55
    count: int
    parity: bool = False
    pause: float

    def __post_init__(self) -> None:
        check_range("The wake-up byte", self.byte, 0, 255)
        check_range("The number of wake-up bytes", self.count, 1, 2000)
        check_range("The wake-up pause", self.pause, 0, 5)


WAKE_UPS = {
    "standard": WakeUp(count=528, pause=0.06),
    "pollucom_e": WakeUp(count=132, parity=True, pause=0.2),
    "pollucom_f": WakeUp(count=530, pause=0.35),
    "landis_gyr_t230": WakeUp(byte=0x00, count=240, parity=True, pause=0),
}
NEED_A_BUTTON = frozenset({"pollucom_e", "pollucom_f"})
"""The presets whose port stops listening an hour after its last read."""
