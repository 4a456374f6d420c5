"""Text files in whatever encoding they were saved, and JSON and TOML on top of that."""

import codecs
import json
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..errors import InputError, note
from .output.atomic import MANIFEST_NAME

MOST_TEXT_BYTES = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def existing_file(path: Path) -> Path:
    """`path` itself. Raises InputError if it is missing or a folder."""
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    if (path / MANIFEST_NAME).is_file():
        raise InputError(f"{path} is a data set's folder. zfpa export makes one file of it.")
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file.")
    return path


def file_and_part(text: str) -> tuple[Path, str | None] | None:
    """FILE or FILE:PART, where the part is a variable or a sheet. None if there is no such file."""
    if Path(text).suffix[1:2].isalpha() and os.path.isfile(text):
        return Path(text), None
    file, _, part = text.rpartition(":")
    return (Path(file), part) if os.path.isfile(file) else None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, with plain newlines. Raises InputError if it is too large or is no text."""
    with existing_file(path).open("rb") as file:
        data = b"" if path.stat().st_size > MOST_TEXT_BYTES else file.read(MOST_TEXT_BYTES + 1)
    if max(len(data), path.stat().st_size) > MOST_TEXT_BYTES:
        raise InputError(f"{path} is over the limit of {MOST_TEXT_BYTES // 10**6} MB for text.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(name) if name else _utf8_or_windows(path, data)
    except LookupError:
        raise InputError(f"--encoding {name!r} is unknown; try cp1252, cp1251 or gbk.") from None
    except UnicodeError:
        raise InputError(f"{path} is not {name} text. Name its encoding with --encoding.") from None
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line} holds a NUL character. If this is a binary format, it is not "
            "one that is read: save the array with numpy.save, or with save -v7 in MATLAB."
        )
    return re.sub(r"(?m)^```\w* *$", "", text)  # the fence of a block copied from a page


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every other byte of plain text is zero. In binary data, both kinds may be."""
    even = data[:400:2].count(0)
    odd = data[1:400:2].count(0)
    if max(even, odd) <= len(data[:400]) / 4 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _utf8_or_windows(path: Path, data: bytes) -> str:
    """Byte by byte, so that one name edited on Windows does not garble the others."""

    def windows(match: re.Match[str]) -> str:
        byte = bytes([ord(match[0]) - 0xDC00])
        return byte.decode("cp1252", "ignore") or byte.decode("latin-1")

    text, strays = re.subn("[\udc80-\udcff]", windows, data.decode("utf-8", "surrogateescape"))
    if strays and "\0" not in text:  # digits are the same in every code page; names may not be
        note(
            f"{path} is not UTF-8 and was read as Windows-1252. If names look odd, use --encoding."
        )
    return text


def plain_name(name: str) -> str:
    """A key or column name, whatever its case and spacing: `Min rate` is `min_rate`."""
    return re.sub(r"[\s_\-]+", "_", name.strip(" \t\n\xa0\u200b\ufeff").lower())


def read_keys(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """A JSON object or a TOML document, with plain names for its keys. Raises InputError."""
    text = read_text(path, encoding).replace("\xa0", " ")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        document = (
            json.loads(text, object_pairs_hook=_once_each) if is_json else tomllib.loads(text)
        )
        document = _plain_keys(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold an object with named keys, such as beta and budget.")
    return document


def _once_each(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    table = {}
    for key, value in items:
        if key in table:
            raise InputError(f"the key {key!r} appears twice.")
        table[key] = value
    return table


def _plain_keys(value: Any, parent: str = "") -> Any:
    """The names of limits are the user's own, and stay as they are."""
    if not isinstance(value, dict):
        return value
    keys = value if parent == "limits" else map(plain_name, value)
    return _once_each((k, _plain_keys(v, k)) for k, v in zip(keys, value.values(), strict=True))
