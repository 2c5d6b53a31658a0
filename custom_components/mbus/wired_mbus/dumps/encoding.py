"""Turn a file's bytes into text, however it was saved."""

import codecs
import re

_SAMPLE = 4096
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\0\u200b\ufeff]")
_OTHER_SPACES = re.compile(r"[\xa0\u2000-\u200a\u202f\u3000]")


def to_text(data: bytes) -> str:
    """Decode UTF-8 or UTF-16. Code pages differ only in titles, so any will do."""
    even, odd = (data[start:_SAMPLE:2].count(0) for start in (0, 1))
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if abs(even - odd) > len(data[:_SAMPLE]) / 8:
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def tidy(text: str) -> str:
    """Drop byte-order marks and colours, and make spaces, signs and line ends plain."""
    text = _OTHER_SPACES.sub(" ", _INVISIBLE.sub("", text)).replace("\u2212", "-")
    return re.sub(r"\r\r?\n|\r", "\n", text)
