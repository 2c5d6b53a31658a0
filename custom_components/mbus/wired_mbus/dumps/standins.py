"""Find what identifies a meter in its telegrams, and put made-up numbers there."""

from collections.abc import Iterator
import re

from ..makes.standard import Profile
from ..makes.terms import SECRETS
from ..readout.keys import is_encryption_key, quantity_of
from ..readout.readout import Readout
from ..records.decode import BCD, VARIABLE, decode_records
from ..records.model import Record
from ..records.telegram import (
    CI_ERROR_LONG_HEADER,
    CI_FIXED,
    CI_MSB_FIRST,
    CI_VARIABLE,
    HEADER_LENGTHS,
    Telegram,
    decode_telegram,
)
from ..records.vif import IDENTIFIERS, MEASUREMENTS, TOTALS

_NAMES_AN_ID = re.compile(
    r"ID\b|(?i:ident|serial|cust|fabr|passw|\b(?:id|s/?n|n[or]|pw|pin|key)\b)"
)
_STARTS_WITH_ID = {CI_VARIABLE, CI_ERROR_LONG_HEADER, *CI_FIXED, *CI_MSB_FIRST}
_MEASURED = TOTALS | MEASUREMENTS | {"date", "date_time"}
# A shorter number turns up anywhere by chance, and so tells nothing there.
_TELLING_DIGITS = 5
_FIRST_BCD_LVAR, _FIRST_BINARY_LVAR = 0xC0, 0xE0


class StandIns:
    """Made-up numbers for one meter. Equal identifiers get equal ones."""

    def __init__(self, readout: Readout, number: int) -> None:
        self._number = number
        self._given: dict[str, str] = {}
        self._spellings: dict[bytes, bytes] = {}
        identifiers = [t.identity.id for t in readout.telegrams if t.identity]
        records = [readout.present("identification"), *readout.records]
        identifiers += [
            str(record.value)
            for record in records
            if record and record.value is not None and _identifies(record)
        ]
        for identifier in identifiers:
            stand_in = self.stand_in(identifier)
            if len(_significant(identifier)) >= _TELLING_DIGITS:
                self._spellings |= _spellings(identifier.strip(), stand_in)

    def stand_in(self, identifier: str) -> str:
        """Return eight digits: 99 for the meter's ID, 98 and down for others."""
        fresh = f"{99 - len(self._given) % 90}{self._number % 10**6:06}"
        return self._given.setdefault(_significant(identifier), fresh)

    def bcd(self, data: bytes) -> bytes:
        """Replace BCD digits, least significant first."""
        digits = self.stand_in(data[::-1].hex().upper())
        return bytes.fromhex(_fit(digits, 2 * len(data)))[::-1]

    def binary(self, data: bytes) -> bytes:
        """Replace an integer, least significant byte first."""
        number = int(self.stand_in(str(int.from_bytes(data, "little"))))
        return (number % (1 << 8 * len(data))).to_bytes(len(data), "little")

    def text(self, data: bytes) -> bytes:
        """Replace text, last character first."""
        digits = self.stand_in(data[::-1].decode("latin-1"))
        return _fit(digits, len(data)).encode()[::-1]

    def within(self, data: bytes) -> bytes:
        """Replace the known identifiers in bytes whose layout is not known."""
        for spelling in sorted(self._spellings, key=len, reverse=True):
            data = data.replace(spelling, self._spellings[spelling])
        return data


def _significant(identifier: str) -> str:
    return identifier.strip("\0 ").lstrip("0")


def _fit(digits: str, length: int) -> str:
    return digits.zfill(length)[-length:]


def _spellings(identifier: str, stand_in: str) -> dict[bytes, bytes]:
    """Pair the two as text, BCD and integers, in both byte orders."""
    digits = _significant(identifier)
    pairs = [
        (text.encode("latin-1"), _fit(stand_in, len(text)).encode())
        for text in (identifier, digits)
    ]
    if re.fullmatch("[0-9A-F]+", digits):
        length = max(len(digits) + len(digits) % 2, 8)
        old, new = (bytes.fromhex(_fit(text, length)) for text in (digits, stand_in))
        pairs.append((old, new))
    if re.fullmatch("[0-9]{1,9}", digits):
        pairs.append((int(digits).to_bytes(4), int(stand_in).to_bytes(4)))
    return {old[::step]: new[::step] for old, new in pairs for step in (1, -1)}


def _identifies(record: Record) -> bool:
    if is_encryption_key(record):
        return True
    if record.quantity == "plain_text":
        return bool(_NAMES_AN_ID.search(record.unit or ""))
    return record.quantity in IDENTIFIERS or record.quantity in SECRETS


def hide_identifiers(
    telegram: Telegram, profile: Profile, stand_ins: StandIns
) -> bytes:
    """Return the frame's data with every identifier replaced where it stands."""
    frame = telegram.frame
    data = bytearray(frame.data)
    step = -1 if frame.ci in CI_MSB_FIRST else 1
    unread = (
        len(data) - HEADER_LENGTHS[frame.ci]
        if telegram.encrypted
        else len(telegram.tail)
    )
    if unread:
        data[-unread:] = stand_ins.within(_without_keys(frame.data[-unread:]))
    if frame.ci in _STARTS_WITH_ID and data:
        data[:4] = stand_ins.bcd(frame.data[:4][::step])[::step]
    for at in profile.serial_number_offsets(frame):
        if _is_set(serial := frame.data[at : at + 4]):
            data[at : at + 4] = stand_ins.bcd(serial)
    for at, record in _placed_records(telegram):
        hidden = _hide_in(profile.explain(record), step, stand_ins)
        data[at : at + len(hidden)] = hidden
    return bytes(data)


def _without_keys(unread: bytes) -> bytes:
    """Blank a key's record that stands behind one that could not be decoded."""
    data = bytearray(unread)
    for at in (at for at, dif in enumerate(unread) if dif & 0x0F == VARIABLE):
        for key in filter(is_encryption_key, decode_records(unread[at:]).records[:1]):
            end = at + len(key.dib) + len(key.vib) + len(key.data)
            data[end - len(key.data) + 1 : end] = bytes(len(key.data) - 1)
    return bytes(data)


def _is_set(data: bytes) -> bool:
    return all(data.strip(filler) for filler in (b"\0", b"\xff", b"0", b" "))


def _placed_records(telegram: Telegram) -> Iterator[tuple[int, Record]]:
    """Yield each record of the variable structure, and where its data starts."""
    frame = telegram.frame
    if (at := HEADER_LENGTHS.get(frame.ci)) is None:
        return
    for record in decode_telegram(frame).records:
        # Only fillers lie between records, and no record starts as one.
        at = frame.data.index(record.dib[0], at) + len(record.dib) + len(record.vib)
        yield at, record
        at += len(record.data)


def _hide_in(record: Record, step: int, stand_ins: StandIns) -> bytes:
    coding = record.dib[0] & 0x0F
    lvar = record.data[:1] if coding == VARIABLE else b""
    content = record.data[len(lvar) :]
    if not _identifies(record):
        measured = quantity_of(record) in _MEASURED
        return lvar + (content if measured else stand_ins.within(content))
    if not _is_set(content):
        return record.data
    if lvar and lvar[0] < _FIRST_BCD_LVAR:
        hide = stand_ins.text
    elif coding in BCD or (lvar and lvar[0] < _FIRST_BINARY_LVAR):
        hide = stand_ins.bcd
    else:
        hide = stand_ins.binary
    return lvar + hide(content[::step])[::step]
