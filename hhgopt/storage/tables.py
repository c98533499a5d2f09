"""The one reader of numeric text tables, however a person or an instrument saved them."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Indices, Matrix, Vector
from hhgopt.config.text import decode, parse_number
from hhgopt.config.units import Dimension, UnitError, convert
from hhgopt.errors import InputError

_COMMENT = re.compile(r"""["']?(?:[#%!]+|//)\s*""")
_LONGEST_LINE = 10_000
_BRACKETED = r"\([^()]*\)|\[[^\[\]]*\]"
_UNIT_WORDS = (
    r"a\.?u\.?|[fpa]?s|[nµμu]m|ev|thz|bohr|hartree|angstrom|rad|deg|[kmgt]?v(?:/|_per_|_)[cn]?m"
)


class Heading(NamedTuple):
    name: str  # in lower case
    unit: str


class Column(NamedTuple):
    """A column that a caller wants."""

    names: tuple[str, ...]  # what a header may call it; the first is used in messages
    dimension: Dimension | None  # None for relative values, whose unit does not matter


@dataclass(frozen=True)
class Table:
    name: str
    values: Matrix
    lines: Indices  # where each row stands in the file
    headings: list[Heading] | None

    def find(self, column: Column) -> int | None:
        """The place of the one heading that names this column."""
        names = [heading.name for heading in self.headings or ()]
        for candidates in (names, [re.split(r"[\s_]", name)[0] for name in names]):
            found = [i for i, name in enumerate(candidates) if name in column.names]
            if found:
                return found[0] if len(found) == 1 else None
        return None

    def locate(self, columns: Sequence[Column]) -> list[int]:
        """By name where the header tells, and otherwise in order."""
        named = [self.find(column) for column in columns]
        unnamed = [i for i in range(self.values.shape[1]) if i not in named]
        if None in named and self.values.shape[1] != len(columns):
            wanted = ", ".join(column.names[0] for column in columns)
            raise InputError(
                f"{self.name}, line {self.lines[0]}: {self.values.shape[1]} columns, where "
                f"{len(columns)} are expected ({wanted}); name them so in a header"
            )
        return [unnamed.pop(0) if place is None else place for place in named]

    def unit(self, place: int) -> str:
        return self.headings[place].unit if self.headings else ""

    def read(self, columns: Sequence[Column], first_unit: str = "") -> list[Vector]:
        """The columns in atomic units, with the first one ascending.

        `first_unit` is the first column's, if the header gives none.
        """
        places = self.locate(columns)
        read = []
        for column, place in zip(columns, places, strict=True):
            unit = self.unit(place) or (first_unit if place == places[0] else "")
            values = self.values[:, place]
            try:
                read.append(convert(values, unit, column.dimension) if column.dimension else values)
            except UnitError as error:
                raise InputError(f"{self.name}: the column {column.names[0]} {error}") from None
            if (extreme := np.abs(read[-1]) > 1e30).any():
                line = self.lines[np.argmax(extreme)]
                raise InputError(f"{self.name}, line {line}: {column.names[0]} is absurdly large")
        steps = np.sign(np.diff(read[0]))
        direction = 1 if steps.sum() >= 0 else -1
        if (steps != direction).any():
            line = self.lines[np.argmax(steps != direction) + 1]
            raise InputError(
                f"{self.name}, line {line}: {columns[0].names[0]} repeats or turns back; "
                "it must rise, or fall, from row to row"
            )
        return [np.ascontiguousarray(values[::direction]) for values in read]


def read_table(content: bytes, name: str, min_rows: int = 6) -> Table:
    rows: list[list[float]] = []
    numbers: list[int] = []
    above: list[tuple[int, str]] = []
    footer: tuple[int, str] | None = None
    marks: dict[str, int] = {}  # the first line with each kind of decimal mark
    for number, raw in enumerate(decode(content, name).split("\n"), 1):
        if len(raw) > _LONGEST_LINE:
            raise InputError(f"{name}, line {number}: longer than {_LONGEST_LINE:,} characters")
        line = raw.replace("\u200b", "").rstrip()
        if not line.strip(" \t,;|\"'\u00a0"):
            continue
        commented = _COMMENT.match(line.lstrip())
        cells = [] if commented else _cells(line.partition("#")[0])
        row = [parse_number(cell) for cell in cells]
        if len(row) < 2 or None in row:
            if not rows:
                above.append((number, line))
            elif not commented:
                # A closing remark, as spectrometers write, has no digit and no row after it.
                if re.search(r"[0-9]|(?i:\b(nan|inf))", line):
                    raise _bad_row(name, number, line)
                footer = footer or (number, line)
            continue
        if footer:
            raise _bad_row(name, *footer)
        values = [value for value in row if value is not None]
        if not all(map(math.isfinite, values)):
            raise InputError(f"{name}, line {number}: a number is too large")
        if rows and len(values) != len(rows[0]):
            raise InputError(
                f"{name}, line {number}: {len(values)} values, but line {numbers[0]} has "
                f"{len(rows[0])}; with decimal commas, separate columns by semicolons or tabs"
            )
        joined = "".join(cells)
        marks |= {mark: number for mark in ".," if mark not in marks and mark in joined}
        rows.append(values)
        numbers.append(number)
    if len(marks) == 2:
        raise InputError(
            f"{name}, line {marks[',']}: a comma in a number, and line {marks['.']} has a point; "
            "use one decimal mark, and none for thousands"
        )
    if not rows and (suspects := [item for item in above if _starts_as_row(item[1])]):
        raise _bad_row(name, *suspects[0])
    if len(rows) < min_rows:
        raise InputError(f"{name} has {len(rows)} rows of numbers; it needs at least {min_rows}")
    return Table(name, np.array(rows), np.array(numbers), _headings(name, above, len(rows[0])))


