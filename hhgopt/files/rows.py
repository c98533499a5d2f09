"""A table's lines as cells and numbers, however a spreadsheet or a hand has written those."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hhgopt.config.text import NUMBER, parse_number
from hhgopt.errors import InputError
from hhgopt.files.table_text import comment_text, is_common_unit, row_cells

_log = logging.getLogger(__name__)

_LONGEST_LINE = 10_000
_MANY = 6  # rows, which a header would not have
_BLANK = re.compile(r"(?i)|[-+]?nan|#?n/?a|-+|null|none")
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_WITH_UNIT = re.compile(rf"({NUMBER.pattern})\s*([^\W\d].*|%)")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x200B: None}
# Each mark of thousands, and the decimal marks that go with it.
_THOUSANDS = ((",", r"\."), (r"\.", ","), ("[ \u00a0\u202f\u2009'’]", "[.,]"))


class Line(NamedTuple):
    number: int
    text: str
    cells: list[str]  # none in a comment
    values: dict[int, float]  # the cells that are numbers, by their place


def split_lines(text: str, name: str) -> tuple[list[Line], dict[int, str]]:
    """With the unit of each column that has one in its cells."""
    lines = list(_lines(text.translate(_FULL_WIDTH), name))
    odd: dict[int, list[Line]] = {}
    for line in lines:
        for place, cell in enumerate(line.cells if len(line.cells) > len(line.values) else ()):
            if place not in line.values and re.match(r"[-+−(]?\d", cell):
                odd.setdefault(place, []).append(line)
    units = {}
    for place, own in odd.items():
        matches = [_WITH_UNIT.fullmatch(line.cells[place]) for line in own]
        typed = [match[2] for match in matches if match]
        found = Counter(unit for unit in typed if unit == "%" or is_common_unit(unit))
        if (
            len(found) == 1
            and found.total() >= min(_MANY, max(2, len(lines) - 1))
            and not any(place in line.values for line in lines[len(lines) // 2 :])
        ):
            (units[place],) = found
        for line, match in zip(own, matches, strict=True):
            if match and match[2] == units.get(place):
                _respell(line, place, match[1])
            elif line.values and (negative := _NEGATIVE.fullmatch(line.cells[place])):
                _respell(line, place, f"-{negative[1] or negative[2]}")
    for marks in _THOUSANDS:
        _without_thousands(name, lines, *marks)
    return [line._replace(values=dict(sorted(line.values.items()))) for line in lines], units


def with_blanks(lines: list[Line], fewest: int) -> list[Line]:
    """With NaN for an empty cell of a row, as a retrieved phase has where there is no light.

    A row has at least the `fewest` numbers.
    """
    layouts = Counter(tuple(line.values) for line in lines)
    places = max((each for each in layouts if layouts[each] >= _MANY), key=len, default=())

    def filled(line: Line) -> Line:
        if not (
            fewest <= len(line.values) < len(places) and re.search(r"[,;|\s]", line.text.strip())
        ):
            return line
        cells = line.text.split("\t") if re.search(r"\t *\t", line.text) else line.cells
        cells = [cell.strip() for cell in cells] + [""] * (places[-1] + 1 - len(cells))
        numbers = {place: parse_number(cells[place]) for place in places}
        if not all(_BLANK.fullmatch(cells[place]) for place in places if numbers[place] is None):
            return line
        values = {place: np.nan if value is None else value for place, value in numbers.items()}
        return line._replace(cells=cells, values=values)

    return list(map(filled, lines))


def _lines(text: str, name: str) -> Iterator[Line]:
    for number, raw in enumerate(text.split("\n"), 1):
        if len(raw) > _LONGEST_LINE:
            raise InputError(f"{name}, line {number}: longer than {_LONGEST_LINE:,} characters")
        line = raw.rstrip()
        if line.strip(" \t,;|\"'\u00a0"):
            cells = row_cells(line) if comment_text(line) is None else []
            parsed = enumerate(map(parse_number, cells))
            yield Line(number, line, cells, {i: v for i, v in parsed if v is not None})


def _respell(line: Line, place: int, cell: str) -> None:
    if (number := parse_number(cell)) is not None:
        line.cells[place], line.values[place] = cell, number


def _without_thousands(name: str, lines: list[Line], mark: str, decimal: str) -> None:
    """A mark is for thousands if it can be nothing else. It is, too, in a column where just
    the numbers from 1000 up have it, and in a file where another column has it for certain."""
    grouped = re.compile(rf"[-+]?[1-9][0-9]{{0,2}}({mark}[0-9]{{3}})+({decimal}[0-9]+)?")
    if not any(grouped.fullmatch(cell) for line in lines if line.values for cell in line.cells):
        return
    columns: dict[int, list[str]] = {}
    for line in lines:
        for place, cell in enumerate(line.cells if line.values else ()):
            if place in line.values or grouped.fullmatch(cell):
                columns.setdefault(place, []).append(cell)
    is_certain = any(parse_number(cell) is None for cells in columns.values() for cell in cells)
    for place, cells in columns.items():
        marked = [cell for cell in cells if re.search(mark, cell)]
        if not (marked and all(map(grouped.fullmatch, marked))):
            continue
        plain = [abs(parse_number(cell) or 0) for cell in cells if not re.search(mark, cell)]
        likely = len(marked) > 2 and len(plain) > 2 and max(plain) < 1000
        likely = likely and (mark == "," or min(plain) >= 100)
        if likely or is_certain:
            _log.info(
                "%s: in column %d, '%s' is taken to have thousands", name, place + 1, marked[0]
            )
            for line in lines:
                if place < len(line.cells) and grouped.fullmatch(line.cells[place]):
                    _respell(line, place, re.sub(mark, "", line.cells[place]))
