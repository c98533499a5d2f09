"""First pulses for the cosine spectrum, and how a pulse relates to the laser's band."""

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.one_atom.controls.field_space import FieldSpace
from hhgopt.signals.cosine import CosineSeries, dct1
from hhgopt.signals.pulses import Pulse, SampledPulse, spectrum_of
from hhgopt.signals.time_grid import TimeGrid

# A pulse is within the band if no more than this share of its amplitude lies outside. That
# much is left by writing it with five or six digits.
BAND_TOLERANCE = 2e-5

_COSTLY = 1e4  # -J_energy, in units of α × fluence, above which a guess has its wings cut

_WING_CUT = 1e-3  # the f_ε at which that happens


def pulse_from_samples(t: Vector, field: Vector, space: FieldSpace) -> CosineSeries | SampledPulse:
    """Even samples of a series within the band give that series back, however few they are."""
    own = TimeGrid(space.time.duration, t.size - 1)
    if own.steps > space.indices[-1] + 1 and np.allclose(
        t, own.t, rtol=0, atol=1e-9 * own.duration
    ):
        spectrum = dct1(own, field)
        if share_outside(space, spectrum) < 1e-10:
            return space.series(_without_noise(space, spectrum))
    return SampledPulse(t, field)


def share_outside(space: FieldSpace, spectrum: Vector) -> float:
    total = np.linalg.norm(spectrum)
    return float(np.linalg.norm(np.delete(spectrum, space.indices)) / total) if total else 0.0


def band_spectrum(space: FieldSpace, pulse: Pulse) -> Vector | None:
    """The pulse as a point of the field space, or None if it is not one."""
    spectrum = spectrum_of(pulse, space.time)
    if share_outside(space, spectrum) > BAND_TOLERANCE:
        return None
    return _without_noise(space, spectrum)


def bring_into_band(space: FieldSpace, pulse: Pulse) -> Vector:
    """The nearest pulse that the laser can make at a bearable cost, with ε(0) = ε(T) = 0."""
    spectrum = band_spectrum(space, pulse)
    if spectrum is None or np.sum(spectrum**2 / space.filter) > _COSTLY * np.sum(spectrum**2):
        spectrum = space.without_wings(spectrum_of(pulse, space.time)[space.indices], _WING_CUT)
    return space.constrain(spectrum)


def _without_noise(space: FieldSpace, spectrum: Vector) -> Vector:
    """The band's part. What lies outside shows the level of the rounding errors, and inside
    the band those must go too: J_energy divides them by an f_ε as small as 1e-16."""
    noise = 2 * np.abs(np.delete(spectrum, space.indices)).max(initial=0)
    inside = spectrum[space.indices]
    return np.where(np.abs(inside) > noise, inside, 0.0)


def paper_guess(space: FieldSpace, centre: float, width: float) -> Vector:
    """5 f_ε sin[(ω - 0.06)π/0.015] for the paper's band, and of the same peak for another."""
    delay = min(np.pi / (1.5 * width), space.time.duration / 2)
    return space.constrain(0.05 / width * space.filter * np.sin((space.omega - centre) * delay))
