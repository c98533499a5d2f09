"""A table of measurements with the meaning of each column, and the questions that it may raise."""

import logging
import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.ranges import Range
from hhgopt.config.schema import Config
from hhgopt.config.units import TIME_IN_S, Dimension, is_atomic
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table
from hhgopt.files.columns import Table
from hhgopt.files.inputs import InputFile
from hhgopt.gas.fit.data.headings import JET_PRESSURE, Meaning, Role, dimension_of, meaning_of
from hhgopt.gas.model.parts import free_jet

_log = logging.getLogger(__name__)

_FILE_NAME = re.compile(
    r"(?i).*\.(csv|txt|tsv|dat|asc|xy|npy|npz|mat|tiff?|png|jpe?g|spe|sif)(:.*)?"
)
_IMAGES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp", ".fits", ".spe", ".sif")
_WIDEST = 40  # A table with no header and more columns than this is an image.
_NEEDED = (
    "a fit needs the counts against the photon energy or the wavelength. Sum each image over the "
    "angle, and calibrate its axis, as by the harmonics' own spacing"
)
_MAY_BE_LEFT_OUT = ("gas.position", "source.gdd", "focus.iris")


@dataclass(frozen=True)
class Columns:
    table: Table
    meanings: list[Meaning]
    config: Config

    @classmethod
    def of(cls, file: InputFile, config: Config) -> Self:
        if file.path.lower().endswith(_IMAGES):
            raise InputError(f"{file.path} is an image, but {_NEEDED}")
        table = load_table(file, (1, 1))
        if table.width > _WIDEST and not table.headings:
            raise InputError(f"{file.path} seems to be an image, but {_NEEDED}")
        entries = config.settings()
        meanings = [meaning_of(table.heading(place), entries) for place in range(table.width)]
        columns = cls(table, meanings, config)
        columns._check_that_all_are_known()
        return columns

    def having(self, role: Role) -> list[int]:
        return [place for place, meaning in enumerate(self.meanings) if meaning.role is role]

    def only(self, role: Role) -> int | None:
        """The place of the one column of this role, if there is any."""
        places = self.having(role)
        if len(places) > 1:
            raise self.which_of(places)
        return places[0] if places else None

    @property
    def files(self) -> list[str]:
        """A log names one for each row."""
        named = (cells for cells in self.table.texts if all(map(_FILE_NAME.fullmatch, cells)))
        first, *others = list(named) or [()]
        if others:
            raise InputError(
                f"{self.table.name} names several files in each row; keep only the column with "
                "the spectra"
            )
        return list(first)

    @property
    def settings(self) -> dict[str, Vector]:
        """The readings in each row, by their keys."""
        table = self.table
        entries = self.config.settings()
        found: dict[str, tuple[int, Vector]] = {}
        for place in self.having(Role.SETTING):
            named = self.meanings[place].key
            dimension = dimension_of(named, entries)
            if is_atomic(table.unit(place)) and dimension is not Dimension.NONE:
                raise self._unit_needed(place, named)
            key, factor = self.setting_for(named, place)
            if key in found:
                raise self.which_of([found[key][0], place])
            found[key] = place, factor * table.converted(place, dimension)
        return {key: values for key, (_, values) in found.items()}

    @property
    def exposures(self) -> Vector:
        """Each row's exposure in seconds, or else 1."""
        if (place := self.only(Role.EXPOSURE)) is None:
            return np.ones(len(self.table.values))
        exposures = self.table.numbers(place)
        if not is_atomic(self.table.unit(place)):
            exposures = self.table.converted(place, Dimension.TIME) * TIME_IN_S
        if exposures.min() <= 0:
            line = self.table.lines[np.argmin(exposures)]
            raise InputError(f"{self.table.name}, line {line}: an exposure must be positive")
        return exposures

    def light(self, place: int) -> Vector:
        """It is without any dark column, and for one unit of any exposure."""
        # A minus before a heading's value is that value's own.
        light = self.table.values[:, place]
        if self.meanings[place].given is None:
            light = self.table.converted(place, None)
        if (dark := self.only(Role.DARK)) is not None:
            light = light - self.table.numbers(dark)
        return np.asarray(light / self.exposures)

    def setting_for(self, named: str, place: int) -> tuple[str, float]:
        """The config's key for what a column names, and the factor from the one to the other."""
        gas = self.config.gas
        assert gas is not None
        if named == JET_PRESSURE and gas.nozzle and gas.height:
            if isinstance(gas.nozzle, Range) or isinstance(gas.height, Range):
                raise InputError(
                    f"{self.table.name}: a jet pressure needs a fixed gas.nozzle and gas.height"
                )
            share = free_jet.on_the_axis(np.array(gas.height / gas.nozzle))
            return "gas.backing_pressure", 1 / float(share)
        key = "gas.pressure" if named == JET_PRESSURE else named
        if key == "gas.pressure" and gas.nozzle:
            backing, jet = (
                self._renamed(place, each) for each in ("backing pressure", JET_PRESSURE)
            )
            raise InputError(
                f"{self.table.name}: a nozzle has two pressures. For the one behind it write "
                f"{backing}, and for the one that the laser meets write {jet}"
            )
        is_implied = key in _MAY_BE_LEFT_OUT or (key == "gas.pressure" and gas.file)
        if self.config.settings()[key].value is None and not is_implied:
            raise InputError(
                f"{self.table.name} has a column for {key}, which the config lacks; give it any "
                f"value there, or leave the column out with {self._without([place])}"
            )
        if key == "focus.iris" and self.config.focus and self.config.focus.waist:
            raise InputError(f"{self.table.name}: an iris needs focus.focal_length, not a waist")
        return key, 1.0

    def which_of(self, places: list[int]) -> InputError:
        names = " and ".join(f"'{self.table.heading(place).text.strip()}'" for place in places)
        return InputError(
            f"{self.table.name}: it is not clear which of the columns {names} to take. Name the "
            "columns after the file, with _ for one to leave out, as in "
            + self._without(places[1:])
        )

    def _renamed(self, place: int, name: str) -> str:
        """In a wide table, every column that is for a value of this setting gets the name."""
        table = self.table
        if self.meanings[place].given is None:
            return table.changed(place, name).as_typed()
        for other in self.having(Role.LIGHT):
            value = re.search(r"[-+]?[\d.].*", table.heading(other).name)
            table = table.changed(other, f"{name} {value[0] if value else ''}")
        return table.as_typed()

    def _without(self, places: list[int]) -> str:
        kept = [place for place in range(self.table.width) if place not in places]
        return self.table.only({place: self.table.heading(place) for place in kept}).as_typed()

    def _unit_needed(self, place: int, key: str) -> InputError:
        table = self.table
        unit = "mbar" if key == JET_PRESSURE else self.config.settings()[key].setting.unit
        name = table.heading(place).name
        other = ""
        if key == "source.energy":
            other = f", and for a photon energy {table.changed(place, unit='eV').as_typed()}"
        return InputError(
            f"{table.name}: the column {name} has no unit. If it is in {unit}, write "
            f"{table.changed(place, unit=unit).as_typed()}{other}"
        )

    def _check_that_all_are_known(self) -> None:
        table = self.table
        axis = table.values[:, 0]
        counts_rows = axis.size > 20 and axis[0] in (0, 1) and (np.diff(axis) == 1).all()
        is_in_pixels = self.having(Role.PIXEL) or (counts_rows and not table.headings)
        if is_in_pixels and not (self.having(Role.AXIS) or self.having(Role.ORDER)):
            raise InputError(f"{table.name} has its axis in pixels, but {_NEEDED}")
        unknown = self.having(Role.UNKNOWN)
        varying = [place for place in unknown if np.ptp(table.values[:, place])]
        if varying or not (self.having(Role.LIGHT) or self.files):
            raise self._question(varying or unknown)
        if unused := [*unknown, *self.having(Role.UNUSED)]:
            names = ", ".join(table.heading(place).name for place in unused)
            _log.info("%s: these columns are left out: %s", table.name, names)

    def _question(self, unknown: list[int]) -> InputError:
        table = self.table
        if not unknown:
            return InputError(
                f"{table.name} has no light. It needs a column of the yield or the counts, one "
                "for each harmonic, as H21, or one that names a file for each row"
            )
        what = f"the column '{table.heading(unknown[0]).text.strip()}'"
        if not any(table.heading(place).name for place in unknown):
            what = "its columns"
        opening = f"{table.name}: it is not known what {what} may hold. Name the columns"
        if len(unknown) == table.width == 2 or not table.headings:
            spectrum, scan = (
                table.labelled(*names[: table.width]).as_typed()
                for names in (("energy (eV)", "counts"), ("pressure (mbar)", "yield"))
            )
            return InputError(f"{opening} after the file, as in {spectrum} or {scan}")
        example = self._without(unknown)
        if not (self.having(Role.LIGHT) or self.files):
            named = Columns(table.changed(unknown[-1], "counts", ""), self.meanings, self.config)
            example = named._without(unknown[:-1])
        return InputError(
            f"{opening} after the file, with _ for one to leave out, as in {example}. A column "
            "may have a setting's key, or a setting's value, as 'position 2 mm'"
        )
