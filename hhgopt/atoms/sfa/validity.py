"""Where the fast atom's time step suffices, and where it was compared with the 3D atom."""

from collections.abc import Iterator

import numpy as np
from scipy.fft import rfft, rfftfreq

from hhgopt.arrays import Vector
from hhgopt.atoms.sfa.gases import Gas, calibration
from hhgopt.atoms.strong_field import longest_step
from hhgopt.config.units import HARTREE_IN_EV, INTENSITY_IN_W_PER_CM2, NM_TIMES_OMEGA
from hhgopt.signals.filters import Bands
from hhgopt.signals.time_grid import TimeGrid

_SLACK = 1.05  # on each range that was compared
_NEAR_THRESHOLD = 1.5  # photons of the laser over Ip
_MOST_IONIZATION = 0.3
# Beyond so many times the strongest colour's frequency, at most this share of the energy.
_COLOURS = ((0.6, 0.03), (1.5, 0.3), (2.5, 0.12), (3.7, 0.005))
_CHECK = 'Check the result with atom.model = "3d"'


def classical_cutoff(gas: Gas, period: float, time: TimeGrid, field: Vector) -> float:
    """Ip + v²/2, for the fastest electron that is back within a period."""
    potential = np.cumsum(field) * time.step
    place = (np.cumsum(potential) - potential / 2) * time.step
    lags = np.unique(np.linspace(1, min(period / time.step, time.steps), 24).astype(int))
    speeds = [np.abs((place[n:] - place[:-n]) / n / time.step - potential[n:]).max() for n in lags]
    return float(gas.binding + max(speeds) ** 2 / 2)


def range_warnings(
    gas: Gas,
    frequency: float,
    time: TimeGrid,
    field: Vector,
    ionization: float,
    electrons: int,
    target: Bands,
) -> Iterator[str]:
    """`frequency` is that of the laser's lowest colour, as the config gives it.

    `ionization` is the chance that one of an atom's outer `electrons` has left.
    """
    if not field.any():
        return
    power = np.abs(rfft(field, 8 * time.steps)) ** 2
    omega = 2 * np.pi * rfftfreq(8 * time.steps, time.step)
    near = np.abs(omega - omega[np.argmax(power)]) <= 0.5 * omega[np.argmax(power)]
    strongest = max(float(np.average(omega[near], weights=power[near])), omega[1])
    cutoff = classical_cutoff(gas, 2 * np.pi / frequency, time, field)
    if time.step > (step := longest_step(cutoff, 0, frequency)):
        yield (
            f"time.step = {time.step:.2g} is too long for this pulse, whose harmonics reach "
            f"{cutoff * HARTREE_IN_EV:.3g} eV. They alias, and nothing will look wrong; set "
            f"time.step = {0.85 * step:.2g}"
        )
    if strongest < 0.75 * frequency:
        yield (
            f"the pulse is at {NM_TIMES_OMEGA / strongest:.0f} nm, but the fast atom follows an "
            f"electron for too short a time, by the laser's {NM_TIMES_OMEGA / frequency:.0f} nm; "
            "for a pulse from a file, set source.frequency to its own"
        )
    outside = [*_outside(gas, NM_TIMES_OMEGA / strongest, float(np.abs(field).max()))]
    for order, most in _COLOURS:
        side, beyond = (
            ("above", omega > order * strongest)
            if order > 1
            else ("under", omega < order * strongest)
        )
        if (share := power[beyond].sum() / power.sum()) > most:
            outside.append(
                f"{share:.1%} of the energy lies {side} {order} times the strongest colour's "
                f"frequency, against at most {most:.1%}"
            )
            break
    if ionization > _MOST_IONIZATION:
        own, most = (1 - (1 - each) ** electrons for each in (ionization, _MOST_IONIZATION))
        outside.append(f"{own:.0%} of the atoms are ionized, against at most {most:.0%}")
    if outside:
        yield (
            f"the fast atom was not compared with the 3D one for such a pulse in {gas.element}: "
            f"{'; '.join(outside)}. {_CHECK}"
        )
    yield from target_warnings(gas, frequency, cutoff, target)


def target_warnings(gas: Gas, frequency: float, cutoff: float, target: Bands) -> Iterator[str]:
    edges = [
        band.centre + side * band.reach * band.rectangular
        for band in target.bands
        for side in (-1, 1)
    ]
    if min(edges) < gas.binding + _NEAR_THRESHOLD * frequency:
        yield (
            f"the target reaches down to {max(min(edges), 0) * HARTREE_IN_EV:.3g} eV, near or "
            f"under Ip = {gas.binding * HARTREE_IN_EV:.3g} eV. The fast atom has no excited "
            'states, and is wrong there; use atom.model = "3d"'
        )
    centre = max(band.centre for band in target.bands if band.weight > 0)
    if centre > 1.1 * cutoff + frequency:
        yield (
            f"the target, at {centre * HARTREE_IN_EV:.3g} eV, lies past this pulse's cutoff of "
            f"{cutoff * HARTREE_IN_EV:.3g} eV, where the fast atom was not compared with the 3D "
            "one. Little light is made there; raise the intensity, or aim lower"
        )
    elif max(edges) > (highest := calibration(gas.element)[1].cutoff[1]):
        yield (
            f"the fast atom was compared with the 3D one up to {highest * HARTREE_IN_EV:.0f} eV in "
            f"{gas.element}, and the target reaches {max(edges) * HARTREE_IN_EV:.3g} eV. {_CHECK}"
        )


def _outside(gas: Gas, wavelength: float, peak_field: float) -> Iterator[str]:
    compared = calibration(gas.element)[1]
    low, high = compared.wavelength_nm
    if not low / _SLACK <= wavelength <= high * _SLACK:
        yield f"the atom sees {wavelength:.0f} nm, against {low:.0f} to {high:.0f} nm"
    low, high = compared.peak_field
    if not low / _SLACK <= peak_field <= high * _SLACK:
        own, low, high = (each**2 * INTENSITY_IN_W_PER_CM2 for each in (peak_field, low, high))
        yield f"the peak intensity is {own:.2g} W/cm^2, against {low:.2g} to {high:.2g}"
