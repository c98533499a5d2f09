"""A table of numbers, and which of its columns is what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from hhgopt.arrays import Indices, Matrix, Vector
from hhgopt.config.units import Dimension, UnitError, convert
from hhgopt.errors import InputError
from hhgopt.files.table_text import Heading, heading


class Column(NamedTuple):
    """A column that a caller wants."""

    names: tuple[str, ...]  # what a header may call it; the first is used in messages
    dimension: Dimension | None  # None for relative values, whose unit does not matter
    lookalikes: tuple[str, ...] = ()  # other quantities, which must not be taken for it
    qualified: bool = False  # other words may come before its name, as in "spectral phase"


@dataclass(frozen=True)
class Table:
    name: str
    values: Matrix
    lines: Indices  # where each row stands in the file
    headings: list[Heading] | None
    has_text: bool  # columns of text were left out, so position no longer tells what is what

    def find_all(self, column: Column) -> list[int]:
        """The places of the headings that name this column: in full, by their first word, or
        by their last if it is `qualified`."""
        names = [heading.name.lstrip("-") for heading in self.headings or ()]
        words = [re.split(r"[\s_]", name) for name in names]
        lasts = [own[-1] for own in words if column.qualified]
        for candidates in (names, [own[0] for own in words], lasts):
            if found := [i for i, name in enumerate(candidates) if name in column.names]:
                return found
        return []

    def find_optional(self, column: Column, example: str) -> int | None:
        """Of a column that may be absent, but must not be passed over because there are two."""
        if len(found := self.find_all(column)) > 1:
            raise InputError(
                f"{self.name}: {len(found)} columns could be the {column.names[0]}; "
                f"{self.how_to_name(example)}, with _ for one to leave out"
            )
        return self.find(column)

    def find(self, column: Column) -> int | None:
        found = self.find_all(column)
        return found[0] if len(found) == 1 else None

    def how_to_name(self, example: str) -> str:
        return f"name the columns and their units after the file, as in '{self.name}:{example}'"

    def labelled(self, *cells: str) -> Self:
        """With these headings for its first columns, and no further columns. `_` leaves one out."""
        if len(cells) > self.values.shape[1]:
            raise InputError(
                f"{self.name}: {len(cells)} columns are named, but it has {self.values.shape[1]}"
            )
        kept = [place for place, cell in enumerate(cells) if cell.strip() not in ("_", "")]
        headings = [heading(cells[place]) for place in kept]
        return replace(self, values=self.values[:, kept], headings=headings, has_text=False)

    def with_columns(self, *columns: tuple[Heading, Vector]) -> Self:
        headings, values = zip(*columns, strict=True)
        return replace(
            self, values=np.column_stack(values), headings=list(headings), has_text=False
        )

    def column(self, place: int) -> tuple[Heading, Vector]:
        title = self.headings[place] if self.headings else Heading("", "")
        return title, self.values[:, place]

    def locate(self, columns: Sequence[Column]) -> list[int]:
        """By name where the header tells, and otherwise in order."""
        named = [self.find(column) for column in columns]
        unnamed = [i for i in range(self.values.shape[1]) if i not in named]
        wanted = ", ".join(column.names[0] for column in columns)
        if None in named and self.has_text:
            raise InputError(
                f"{self.name}, line {self.lines[0]}: a column holds text, so a header must name "
                f"those with the numbers ({wanted}); or {self.how_to_name(wanted)}"
            )
        if None in named and self.values.shape[1] != len(columns):
            raise InputError(
                f"{self.name}, line {self.lines[0]}: {self.values.shape[1]} columns, where "
                f"{len(columns)} are expected ({wanted}); "
                f"{self.how_to_name(wanted)}, with _ for one to leave out"
            )
        places = [unnamed.pop(0) if place is None else place for place in named]
        for column, place in zip(columns, places, strict=True):
            title, unit = self.headings[place] if self.headings else ("", "")
            if any(word in title for word in column.lookalikes) or unit.lower().startswith("db"):
                raise InputError(
                    f"{self.name}: the column '{title}' must hold the {column.names[0]} itself, "
                    f"on a linear scale; if it does, {self.how_to_name(wanted)}"
                )
        return places

    def unit(self, place: int) -> str:
        return self.headings[place].unit if self.headings else ""

    def read(self, columns: Sequence[Column]) -> list[Vector]:
        """The columns in atomic units, with the first one ascending."""
        places = self.locate(columns)
        read = []
        for column, place in zip(columns, places, strict=True):
            unit = self.unit(place)
            title, values = self.column(place)
            values = -values if title.name.startswith("-") else values
            try:
                read.append(convert(values, unit, column.dimension) if column.dimension else values)
            except UnitError as error:
                remedy = self.how_to_name(", ".join(f"{each.names[0]} (unit)" for each in columns))
                raise InputError(
                    f"{self.name}: the column {column.names[0]} {error}; {remedy}"
                ) from None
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
