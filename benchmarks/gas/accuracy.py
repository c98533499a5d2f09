"""The textbook gas against another program."""

import logging

import hhgopt
from benchmarks.gas.setups import REFERENCES
from benchmarks.harness import markdown


def described(setup, others):
    nm, fs, uj, um, mbar, length, position, harmonic = setup
    laser = f"{nm} nm, {fs} fs, {uj} µJ"
    for each in others.get("source__colours", ()):
        laser += f", {100 * each['share']:g} % as 2ω at {each['phase']} rad"
    gas = f"{others.get('gas__profile', 'cell')}, {mbar} mbar, {length} mm at {position:+} mm"
    return [laser, um, gas, harmonic]


def main():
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


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
