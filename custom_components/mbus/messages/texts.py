"""Texts that the integration puts together itself, in the home's language."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
import re
from typing import Self

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN
from ..wired_mbus.meter import Label, Summary

_LIKE_THOUSANDS = 3


def as_text(value: object) -> str:
    """Keep what a user or a meter wrote from being rendered as Markdown."""
    return re.sub(r"[\\`*\[\]<>]", " ", str(value))


def reading_of(summary: Summary | None) -> str | None:
    """Write a meter's main total so that it reads the same in every language."""
    if summary is None or summary.value is None:
        return None
    return amount(summary.value, summary.unit)


def amount(value: Decimal, unit: str | None) -> str:
    """Write a number so that it reads the same in every language."""
    # "19,019" and "125.831" each mean two things. A space and two decimals do not.
    whole, point, decimals = f"{value:,f}".partition(".")
    whole = whole.replace(",", "\N{NARROW NO-BREAK SPACE}")
    decimals = decimals[:2] if len(decimals) == _LIKE_THOUSANDS else decimals
    return f"{whole}{point}{decimals} {unit or ''}".strip()


def cells(lists: Mapping[str, list[str]]) -> dict[str, str]:
    """Fill the cells of a table whose words the frontend translates."""
    return {k: ", ".join(names).replace("|", " ") or "-" for k, names in lists.items()}


def bullets(lines: Iterable[str]) -> str:
    """Make a list in Markdown."""
    return "\n".join(f"- {line}" for line in lines)


class Texts:
    """Lists and labels, which the frontend cannot translate piece by piece."""

    def __init__(self, texts: dict[str, str]) -> None:
        self._texts = texts

    @classmethod
    async def async_load(cls, hass: HomeAssistant) -> Self:
        """Fetch the translations."""
        language = hass.config.language
        texts: dict[str, str] = {}
        for category in ("entity", "selector"):
            texts |= await async_get_translations(hass, language, category, {DOMAIN})
        return cls(texts)

    def phrase(self, group: str, key: str, **placeholders: object) -> str:
        """Return one of a group of phrases, or nothing if there is none."""
        text = self._texts.get(f"component.{DOMAIN}.selector.{group}.options.{key}", "")
        return text.format(**{k: as_text(v) for k, v in placeholders.items()})

    def sensor(self, label: Label) -> str:
        """Return a sensor's name."""
        name = self._texts.get(f"component.{DOMAIN}.entity.sensor.{label.name}.name")
        return name.format(**label._asdict()) if name else str(label)

    def meter(self, summary: Summary, address: int | None = None) -> str:
        """Say what a meter is and what its display shows."""
        parts = [
            summary.model or summary.maker,
            self.phrase("medium", summary.medium),
            reading_of(summary),
            f"ID {summary.id}",
            address is not None and self.phrase("place", "address", address=address),
        ]
        return ", ".join(part for part in parts if part)
