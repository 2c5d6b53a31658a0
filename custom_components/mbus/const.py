"""Names that are stored in config entries or used in actions. None may change."""

from typing import Final

DOMAIN: Final = "mbus"
SUBENTRY_METER: Final = "meter"

CONF_BAUD_RATE: Final = "baud_rate"
CONF_IMPORT_HISTORY: Final = "import_history"
CONF_BILLING_YEAR_START: Final = "billing_year_start"
CONF_WRITE_STATISTICS: Final = "write_statistics"
CONF_INTERVAL: Final = "interval"
CONF_RESET: Final = "reset"
CONF_STANDARD_TIME: Final = "standard_time"

CONF_WAKE_UP: Final = "wake_up"
CONF_WAKE_UP_BYTE: Final = "wake_up_byte"
CONF_WAKE_UP_COUNT: Final = "wake_up_count"
CONF_WAKE_UP_PARITY: Final = "wake_up_parity"
CONF_WAKE_UP_PAUSE: Final = "wake_up_pause"

NONE: Final = "none"
CUSTOM: Final = "custom"
NO_SUBCODE: Final = "plain"

DEFAULT_INTERVAL: Final = 900
MIN_INTERVAL: Final = 10
