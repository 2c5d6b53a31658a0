"""Try what was entered before anything is saved."""

from collections.abc import Iterator
from contextlib import contextmanager
import os
import re

from homeassistant.exceptions import ServiceValidationError

from ..wired_mbus import MBusError
from ..wired_mbus.meter import urls


class FormError(Exception):
    """Something to show on the form. `key` is its translation key."""

    def __init__(self, key: str) -> None:
        super().__init__(key)
        self.key = key


@contextmanager
def as_form_error() -> Iterator[None]:
    """Show the library's errors and the integration's refusals on the form."""
    try:
        yield
    except MBusError as err:
        raise FormError(err.translation_key) from err
    except ServiceValidationError as err:
        raise FormError(str(err.translation_key)) from err


def port_key(url: str) -> str:
    """Return what is equal in two names of one port. Follows links, so it blocks."""
    name = urls.public_name(url)
    if not urls.is_network(url):
        return os.path.realpath(name.removeprefix("device://"))
    return re.sub(r"/(?=\?|$)", "", name.partition("://")[2].lower())
