"""Fits the fast atom's constants to the 3D atoms, and writes them into the package.

Each 3D atom recombines by its own cross-section, so here the fast atom is given that one, and one
electron. What is fitted is then the rate and the returning wave packet alone.
"""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.fft import ifft, next_fast_len, rfft
from scipy.optimize import least_squares
from scipy.signal import zoom_fft

from benchmarks.fast_atom.in_a_gas import GasComparison, drawn
from benchmarks.fast_atom.reference import fitted_cases, responses
from hhgopt.atoms import cross_sections
from hhgopt.atoms.sfa.corrected import CorrectedModel
from hhgopt.atoms.sfa.filters import frequencies
from hhgopt.atoms.sfa.gases import CALIBRATION_FILE, GASES, Constants
from hhgopt.atoms.strong_field import longest_step
from hhgopt.atoms.three_d.photoionization import KINETIC, cross_section, own_forward
from hhgopt.atoms.three_d.potentials import ELEMENTS, MULLERS_ARGON
from hhgopt.runs.execution.workers import one_blas_thread

START = Constants(1.0, 0.5, 1.0, 0.5, 1.4, 2.1, 1.5, 1.25, 0.4, 0.3, 0.15)
RATE, LIGHT = Constants._fields[2:4], Constants._fields[4:]


class Comparison:
    """One pulse. The light is compared in bands across the plateau, over time."""

    def __init__(self, case, reference):
        self.case, self.element, self.ionization = case, case.element, reference.ionization
        period, step = (
            2 * np.pi / case.frequency,
            longest_step(case.cutoff, 0, case.frequency) * 0.8,
        )
        model = CorrectedModel(GASES[case.element], period, step, 0, np.float64, 1, START)
        before, after = model.margins
        count = next_fast_len(round((before + case.duration + after) / step), real=True)
        self.model, omega = replace(model, count=count), frequencies(count, step)
        self.field = case.pulse().at(step * np.arange(count) - before)[None]
        forward = own_forward(ELEMENTS[case.element], case.element, omega)
        self.factor = cross_sections.recombination_dipole(case.element, omega, forward) * omega**2
        interval = reference.t[1]
        spectrum = zoom_fft(
            reference.acceleration, omega[-1], omega.size, fs=2 * np.pi / interval, endpoint=True
        )
        spectrum *= interval / step * np.exp(-1j * omega * before)

        above = (case.cutoff - case.binding) * np.array([0.2, 0.45, 0.7, 0.95])
        centres = case.binding + np.unique(np.maximum(above, 3 * case.frequency))[:, None]
        reach = round(6 * case.frequency / omega[1])
        places = np.rint(centres / omega[1]).astype(int) + np.arange(-reach, reach + 1)
        self.places = np.clip(places, 0, omega.size - 1)
        self.bands = np.exp(-(((omega[self.places] - centres) / case.frequency) ** 2) / 8)
        self.bands *= np.clip((omega[self.places] - case.binding) / case.frequency - 0.3, 0, 1) ** 2
        # A second colour can lower the cutoff, and so leave a band dark.
        packets = (self._bursts(spectrum / np.maximum(self.factor, 1e-30)) ** 2).sum(axis=1)
        bright = packets > 0.02 * packets.max()
        self.places, self.bands = self.places[bright], self.bands[bright]
        self.reference = self._bursts(spectrum)

    def rate_error(self, constants):
        rate, _ = replace(self.model, constants=constants).rate(self.field)
        return np.log(rate.sum() * self.model.step / -np.log1p(-self.ionization))

    def light_errors(self, constants):
        """ln of the amplitude in each band, and the difference of its shape over time."""
        model = replace(self.model, constants=constants)
        factor = self.factor * model.focusing(frequencies(model.count, model.step))
        own = self._bursts(rfft(model.respond(self.field).dipole[0]) * factor)
        sizes = np.linalg.norm([own, self.reference], axis=2)
        shapes = own / sizes[0, :, None] - self.reference / sizes[1, :, None]
        return np.append(2 * np.log(sizes[0] / sizes[1]), shapes)

    def _bursts(self, spectrum):
        return np.abs(ifft(spectrum[self.places] * self.bands, next_fast_len(self.bands.shape[1])))


def fit(by_gas, comparisons, errors, factor, shared, **options):
    """Vary one factor for each gas, and some constants that they share."""

    def constants(x):
        changes = dict(zip(shared, x[len(GASES) :], strict=True))
        return {
            element: each._replace(**changes, **{factor: own})
            for (element, each), own in zip(by_gas.items(), x, strict=False)
        }

    def all_errors(x):
        changed = constants(x)
        found = pool.map(lambda each: getattr(each, errors)(changed[each.element]), comparisons)
        return np.hstack(list(found))

    start = [getattr(START, name) for name in (*[factor] * len(GASES), *shared)]
    with ThreadPoolExecutor(2) as pool:
        found = least_squares(all_errors, start, bounds=(0, np.inf), diff_step=3e-3, **options)
    print(
        f"{factor}, {', '.join(shared)}: a cost of {found.cost:.4g} for {len(comparisons)} pulses"
    )
    return constants(found.x)


def rounded(values):
    return [float(f"{value:.4g}") for value in values]


def write_constants(by_gas, comparisons):
    shared = dict(zip(RATE + LIGHT, rounded(by_gas["Ar"][2:]), strict=True))
    gases = {}
    for element, constants in by_gas.items():
        own = [each for each in comparisons if each.case.element == element]
        compared = {
            "wavelength_nm": [each.case.nm for each in own],
            "peak_field": [np.abs(each.field).max() for each in own],
            "cutoff": [each.case.cutoff for each in own],
        }
        gases[element] = dict(zip(Constants._fields[:2], rounded(constants), strict=False))
        gases[element] |= {name: rounded([min(v), max(v)]) for name, v in compared.items()}
    write_rows(CALIBRATION_FILE, {"shared": shared, **gases})


def write_anisotropy():
    """Muller's argon has the Cooper minimum in the right place."""
    potentials = {element: ELEMENTS[element] for element in GASES} | {"Ar": MULLERS_ARGON}
    table = {name: cross_section(each, KINETIC).anisotropy for name, each in potentials.items()}
    table = {
        name: rounded(values) for name, values in ({"kinetic_energy": KINETIC} | table).items()
    }
    write_rows(cross_sections.ANISOTROPY_FILE, table)


def write_rows(path, table):
    rows = ",\n".join(f' "{name}": {json.dumps(row)}' for name, row in table.items())
    path.write_text(f"{{\n{rows}\n}}\n")


def main():
    write_anisotropy()
    comparisons = [Comparison(*each) for each in responses(fitted_cases()).items()]
    gases = [GasComparison(*each) for each in drawn()]
    ionizing = [each for each in comparisons if 2e-3 < each.ionization < 0.4]
    by_gas, robust = dict.fromkeys(GASES, START), {"loss": "soft_l1", "f_scale": 0.15}
    with one_blas_thread():
        by_gas = fit(by_gas, ionizing, "rate_error", "rate_factor", RATE, **robust)
        by_gas = fit(by_gas, gases + comparisons, "light_errors", "amplitude", LIGHT, ftol=1e-2)
    write_constants(by_gas, comparisons)
    print(f"wrote {CALIBRATION_FILE}")


if __name__ == "__main__":
    main()
