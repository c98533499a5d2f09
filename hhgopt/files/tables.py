"""Finds the numbers and the header in a text table, however it was saved."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest

import numpy as np

from hhgopt.config.text import decode, parse_number
from hhgopt.errors import InputError
from hhgopt.files.columns import Table
from hhgopt.files.rows import Line, split_lines, with_blanks
from hhgopt.files.table_text import (
    Heading,
    as_units,
    axis_units,
    comment_text,
    count_units,
    header_cells,
    heading,
    is_common_unit,
    is_setting,
)
from hhgopt.warning import warn

_HEADER_LINES = 100
_FEWEST_ROWS = 6  # a quintic spline needs them
FEWEST = (_FEWEST_ROWS, 2)
_LARGE = 500_000  # characters


def read_table(
    content: bytes,
    name: str,
    fewest: tuple[int, int] = FEWEST,
    labels: Sequence[str] = (),
    gaps: bool = False,
) -> Table:
    """Of `fewest` rows and columns. If the user has `labels`, a strange header is no fault.

    A table with a phase may have blank cells, and so may one that is allowed `gaps`.
    """
    text, (fewest_rows, fewest_columns) = decode(content, name), fewest
    if len(text) > _LARGE and (plain := _plain_numbers(text, name)):
        return plain
    lines, in_cells = split_lines(text, name)
    words = " ".join([*labels, *(line.text for line in lines if not line.values)])
    if gaps or re.search("(?i)phase|phi|φ|angle|rad|deg", words):
        lines = with_blanks(lines, 1 if gaps else 2)
    # The rows are the lines that have numbers where most lines with numbers have them.
    layouts = Counter(tuple(line.values) for line in lines if len(line.values) >= fewest_columns)
    places = layouts.most_common(1)[0][0] if layouts else (0, 1)
    found = [i for i, line in enumerate(lines) if tuple(line.values) == places]
    if not found:
        if suspects := [line for line in lines if 0 in line.values]:
            raise _bad_row(name, suspects[0], places)
        raise InputError(f"{name} has 0 rows of numbers; it needs at least {fewest_rows}")
    found = _main_block(name, lines, found, places)
    above, rows = lines[: found[0]], [lines[i] for i in found]
    if len(rows) < fewest_rows:
        raise InputError(f"{name} has {len(rows)} rows of numbers; it needs at least {fewest_rows}")
    _check_decimal_marks(name, rows)
    values = np.array([list(row.values.values()) for row in rows])
    if not (finite := ~np.isinf(values).any(axis=1)).all():
        raise InputError(f"{name}, line {rows[np.argmin(finite)].number}: a number is too large")

    width = max(len(row.cells) for row in rows)
    # A header also names the columns at the end whose cells are all empty.
    if above and rows[0].text.count(rows[0].text[-1]) + 1 == len(above[-1].cells) > width:
        width = len(above[-1].cells) if rows[0].text[-1] in ",;" else width
    headings = _headings(name, above, width, not labels)
    declared = {
        k: v for line in (*above, *lines[found[-1] + 1 :]) for k, v in axis_units(line.text).items()
    }
    for place, unit in in_cells.items():
        if (
            headings
            and place < len(headings)
            and headings[place].unit.lower() not in ("", unit.lower())
        ):
            raise InputError(
                f"{name}: column {place + 1} is in {unit}, but its header says "
                f"{headings[place].unit}"
            )
    if declared := declared | in_cells:
        named = headings or [Heading("", "")] * (places[-1] + 1)
        headings = [h._replace(unit=h.unit or declared.get(i, "")) for i, h in enumerate(named)]
    has_text = any(sum(map(bool, row.cells)) > len(places) for row in rows)
    numbers = np.array([row.number for row in rows])
    cells = zip_longest(*(row.cells for row in rows), fillvalue="")
    texts = [column for place, column in enumerate(cells) if place not in places]
    headings = headings and [headings[i] for i in places]
    return Table(name, values, numbers, headings, has_text, texts=texts)


def _plain_numbers(text: str, name: str) -> Table | None:
    """A long file of nothing but numbers and blanks is read at once."""
    try:
        values = np.loadtxt(io.StringIO(text), comments=None, ndmin=2)
    except ValueError:
        return None
    whole = np.isfinite(values).all() and len(values) >= _FEWEST_ROWS and values.shape[1] > 1
    return Table(name, values, np.arange(1, len(values) + 1), None, False) if whole else None


def _main_block(
    name: str, lines: list[Line], found: list[int], places: tuple[int, ...]
) -> list[int]:
    """The rows of data, without those of a header or footer that happen to look like them."""
    blocks = [[found[0]]]
    for before, here in pairwise(found):
        if any(line.cells for line in lines[before + 1 : here]):
            blocks.append([])
        blocks[-1].append(here)
    main = max(blocks, key=len)
    xs = [lines[i].values[places[0]] for i in main]

    def adjoins(x: float, end: int) -> bool:
        return bool(abs(x - xs[end]) <= 3 * np.ptp(xs) / max(1, len(xs) - 1))

    for block in blocks:
        # Rows that are many, or that go on where the data ends, are data behind a faulty line.
        near, end = (block[-1], 0) if block[0] < main[0] else (block[0], -1)
        if block is not main and (
            len(block) >= _FEWEST_ROWS or adjoins(lines[near].values[places[0]], end)
        ):
            between = lines[min(near, main[end]) + 1 : max(near, main[end])]
            raise _bad_row(name, next(line for line in between if line.cells), places)
    # Nor must a faulty first or last row pass for a title or a closing remark.
    leading, after = (
        [line for line in part if line.cells]
        for part in (lines[: main[0]][-1:], lines[main[-1] + 1 :])
    )
    for line in (*leading, *after[:1]):
        # A lone number before the rows counts them, or numbers the trace.
        lone = line.values.get(0) if len(line.cells) == 1 and line in leading else None
        is_count = lone is not None and (lone == len(main) or not adjoins(lone, 0))
        if line.values and not (is_setting(line.cells) or is_count or re.search("[:=]", line.text)):
            raise _bad_row(name, line, places)
    return main


def _bad_row(name: str, line: Line, places: tuple[int, ...]) -> InputError:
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


def _check_decimal_marks(name: str, rows: list[Line]) -> None:
    comma, point = (
        next((row.number for row in rows for i in row.values if mark in row.cells[i]), None)
        for mark in ",."
    )
    if comma and point:
        raise InputError(
            f"{name}, line {comma}: a comma in a number, and line {point} has a point; "
            "use one decimal mark, and none for thousands"
        )


def _headings(name: str, above: list[Line], width: int, own_header: bool) -> list[Heading] | None:
    """Of the lines above the data that have a word for each column, the header."""
    units = [""] * width
    candidates: list[tuple[bool, bool, int, list[Heading]]] = []
    for line in above[: -_HEADER_LINES - 1 : -1]:
        text = comment_text(line.text) or line.text
        if (cells := header_cells(text, width)) is None:
            if count_units(text) > 1 and not candidates and line is above[-1] and own_header:
                raise InputError(
                    f"{name}, line {line.number}: this header has units, but not one name for "
                    f"each of the {width} columns; give each one, or list their names after the "
                    "file's name and a colon"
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
    unused = [line for line in above if count_units(line.text) and not axis_units(line.text)]
    if own_header and unused and not any(h.unit for h in headings):
        warn(
            "%s, line %d: this unit is not in the header, so it is not used; a header with units "
            "looks like 't (fs), field (V/m)'",
            *(name, unused[-1].number),
        )
    return headings if candidates or any(units) else None