def _cells(line: str) -> list[str]:
    if ";" not in line and "|" not in line:
        words = [word.strip("\"'") for word in line.split()]
        if "," not in line or (len(words) > 1 and None not in map(parse_number, words)):
            return words
    return _split(line, next(mark for mark in ";|," if mark in line))


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _starts_as_row(line: str) -> bool:
    cells = _cells(line)
    return bool(cells) and parse_number(cells[0]) is not None


def _bad_row(name: str, number: int, line: str) -> InputError:
    wrong = [cell for cell in _cells(line.partition("#")[0]) if parse_number(cell) is None]
    if not wrong or not wrong[0]:
        return InputError(f"{name}, line {number}: a value is missing")
    return InputError(f"{name}, line {number}: '{wrong[0][:40]}' is not a finite number")


def _headings(name: str, above: list[tuple[int, str]], columns: int) -> list[Heading] | None:
    """The last line above the data that has a word for each column."""
    units: list[str] | None = None
    plain = [item for item in above if not _COMMENT.match(item[1].lstrip())]
    if plain and plain[-1] == above[-1]:
        # A faulty first row must not pass for a title or a header.
        number, line = plain[-1]
        cells = _cells(line)
        numeric = any(parse_number(cell) is not None for cell in cells)
        if numeric and len(cells) <= columns and not re.search("[:=]", line):
            raise _bad_row(name, number, line)
    # A plain header wins over comments between it and the data.
    for number, line in [*plain[::-1][:2], *above[::-1][:3]]:
        text = _COMMENT.sub("", line.lstrip(), count=1) if (number, line) not in plain else line
        words = _heading_cells(text, columns)
        if words is None:
            if len(re.findall(rf"(?i)[(\[]\s*(?:{_UNIT_WORDS})\s*[)\]]", text)) > 1:
                raise InputError(
                    f"{name}, line {number}: this header has units, but not one name for each of "
                    f"the {columns} columns"
                )
            continue
        bare = [word.strip("()[] ") for word in words]
        if all(re.fullmatch(rf"(?i){_UNIT_WORDS}|counts|", cell) for cell in bare):
            units = units or bare  # a row of units, perhaps under a row of names
            continue
        headings = list(map(_heading, words))
        return [
            Heading(h.name, h.unit or u)
            for h, u in zip(headings, units or [""] * columns, strict=True)
        ]
    return [Heading("", unit) for unit in units] if units else None


def _heading_cells(line: str, columns: int) -> list[str] | None:
    attempts = [_split(line, mark) for mark in ";\t|," if mark in line]
    if not attempts:
        attempts.append(re.split(r"\s{2,}", line.strip()))
        word = rf'"[^"]*"|[^\s(\[]+(?:\s*(?:{_BRACKETED})|\s+(?:in|/)\s+\S+)*|{_BRACKETED}'
        attempts.append([cell.strip('"') for cell in re.findall(word, line)])
    return next((cells for cells in attempts if len(cells) == columns), None)


def _heading(cell: str) -> Heading:
    """Take apart 't (fs)', 't [fs]', 't/fs', 't in fs' and 'time_fs'. 'E(t)' has no unit."""
    cell = re.sub(r"(?i)\(\s*(?:[txrwωλ1]|omega)\s*\)", "", cell).strip()
    for pattern in (
        r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]",
        rf"(?i)(.+?)(?:[\s_]+in)?[\s_]+({_UNIT_WORDS})",
        r"(?i)(.+?)(?:\s*/\s*|\s+in\s+)(.+)",
    ):
        if match := re.fullmatch(pattern, cell):
            return Heading(match[1].lower(), re.sub("(?i)_(per_)?", "/", match[2]))
    if re.fullmatch(rf"(?i){_UNIT_WORDS}", cell):
        return Heading("", cell)
    return Heading(cell.lower(), "")
