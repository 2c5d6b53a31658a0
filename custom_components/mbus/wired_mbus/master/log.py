"""The decisions of searches and reads, for a user's debug log."""

import logging

from ..link.line import Line

_LOGGER = logging.getLogger(__package__)


def log(line: Line, message: str, *args: object) -> None:
    """Log under the port's public name, which holds no key."""
    _LOGGER.debug("%s: %s", line.port.name, message % args)
