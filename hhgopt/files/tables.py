"""The one reader of numeric text tables, however a person or an instrument saved them."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhgopt.arrays import Indices, Matrix, Vector
from hhgopt.config.text import decode, parse_number
from hhgopt.config.units import Dimension, UnitError, convert
from hhgopt.errors import InputError
from hhgopt.files.table_text import (
    Heading,
    as_units,
    comment_text,
    count_units,
    header_cells,
    heading,
    is_common_unit,
    row_cells,
)

_log = logging.getLogger(__name__)

_LONGEST_LINE = 10_000
_HEADER_LINES = 100
_FEWEST_ROWS = 6  # a quintic spline needs them
_DATA = r"[0-9#]|(?i:\b(nan|inf))"


class Column(NamedTuple):
    """A column that a caller wants."""

    names: tuple[str, ...]  # what a header may call it; the first is used in messages
    dimension: Dimension | None  # None for relative values, whose unit does not matter
    lookalikes: tuple[str, ...] = ()  # other quantities, which must not be taken for it


@dataclass(frozen=True)
class Table:
    name: str
    values: Matrix
    lines: Indices  # where each row stands in the file
    headings: list[Heading] | None
    has_text: bool  # columns of text were left out, so position no longer tells what is what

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
        wanted = ", ".join(column.names[0] for column in columns)
        if None in named and self.has_text:
            raise InputError(
                f"{self.name}, line {self.lines[0]}: a column holds text, so a header must name "
                f"those with the numbers ({wanted})"
            )
        if None in named and self.values.shape[1] != len(columns):
            raise InputError(
                f"{self.name}, line {self.lines[0]}: {self.values.shape[1]} columns, where "
                f"{len(columns)} are expected ({wanted}); name them so in a header"
            )
        places = [unnamed.pop(0) if place is None else place for place in named]
        for column, place in zip(columns, places, strict=True):
            title, unit = self.headings[place] if self.headings else ("", "")
            if any(word in title for word in column.lookalikes) or unit.lower().startswith("db"):
                raise InputError(
                    f"{self.name}: the column '{title}' must hold the {column.names[0]} itself, "
                    "on a linear scale; convert it, and name it so"
                )
        return places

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


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]  # none in a comment
    values: dict[int, float]  # the cells that are numbers, by their place


def read_table(content: bytes, name: str, fewest_columns: int = 2) -> Table:
    lines = list(_lines(decode(content, name), name))
    # The rows are the lines that have numbers where most lines with numbers have them.
    layouts = Counter(tuple(line.values) for line in lines if len(line.values) >= fewest_columns)
    places = layouts.most_common(1)[0][0] if layouts else (0, 1)
    found = [i for i, line in enumerate(lines) if tuple(line.values) == places]
    if not found:
        if suspects := [line for line in lines if 0 in line.values]:
            raise _bad_row(name, suspects[0], places)
        raise InputError(f"{name} has 0 rows of numbers; it needs at least {_FEWEST_ROWS}")
    above, rows = lines[: found[0]], [lines[i] for i in found]

    # A faulty row must not pass for a title, a header or a closing remark.
    faulty = [line for line in above[-1:] if line.values and not re.search("[:=]", line.text)]
    faulty += [line for line in lines[found[0] : found[-1]] if tuple(line.values) != places]
    faulty += [line for line in lines[found[-1] + 1 :] if re.search(_DATA, line.text)]
    if bad := next((line for line in faulty if line.cells), None):
        raise _bad_row(name, bad, places)
    if len(rows) < _FEWEST_ROWS:
        raise InputError(
            f"{name} has {len(rows)} rows of numbers; it needs at least {_FEWEST_ROWS}"
        )
    _check_decimal_marks(name, rows)
    values = np.array([list(row.values.values()) for row in rows])
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise InputError(f"{name}, line {rows[np.argmin(finite)].number}: a number is too large")

    headings = _headings(name, above, max(len(row.cells) for row in rows))
    has_text = any(sum(map(bool, row.cells)) > len(places) for row in rows)
    numbers = np.array([row.number for row in rows])
    return Table(name, values, numbers, headings and [headings[i] for i in places], has_text)


def _lines(text: str, name: str) -> Iterator[_Line]:
    for number, raw in enumerate(text.split("\n"), 1):
        if len(raw) > _LONGEST_LINE:
            raise InputError(f"{name}, line {number}: longer than {_LONGEST_LINE:,} characters")
        line = raw.replace("\u200b", "").rstrip()
        if line.strip(" \t,;|\"'\u00a0"):
            cells = row_cells(line) if comment_text(line) is None else []
            parsed = enumerate(map(parse_number, cells))
            yield _Line(number, line, cells, {i: v for i, v in parsed if v is not None})


def _bad_row(name: str, line: _Line, places: tuple[int, ...]) -> InputError:
    where = f"{name}, line {line.number}"
    for place in places:
        if place not in line.values:
            cell = line.cells[place] if place < len(line.cells) else ""
            fault = f"'{cell[:40]}' is not a finite number" if cell else "a value is missing"
            return InputError(f"{where}: {fault}")
    return InputError(
        f"{where}: {len(line.values)} values, but other rows have {len(places)}; "
        "with decimal commas, separate the columns by semicolons or tabs"
    )


def _check_decimal_marks(name: str, rows: list[_Line]) -> None:
    comma, point = (
        next((row.number for row in rows for i in row.values if mark in row.cells[i]), None)
        for mark in ",."
    )
    if comma and point:
        raise InputError(
            f"{name}, line {comma}: a comma in a number, and line {point} has a point; "
            "use one decimal mark, and none for thousands"
        )


def _headings(name: str, above: list[_Line], width: int) -> list[Heading] | None:
    """Of the lines above the data that have a word for each column, the header."""
    units = [""] * width
    candidates: list[tuple[bool, bool, int, list[Heading]]] = []
    for line in above[: -_HEADER_LINES - 1 : -1]:
        text = comment_text(line.text) or line.text
        if (cells := header_cells(text, width)) is None:
            if count_units(text) > 1 and not candidates:
                raise InputError(
                    f"{name}, line {line.number}: this header has units, but not one name for "
                    f"each of the {width} columns"
                )
        elif (row := as_units(cells)) is not None:
            units = units if any(units) else row
        elif all(parse_number(cell) is None for cell in cells):
            named = list(map(heading, cells))
            # A plain line wins over a comment, and among comments one with a unit.
            labelled = not line.cells and any(is_common_unit(h.unit) for h in named)
            candidates.append((bool(line.cells), labelled, line.number, named))
    named = max(candidates)[-1] if candidates else [Heading("", "")] * width
    headings = [Heading(h.name, h.unit or unit) for h, unit in zip(named, units, strict=True)]
    unused = [line for line in above if count_units(line.text)]
    if unused and not any(h.unit for h in headings):
        _log.warning(
            "%s, line %d: this unit is not in the header, so it is not used; a header with units "
            "looks like 't (fs), field (V/m)'",
            *(name, unused[-1].number),
        )
    return headings if candidates or any(units) else None
