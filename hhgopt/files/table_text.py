"""The cells of a table's lines, and the names and units in its header."""

import csv
import re
from typing import NamedTuple

from hhgopt.arrays import Vector
from hhgopt.config.text import parse_number

# A spreadsheet's #N/A or #VALUE! is a faulty cell, not a comment.
_HASH = r"#(?!N/A\b|[A-Z/0]+[!?]|#+\s*[,;\t]\s*[-\d])"
_COMMENT = re.compile(rf"""\s*["']?(?:{_HASH}#*|[%!]+|//)\s*""")
_BRACKETED = r"\([^()]*\)|\[[^\[\]]*\]"
_UNIT_WORDS = (
    r"a\.?u\.?|[fpa]?s|[nµμumc]m|m?bar|[hk]?pa|torr|ev|[gtp]?hz|dbm?|bohr|hartree|angstrom|rad|deg|"
    r"[nµμum]j|[kmgt]?v(?:/|_per_|_)(?:[cn]?m|å)"
)
_OTHER_UNITS = r"counts|%|pi|π|waves|degrees?|radians?|°|arb[\w. ]*|[-=]*"


class Heading(NamedTuple):
    name: str  # in lower case
    unit: str

    @property
    def negated(self) -> bool:
        return self.name.startswith("-")

    @property
    def text(self) -> str:
        """All its words, wherever they stand."""
        return f"{self.name} {self.unit}".lower().replace("_", " ").lstrip("-")


def comment_text(line: str) -> str | None:
    """What follows the mark, if the line is a comment."""
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else None


def row_cells(line: str) -> list[str]:
    line = re.split(rf"\s{_HASH}", line)[0] if "#" in line else line
    if ";" not in line and "|" not in line:
        words = [part for word in line.split() for part in _apart(word.strip("\"'"))]
        # Between numbers that spaces separate, a comma is a decimal mark.
        numbers = sum(parse_number(word) is not None for word in words) if "," in line else 2
        if numbers == len(words) > 1 or ("\t" not in line and "," not in line):
            return words
        if "\t" in line and not re.search(r",\s|\s,", line):
            return _split(re.sub(r"[ \t]*\t[ \t]*", "\t", line.strip()), "\t")
    return _split(line, next(mark for mark in ";|," if mark in line))


def header_cells(line: str, width: int) -> list[str] | None:
    """The line as one cell for each of `width` columns, if it can be read so."""
    attempts = [_split(line, mark) for mark in ";\t|," if mark in line]
    if not attempts or "\t" in line:
        attempts.append(re.split(r"\s{2,}|\t", line.strip()))
        word = rf'"[^"]*"|[^\s(\[]+(?:\s*(?:{_BRACKETED})|\s+(?:in|/)\s+\S+)*|{_BRACKETED}'
        attempts.append([cell.strip('"') for cell in re.findall(word, line)])
    return next((cells for cells in attempts if len(cells) == width), None)


def count_units(line: str) -> int:
    return len(re.findall(rf"(?i)(?:[(\[]\s*|\bin\s+)(?:{_UNIT_WORDS})(?:\s*[)\]]|\W|$)", line))


def is_common_unit(text: str) -> bool:
    return bool(re.fullmatch(rf"(?i){_UNIT_WORDS}", text))


def as_units(cells: list[str]) -> list[str] | None:
    """The units, if this is a row of them, and not of names."""
    bare = [cell.strip("()[] ") for cell in cells]
    known = all(re.fullmatch(rf"(?i){_UNIT_WORDS}|{_OTHER_UNITS}", cell) for cell in bare)
    bracketed = all(re.fullmatch(_BRACKETED, cell) for cell in cells)
    return [cell.strip("-=") for cell in bare] if known or bracketed else None


def heading(cell: str) -> Heading:
    """Take apart 't (fs)', 't [fs]', 't/fs', 't in fs' and 'time_fs'. 'E(t)' has no unit."""
    # This may be a unit as well as an argument, and so is kept to be asked about.
    cell = re.sub(r"(?i)(?<=phase) \(λ\)$", " (lambda)", cell.strip().replace("−", "-"))
    cell = re.sub(r"(?i)\(lambda\)(?=.*\w)", "", cell)
    cell = re.sub(r"(?i)\(\s*(?:[txyzrwωλ1-3]|omega)\s*\)", "", cell).strip()
    for pattern in (
        r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]",
        rf"(?i)(.+?)(?:[\s_]+in|\s*/)?[\s_]+({_UNIT_WORDS})",
        r"(?i)(.+?)(?:\s*/\s*|\s+in\s+)(.+)",
    ):
        if match := re.fullmatch(pattern, cell):
            return Heading(match[1].lower(), re.sub("(?i)_(per_)?", "/", match[2]))
    return Heading("", cell) if is_common_unit(cell) else Heading(cell.lower(), "")


def axis_units(line: str) -> dict[int, str]:
    """By column, the units that a line such as '#YAxisUnit;dBm' or '##XUNITS=NM' declares."""
    pattern = r"""(?i)\b([xy])[\s_-]*(?:axis)?[\s_-]*units?\b[\s"':;,=(\[]+([^\s"';,)\]]+)"""
    return {"xy".index(axis.lower()): unit for axis, unit in re.findall(pattern, line)}


def is_setting(cells: list[str]) -> bool:
    """Whether a line is a name and its values, rather than a row of data with a fault."""
    first = next((cell for cell in cells if cell), "")
    named = re.match(r"""[\s"'\[<>*$&_-]*[^\W\d_]{2}""", first)
    faulty = re.search(r"(?i)^[-+]?(nan|inf|infinity|null)$|(^|\s)[-+]?[\d.]+$", first)
    return bool(named and (not faulty or re.search("[:=]", first)))


def _apart(word: str) -> list[str]:
    """Fortran's columns touch where a minus sign takes the last space."""
    parts = re.findall(r"[-+]?\d*\.\d+[eEdD][-+]\d{2,3}", word) if len(word) > 15 else []
    return parts if parts and "".join(parts) == word else [word]


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def columns_text(header: str, *columns: Vector, separator: str = ",") -> str:
    """Each number with just the digits that give it back exactly."""
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return "\n".join([header, *(separator.join(map(repr, row)) for row in rows)]) + "\n"
