"""Reading a file's bytes, and telling their encoding from the first few."""

from __future__ import annotations

import codecs
from pathlib import Path

from natalis.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, largest: int, remedy: str) -> bytes:
    try:
        if path.stat().st_size > largest:
            raise InputError(f"{path} is over {largest // 10**6} MB. {remedy}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from None


def marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 give away."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > len(raw[:400]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig" if raw.startswith(codecs.BOM_UTF8) else None
