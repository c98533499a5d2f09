"""A shaper's calibration: the wavelength of each pixel."""

import logging
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from hhgopt.config import ceilings
from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table
from hhgopt.files.columns import Table
from hhgopt.files.inputs import InputFile
from hhgopt.files.meaning import roles, with_colour_unit
from hhgopt.files.shapers.masks import Pixels
from hhgopt.files.spectrum_files import frequencies
from hhgopt.files.table_text import Heading

_log = logging.getLogger(__name__)

_FEWEST_PIXELS = 6


def read_calibration(file: InputFile) -> Pixels:
    """Rows with pixel numbers may be few and in any order. The pixels between are filled in."""
    table = with_colour_unit(_named(load_table(file, fewest=(2, 1))))
    if table.width == 1:
        pixels = Pixels(frequencies(table)[0])
    else:
        order = np.argsort(table.numbers(1), kind="stable")
        table = replace(table, values=table.values[order], lines=table.lines[order])
        given, wavelengths = table.numbers(1), NM_TIMES_OMEGA / frequencies(table)[0]
        if (repeated := np.diff(given) == 0).any() or np.ptp(given) >= ceilings.PIXELS:
            fault = (
                f"pixel {given[np.argmax(repeated)]:g} is there twice"
                if repeated.any()
                else f"it has over {ceilings.PIXELS:,} pixels"
            )
            raise InputError(f"{file.path}: {fault}")
        numbers = np.arange(np.ceil(given[0]), np.floor(given[-1]) + 1)
        pixels = Pixels(NM_TIMES_OMEGA / CubicSpline(given, wavelengths)(numbers), numbers)
    steps = np.diff(pixels.omega)
    if steps.size < _FEWEST_PIXELS - 1 or not (
        pixels.omega.min() > 0 and (steps * steps[0] > 0).all()
    ):
        raise InputError(
            f"{file.path} must give at least {_FEWEST_PIXELS} pixels, whose wavelengths rise or "
            "fall smoothly"
        )
    _log.info(
        "%s is a calibration of %d pixels, from %.5g to %.5g nm",
        *(file.path, pixels.omega.size, *NM_TIMES_OMEGA / pixels.omega[[0, -1]]),
    )
    return pixels


def _named(table: Table) -> Table:
    """The wavelengths, and then any numbers. Unnamed numbers are whole, and start near 0."""
    found = roles(table)
    unknown = [place for place in found[""] if table.width == 2 or not table.heading(place).name]
    whole = [place for place in unknown if (table.values[:, place] % 1 == 0).all()]
    counts = found["pixel"] or [place for place in whole if table.values[:, place].min() < 100]
    if found["axis"] and not counts and table.width == 2:
        counts = whole
    colours = found["axis"] or [place for place in found[""] if place not in counts] or [0]
    own, numbered = table.heading(colours[0]), [each for each in counts if each != colours[0]]
    if len(colours) > 1 and not found["axis"]:
        guess = table.only(
            {colours[0]: Heading("pixel", ""), colours[1]: Heading("wavelength", "nm")}
        )
        raise InputError(
            f"{table.name}: it is not clear which column holds the wavelengths; name them after "
            f"the file, as in {guess.as_typed()}"
        )
    return table.only({colours[0]: own} | dict.fromkeys(numbered[:1], Heading("pixel", "")))
