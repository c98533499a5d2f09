"""Reading the files that people save, and the numbers that they type."""

import codecs
import os
import re
import stat
from pathlib import Path
from typing import TypeAlias

from hhgopt.errors import InputError

PathName: TypeAlias = str | os.PathLike[str]

# 1.5, .5, 1., 1,5, 1.0D-03, and Fortran's 1.0-100 for an exponent of three digits.
NUMBER = re.compile(
    r"[-+−]?(?:[0-9]*,[0-9]+|[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
    r"(?:[eEdD][-+−]?[0-9]+|(?<=[0-9]{4})[-+][0-9]{3})?"
)
_PLAIN = str.maketrans({"d": "e", "D": "e", ",": ".", "−": "-"})

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def parse_number(text: str) -> float | None:
    if not NUMBER.fullmatch(text):
        return None
    try:
        return float(text)
    except ValueError:
        return float(re.sub(r"(?<=[0-9])([-+])", r"e\1", text.translate(_PLAIN)))


def check_file(path: Path, limit: int) -> None:
    """Refuse what is missing, no regular file, or larger than `limit` bytes."""
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"cannot read {path}: it is a folder or a device, not a file")
    if status.st_size > limit:
        raise InputError(
            f"{path} has {status.st_size:,} bytes; the limit for such a file is {limit:,}"
        )


def read_file(path: Path, limit: int) -> bytes:
    check_file(path, limit)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from None


def reason(error: Exception) -> str:
    """The system's words for an error, without its number and file name."""
    return str(getattr(error, "strerror", None) or error)


def decode(content: bytes, name: str) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or a Windows code page, with \\n for every line end."""
    encoding = next((marked for mark, marked in _MARKS if content.startswith(mark)), None)
    head = content[:400]
    if encoding is None and 0 in head and head.count(0) >= len(head) // 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name} is not a text file, or is damaged {encoding}") from None
        # Numbers, keys and separators are the same in every code page.
        text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not a text file; save it as plain text or CSV")
    return re.sub(r"\r+\n|\r", "\n", text)
