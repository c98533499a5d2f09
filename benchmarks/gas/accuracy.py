"""The textbook gas against another program, and the fast atom against the 3D one in a gas."""

import logging
import sys

import hhgopt
from benchmarks.gas.setups import REFERENCES, colour, config
from benchmarks.harness import markdown, print_row

FEW_CYCLES = {"source__gdd": "1.2 fs^2", "source__carrier_envelope_phase": 1.365}
ARGON = [
    ((800, 4.7, 60, 45, 39, 5.75, -4.9, 21), FEW_CYCLES),
    ((800, 12, 150, 30, 86, 3.4, -4.1, 21), {}),
    ((800, 27, 400, 42, 57, 8.9, -7.2, 23), {}),
    ((800, 5, 60, 45, 40, 5, -4, 29), {}),
    ((800, 30, 400, 60, 30, 6, -7, 17), {}),
    ((800, 8, 25, 30, 200, 0.5, 0.5, 19), {"gas__profile": "jet"}),
    ((1030, 15, 90, 45, 60, 2, -2, 27), {}),
    ((800, 12, 150, 55, 30, 4, -5, 21), colour(0.15, 1)),
    ((800, 12, 120, 55, 30, 4, -5, 22), colour(0.15, 2.5)),
    ((800, 6, 35, 45, 40, 3, -2, 24), colour(0.08, 0)),
]
# Near a design that the search found, where it profits from the fast atom's errors.
KRYPTON = ("Kr", (1024, 25, 120, 30, 630, 0.6, -3.3, 21), {"gas__profile": "jet"})


def described(setup, others):
    nm, fs, uj, um, mbar, length, position, harmonic = setup
    laser = f"{nm} nm, {fs} fs, {uj} µJ"
    for each in others.get("source__colours", ()):
        laser += f", {100 * each['share']:g} % as 2ω at {each['phase']} rad"
    gas = f"{others.get('gas__profile', 'cell')}, {mbar} mbar, {length} mm at {position:+} mm"
    return [laser, um, gas, harmonic]


def textbook():
    rows = []
    for reference in REFERENCES:
        for harmonic, (efficiency, divergence) in reference.light.items():
            found = hhgopt.simulate(reference.config(harmonic)).summary
            known = {
                "efficiency": efficiency,
                "divergence_mrad": divergence,
                "ionized_atoms": reference.ionized,
            }
            ratios = [f"{found[name] / value:.3f}" for name, value in known.items()]
            laser, *rest = described((*reference.setup[1:], harmonic), reference.others)
            rows.append([f"{reference.setup[0]}, {laser}", *rest, *ratios])
    header = ["Laser", "Waist (µm)", "Gas", "Harmonic", "Efficiency", "Divergence", "Ionized"]
    print(markdown(header, rows))


def in_3d():
    header = ["Laser", "Waist (µm)", "Gas", "Harmonic", "Efficiency", "Fast atom over 3D"]
    print(markdown(header, []), end="")
    for element, setup, others in [*(("Ar", *each) for each in ARGON), KRYPTON]:
        found = hhgopt.validate(
            hhgopt.simulate(config(element, *setup, **others)), ["cross_check"]
        ).summary
        cells = [
            *described(setup, others),
            f"{found['efficiency']:.1e}",
            f"{1 + found['cross_check']:.2f}",
        ]
        print_row(*cells)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name in sys.argv[1:] or ("textbook", "in_3d"):
        {"textbook": textbook, "in_3d": in_3d}[name]()
