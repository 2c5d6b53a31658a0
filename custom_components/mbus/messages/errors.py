"""The library's errors as translated ones."""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from ..const import DOMAIN
from ..wired_mbus import InvalidValueError, MBusError


def translated[E: HomeAssistantError](kind: type[E], err: MBusError) -> E:
    """Restate an error as one of Home Assistant's."""
    return kind(
        translation_domain=DOMAIN,
        translation_key=err.translation_key,
        translation_placeholders=err.placeholders,
    )


def invalid(key: str, **placeholders: str) -> ServiceValidationError:
    """Build the error for a call that cannot be carried out as given."""
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key=key,
        translation_placeholders=placeholders,
    )


@contextmanager
def translating() -> Iterator[None]:
    """Let the library's errors reach the person who asked, in their language."""
    try:
        yield
    except InvalidValueError as err:
        raise translated(ServiceValidationError, err) from err
    except MBusError as err:
        raise translated(HomeAssistantError, err) from err
