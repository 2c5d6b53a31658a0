"""Key a record by what the standard says it means, and tell the secret ones."""

from sys import intern
from zlib import crc32

from ..makes.terms import SECRETS
from ..records.model import Record, function_of
from ..records.telegram import Telegram
from ..records.vif import KNOWN_TEXT_UNITS


def meaning_key(record: Record, storage: int | None = None) -> str:
    """Key a record by what it means. Entity IDs rest on this: it must never change."""
    parts = [record.quantity]
    if record.quantity == "plain_text":
        parts.append((record.unit or "").encode().hex())
    storage = record.storage if storage is None else storage
    parts += [*record.qualifiers, function_of(record)]
    parts += [f"s{storage}", f"t{record.tariff}", f"u{record.subunit}"]
    # Meters of one model have the same keys, up to a hundred of them.
    return intern("-".join(parts))


def layout_of(telegram: Telegram) -> int:
    """Fingerprint what a telegram's records mean, whatever their values and coding."""
    # Not hash(), which differs from one start of Python to the next.
    keys = " ".join(map(meaning_key, telegram.records))
    return crc32(keys.encode(), telegram.frame.ci)


def quantity_of(record: Record) -> str:
    """Return the quantity, also where only a well-known plain-text unit says it."""
    if record.quantity == "plain_text" and record.unit in KNOWN_TEXT_UNITS:
        return KNOWN_TEXT_UNITS[record.unit][0]
    return record.quantity


def is_secret(record: Record) -> bool:
    """Whether the record is a password or a key, which gets no sensor."""
    return record.quantity in SECRETS or is_encryption_key(record)


def is_encryption_key(record: Record) -> bool:
    """Whether the record holds an encryption key, which is never shown."""
    named = record.text is not None and record.text.strip().lower() == "key"
    return named or record.quantity == "security_key"
