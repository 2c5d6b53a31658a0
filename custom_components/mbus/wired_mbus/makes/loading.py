"""Read definition files: ours at import, and a user's from a folder."""

import codecs
from decimal import Decimal
from pathlib import Path
import tomllib
from typing import NamedTuple

from .definition import Family
from .limits import check_ranges, check_text
from .parsing import DefinitionError, families_of

_MAX_KIB = 256
# The parser quotes a key in full.
_LONGEST_CAUSE = 300
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class BadFile(NamedTuple):
    """A file that was left out, and why."""

    name: str
    cause: str


class Definitions(NamedTuple):
    """What a folder holds."""

    families: tuple[Family, ...] = ()
    errors: tuple[BadFile, ...] = ()


def load_definitions(folder: Path) -> Definitions:
    """Read a user's files, in the order of their names. This blocks."""
    try:
        paths = sorted(folder.iterdir())
    except FileNotFoundError:
        return Definitions()
    except OSError as err:
        return Definitions(errors=(BadFile(folder.name, _unreadable(err)),))
    families: list[Family] = []
    errors = []
    for path in paths:
        name = path.name.lower()
        if name.startswith(".") or not name.endswith((".toml", ".toml.txt")):
            continue
        try:
            families += _load(path, built_in=False)
        except DefinitionError as err:
            errors.append(BadFile(path.name, str(err)))
    return Definitions(tuple(families), tuple(errors))


def _load(path: Path, *, built_in: bool) -> list[Family]:
    check_text(text := _text(path))
    try:
        table = tomllib.loads(text, parse_float=Decimal)
    except ValueError as err:
        raise DefinitionError(
            f"It is not valid TOML: {err}."[:_LONGEST_CAUSE]
        ) from None
    check_ranges(table)
    return families_of(table, path.name, built_in=built_in)


def _text(path: Path) -> str:
    if path.suffix.lower() != ".toml":
        raise DefinitionError("Its name must end in .toml. Remove the .txt.")
    try:
        if not path.is_file():
            raise DefinitionError("It is not a file.")
        with path.open("rb") as file:
            data = file.read(_MAX_KIB * 1024 + 1)
    except OSError as err:
        raise DefinitionError(_unreadable(err)) from None
    if len(data) > _MAX_KIB * 1024:
        raise DefinitionError(f"It is larger than {_MAX_KIB} KiB.")
    encoding = next(
        (e for bom, e in _BOMS.items() if data.startswith(bom)), "utf-8-sig"
    )
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as err:
        line = data.count(b"\n", 0, err.start) + 1
        raise DefinitionError(f"Line {line} is not UTF-8. Save it as UTF-8.") from None
    if "\0" in text:
        raise DefinitionError("It is not UTF-8 text. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unreadable(err: OSError) -> str:
    return f"It cannot be read: {err.strerror}."


def load_built_in() -> tuple[Family, ...]:
    """Read our own files. This blocks."""
    paths = sorted(Path(__file__).with_name("definitions").glob("[!.]*.toml"))
    return tuple(family for path in paths for family in _load(path, built_in=True))


# At import, which Home Assistant does off its event loop.
BUILT_IN = load_built_in()
