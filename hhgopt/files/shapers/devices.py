"""The files that two shapers load. docs/how-to/load-a-shaper.md says what is inferred."""

import io
import logging
from pathlib import Path

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config import ceilings
from hhgopt.config.units import NM_TIMES_OMEGA, TIME_IN_S
from hhgopt.errors import InputError
from hhgopt.files.array_files import load_table
from hhgopt.files.columns import Table
from hhgopt.files.inputs import InputFile
from hhgopt.files.meaning import against_colour
from hhgopt.files.phases import unwrapped
from hhgopt.files.shapers.masks import PixelMask, mask_text, read_mask

_log = logging.getLogger(__name__)

DEVICES = ("dazzler", "waveshaper")

# A Dazzler's two tables, by their names. Its phase has the other sign than ours.
_DAZZLER = {"amp.txt": "amplitude transmission", "phase.txt": "-phase (rad)"}
_WAVESHAPER = ("frequency (THz)", "attenuation (dB)", "phase (rad)", "port")
_GIGAHERTZ = 2e9 * np.pi * TIME_IN_S
_MOST_DECIBELS = 60.0
_ROW_BYTES = 25


def device_files(mask: PixelMask, device: str, output: Path) -> dict[Path, str]:
    """A Dazzler's go into the folder `output`, or beside it if it has the name of one."""
    if device == "waveshaper":
        first, last = np.array([mask.omega.min(), mask.omega.max()]) / _GIGAHERTZ
        if (last - first) * _ROW_BYTES > ceilings.INPUT_BYTES:
            raise InputError(
                f"the mask spans {(last - first) / 1000:.0f} THz, which is too many rows of 1 GHz; "
                "set shaper.min_wavelength and shaper.max_wavelength to the WaveShaper's range"
            )
        gigahertz = np.arange(np.ceil(first), np.floor(last) + 1)
        values = mask.at(gigahertz * _GIGAHERTZ)
        loss = -20 * np.log10(np.clip(np.abs(values), 10 ** (-_MOST_DECIBELS / 20), 1)) + 0
        phase = np.floor(1e4 * (np.angle(values) % (2 * np.pi)) + 1e-6) / 1e4
        return {output: _text("%.3f\t%.4f\t%.4f\t1", gigahertz / 1000, loss, phase)}
    order, folder = np.argsort(-mask.omega), _folder(output)
    nm, passed = NM_TIMES_OMEGA / mask.omega[order], mask.transmission[order]
    # It may draw lines between the rows, so the phase must not jump by a turn.
    columns = np.sqrt(passed), 0 - unwrapped(mask.phase[order], passed)
    pairs = zip(_DAZZLER, columns, strict=True)
    return {folder / name: _text("%.6f\t%.8f", nm, column) for name, column in pairs}


def read_dazzler(name: str) -> InputFile | None:
    """Its two tables as one mask, if this is their folder or either of them."""
    paths = [_folder(Path(name)) / own for own in _DAZZLER]
    try:
        if (missing := [path for path in paths if not path.is_file()]) and Path(name).is_dir():
            raise InputError(f"{name} is a folder, but not a Dazzler's, as {missing[0]} is missing")
        if missing:
            return None
    except OSError:
        return None
    tables = [load_table(InputFile.read(str(path))) for path in paths]
    if any(table.width != 2 or (table.headings and not Path(name).is_dir()) for table in tables):
        return None
    amplitude, phase = (
        read_mask(
            against_colour(table.labelled("wavelength (nm)", column), "pulse or mask"),
            False,
            describe=False,
        )
        for table, column in zip(tables, _DAZZLER.values(), strict=True)
    )
    _log.info("%s and %s are a Dazzler's, whose phase has the other sign than ours", *paths)
    omega, order = (
        max(amplitude.omega, phase.omega, key=len),
        [np.argsort(each.omega) for each in (amplitude, phase)],
    )
    passed = np.interp(
        omega, amplitude.omega[order[0]], np.sqrt(amplitude.transmission[order[0]]), 0, 0
    )
    turned = np.interp(omega, phase.omega[order[1]], phase.phase[order[1]])
    return InputFile(str(paths[1]), mask_text(PixelMask(omega, passed**2, turned), 0).encode())


def as_waveshaper(table: Table) -> Table:
    """With its columns named, if it has no header and is a WaveShaper's by its name or numbers."""
    if table.headings or table.width != len(_WAVESHAPER):
        return table
    terahertz, loss, phase, port = table.values.T
    alike = terahertz.min() > 100 and loss.min() >= 0 and phase.min() >= 0 and phase.max() < 6.29
    alike = alike and np.isin(port, range(21)).all() and port.any()
    if not (alike or table.name.lower().endswith(".wsp")):
        return table
    _log.info("%s is a WaveShaper's: %s", table.name, ", ".join(_WAVESHAPER))
    if np.unique(port[port != 0]).size > 1:
        raise InputError(f"{table.name} sends its light to several ports, but only one can go on")
    return table.labelled(*_WAVESHAPER)


def _folder(path: Path) -> Path:
    return path.parent if path.name.lower() in _DAZZLER else path


def _text(row: str, *columns: Vector) -> str:
    text = io.StringIO()
    np.savetxt(text, np.column_stack(columns), row)
    return text.getvalue()
