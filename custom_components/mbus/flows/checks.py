"""Try what was entered before anything is saved."""

from collections.abc import Iterator
from contextlib import contextmanager
import os
import re

from ..settings import MeterSettings
from ..wired_mbus import Master, MBusError
from ..wired_mbus.meter import first_look, is_encrypted, urls


class FormError(Exception):
    """Something to show on the form. `key` is its translation key."""

    def __init__(self, key: str) -> None:
        super().__init__(key)
        self.key = key


@contextmanager
def as_form_error() -> Iterator[None]:
    """Show the library's errors on the form."""
    try:
        yield
    except MBusError as err:
        raise FormError(err.translation_key) from err


async def async_identify(master: Master, settings: MeterSettings) -> MeterSettings:
    """Read a meter's first telegram, and return the settings with its identity."""
    with as_form_error():
        readout = await first_look(master, settings.target)
    if readout.identity is None:
        raise FormError("no_identity")
    if is_encrypted(readout):
        raise FormError("encrypted")
    return settings.of(readout.identity, readout.model)


def port_key(url: str) -> str:
    """Return what is equal in two names of one port. Follows links, so it blocks."""
    name = urls.public_name(url)
    if not urls.is_network(url):
        return os.path.realpath(name.removeprefix("device://"))
    return re.sub(r"/(?=\?|$)", "", name.partition("://")[2].lower())
