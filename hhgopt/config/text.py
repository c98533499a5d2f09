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
_BINARY = {
    b"PK\x03\x04": "a zip archive, such as an Excel workbook or an Ocean .ProcSpec",
    b"\xd0\xcf\x11\xe0": "an old Excel or Office file",
    b"\x89HDF": "an HDF5 file",
    b"CDF\x01": "a netCDF file",
    b"CDF\x02": "a netCDF file",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"II*\x00": "a TIFF image",
    b"MM\x00*": "a TIFF image",
    b"TDSm": "a LabVIEW TDMS file",
    b"CPYA": "an Origin project",
    b"AVS8": "an Avantes binary spectrum",
    b"SIMPLE  =": "a FITS file",
    b"PAR1": "a Parquet file",
    b"MATLAB ": "a MATLAB file",
    b"\x93NUMPY": "a NumPy array",
}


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
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    # UTF-16 has its zeros at every other byte. An instrument's padding has them at both.
    if encoding is None and 0 in head and abs(even - odd) >= len(head) // 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if kind := next((kind for mark, kind in _BINARY.items() if content.startswith(mark)), None):
        raise InputError(f"{name} is not a text file, but {kind}; save it as plain text or CSV")
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name} is not a text file, or is damaged {encoding}") from None
        # Numbers, keys and separators are the same in every code page.
        text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    # Instruments pad their fields with zeros. Among digits, a zero byte is damage.
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19]", text))
    if controls > len(text) / 200 or re.search(r"[0-9.]\0+[0-9.]", text):
        raise InputError(
            f"{name} is not a text file, and its binary format (starting {content[:8]!r}) is not "
            "known; export it from its program as plain text or CSV"
        )
    text = text.replace("\0", "")
    return re.sub(r"\r+\n|\r", "\n", text)
