"""The quickest atom that is right for a laser.

The fast atom's electron tunnels out and sees no excited state, so it fails where a few photons
ionize. There the 3D atom is quick, and a table of it is quicker still.
"""

from hhgopt.config.schema import Config
from hhgopt.config.tables.atom import IONIZATION_POTENTIALS
from hhgopt.config.units import NM_TIMES_OMEGA
from hhgopt.errors import InputError

# A wavelength is short if under so many photons ionize, and it is under so many nm.
_SHORT = ((7.3, 1000), (9.8, 580))


def with_its_atom(config: Config, frequency: float) -> Config:
    if config.atom.model == "table" and _has_colours(config):
        raise InputError(
            'atom.model = "table" knows only one colour; leave it out, or leave out '
            "[[source.colours]]"
        )
    if config.atom.model != "auto":
        return config
    return config.with_values({"atom.model": _chosen(config, frequency)})


def takes_a_table(config: Config, frequency: float) -> bool:
    """With the 3D atom, a table gives the plasma and chooses the grid, if there can be one."""
    if config.atom.model == "3d":
        return is_short(config, frequency) and not _has_colours(config)
    return config.atom.model == "table"


def is_short(config: Config, frequency: float) -> bool:
    photons = IONIZATION_POTENTIALS[str(config.atom.element)] / frequency
    return any(photons < most and NM_TIMES_OMEGA / frequency < nm for most, nm in _SHORT)


def needs_a_run(config: Config) -> bool:
    """The mean over the laser's errors is a run's work too."""
    errors = config.robustness
    return bool(config.ranges() or config.shaper or errors.amplitude or errors.phase or errors.gdd)


def _chosen(config: Config, frequency: float) -> str:
    if not (config.atom.corrections and is_short(config, frequency)):
        return "sfa"
    if not _has_colours(config):
        return "table"
    # The 3D atom is too slow to search with, and a time step that was given is too long for it.
    return "sfa" if needs_a_run(config) or "time.step" in config.given() else "3d"


def _has_colours(config: Config) -> bool:
    return any(colour.share for colour in config.source.colours or ())
