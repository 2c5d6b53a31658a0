"""Texts that the integration puts together itself, in the home's language."""

from collections.abc import Iterable
from decimal import Decimal
import re
from typing import Self

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN
from ..wired_mbus.meter import Label, Summary

# Between thousands, and before decimals. A space cannot be misread anywhere.
_SEPARATORS = {"en": ",.", "de": ".,", "fr": "\N{NARROW NO-BREAK SPACE},"}
_NEUTRAL_SEPARATORS = "\N{NARROW NO-BREAK SPACE}."


def as_text(value: object) -> str:
    """Keep what a user or a meter wrote from being rendered as Markdown."""
    return re.sub(r"[\\`*\[\]<>]", " ", str(value))


def bullets(lines: Iterable[str]) -> str:
    """Make a list in Markdown."""
    return "\n".join(f"- {line}" for line in lines)


class Texts:
    """Lists and labels, which the frontend cannot translate piece by piece."""

    def __init__(self, language: str, texts: dict[str, str]) -> None:
        separators = _SEPARATORS.get(language.partition("-GB")[0], _NEUTRAL_SEPARATORS)
        self._separators = str.maketrans(",.", separators)
        self._texts = texts

    @classmethod
    async def async_load(cls, hass: HomeAssistant) -> Self:
        """Fetch the translations."""
        language = hass.config.language
        texts: dict[str, str] = {}
        for category in ("entity", "selector"):
            texts |= await async_get_translations(hass, language, category, {DOMAIN})
        return cls(language, texts)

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
            summary.value is not None and self._reading(summary.value, summary.unit),
            f"ID {summary.id}",
            address is not None and self.phrase("place", "address", address=address),
        ]
        return ", ".join(part for part in parts if part)

    def _reading(self, value: Decimal, unit: str | None) -> str:
        return f"{f'{value:,f}'.translate(self._separators)} {unit or ''}".strip()
