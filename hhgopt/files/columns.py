"""A table of numbers, and which of its columns is what."""

import re
from collections.abc import Mapping, Sequence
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
    origins: Sequence[int] = ()  # where each column stands in the file, unless it is still there
    variables: Sequence[str] = ()  # of a file of arrays: the name of each of its columns
    texts: Sequence[Sequence[str]] = ()  # These are the cells of each column of text.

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

    def find(self, column: Column) -> int | None:
        found = self.find_all(column)
        return found[0] if len(found) == 1 else None

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    def heading(self, place: int) -> Heading:
        return self.headings[place] if self.headings else Heading("", "")

    def unit(self, place: int) -> str:
        return self.heading(place).unit

    def labelled(self, *cells: str) -> Self:
        """With these headings for its first columns, and no further columns. `_` leaves one out."""
        if len(cells) > self.width:
            raise InputError(
                f"{self.name}: {len(cells)} columns are named, but it has {self.width}"
            )
        kept = [place for place, cell in enumerate(cells) if cell.strip() not in ("_", "")]
        return self.only({place: heading(cells[place]) for place in kept})

    def only(self, headings: Mapping[int, Heading]) -> Self:
        """The columns at these places, in this order, and with these headings."""
        return replace(
            self,
            values=self.values[:, list(headings)],
            headings=list(headings.values()),
            has_text=False,
            origins=[self.origins[place] if self.origins else place for place in headings],
        )

    def changed(self, place: int, name: str | None = None, unit: str | None = None) -> Self:
        headings, own = list(map(self.heading, range(self.width))), self.heading(place)
        headings[place] = Heading(
            own.name if name is None else name, own.unit if unit is None else unit
        )
        return replace(self, headings=headings)

    def as_typed(self) -> str:
        """What a user can paste in the place of the file's name, to have it read as this table."""
        origins = self.origins or range(self.width)
        cells = ["_"] * (max(origins) + 1)
        for origin, (name, unit) in zip(origins, map(self.heading, range(self.width)), strict=True):
            cell = re.sub(r"[,:=\\'\"]", " ", f"{name} ({unit})" if unit else name)
            cells[origin] = cell if name else unit or "_"
        if self.variables:
            pairs = zip(self.variables, cells, strict=False)
            cells = [f"{variable}={cell}" for variable, cell in pairs if cell != "_"]
        return f"'{self.name}:{', '.join(cells)}'"

    def locate(self, columns: Sequence[Column]) -> Self:
        """Just these columns: by name where the header tells, and otherwise in order."""
        named = [self.find(column) for column in columns]
        unnamed = [i for i in range(self.width) if i not in named]
        wanted, where = (
            ", ".join(each.names[0] for each in columns),
            f"{self.name}, line {self.lines[0]}",
        )
        count = f"{self.width} columns, where {len(columns)} are expected ({wanted})"
        if self.width < len(columns):
            raise InputError(f"{where}: {count}")
        places = [unnamed.pop(0) if place is None else place for place in named]
        found = self.only(
            {
                place: Heading(
                    "-" * self.heading(place).negated + column.names[0], self.unit(place)
                )
                for column, place in zip(columns, places, strict=True)
            }
        )
        if None in named and (self.has_text or self.width != len(columns)):
            text = f"a column holds text, so a header must name those with the numbers ({wanted})"
            raise InputError(
                f"{where}: {text if self.has_text else count}; or name them after the file, with _ "
                f"for one to leave out, as in {found.as_typed()}"
            )
        for own, (column, place) in enumerate(zip(columns, places, strict=True)):
            title, unit = self.heading(place)
            if (decibels := unit.lower().startswith("db")) or any(
                w in title for w in column.lookalikes
            ):
                raise InputError(
                    f"{self.name}: the column '{title}' must hold the {column.names[0]} itself, on "
                    "a linear scale; if it does, write "
                    f"{found.changed(own, unit='' if decibels else unit).as_typed()}"
                )
        return found

    def numbers(self, place: int, blanks: bool = False) -> Vector:
        """As they are written, but for a minus before the column's name."""
        values = self.values[:, place]
        if not blanks and (missing := np.isnan(values)).any():
            raise InputError(
                f"{self.name}, line {self.lines[np.argmax(missing)]}: a value is missing, or is "
                "not a finite number"
            )
        return -values if self.heading(place).negated else values

    def converted(
        self, place: int, dimension: Dimension | None, values: Vector | None = None
    ) -> Vector:
        """In atomic units: the column, or these values in its unit."""
        (name, unit), values = (
            self.heading(place),
            self.numbers(place) if values is None else values,
        )
        try:
            values = convert(values, unit, dimension) if dimension else values
        except UnitError as error:
            assert dimension is not None
            usual = "" if dimension is Dimension.NONE else dimension.value.split(",")[0]
            typed = self.changed(place, unit=usual).as_typed()
            remedy = f". If it is in {usual or 'atomic units'}, write {typed}"
            raise InputError(
                f"{self.name}: the column {name} {error}{remedy * (usual != unit)}"
            ) from None
        if (extreme := np.abs(values) > 1e30).any():
            raise InputError(
                f"{self.name}, line {self.lines[np.argmax(extreme)]}: {name} is absurdly large"
            )
        return values

    def ascending(self, axis: Vector) -> slice:
        """The order of the rows in which these values of the first column rise."""
        steps = np.sign(np.diff(axis))
        direction = 1 if steps.sum() >= 0 else -1
        if (steps != direction).any():
            line = self.lines[np.argmax(steps != direction) + 1]
            raise InputError(
                f"{self.name}, line {line}: {self.heading(0).name} repeats or turns back; "
                "it must rise, or fall, from row to row"
            )
        return slice(None, None, direction)

    def read(self, columns: Sequence[Column]) -> list[Vector]:
        """The columns in atomic units, with the first one ascending."""
        found = self.locate(columns)
        read = [found.converted(place, column.dimension) for place, column in enumerate(columns)]
        order = found.ascending(read[0])
        return [np.ascontiguousarray(values[order]) for values in read]
