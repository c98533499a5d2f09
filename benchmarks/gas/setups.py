"""Set-ups with known answers, from an independent program of the textbook model."""

from typing import NamedTuple

import hhgopt


def config(element, nm, fs, uj, um, mbar, length, position, harmonic, **others):
    """The length and the position are in mm. In `others`, __ stands for the dot of a key, and a
    key whose value is None is left out."""
    settings = {
        "atom.element": element,
        "source.frequency": f"{nm} nm",
        "source.duration": f"{fs} fs",
        "source.energy": f"{uj} uJ",
        "source.carrier_envelope_phase": 0,
        "focus.waist": um and f"{um} um",
        "gas.pressure": mbar and f"{mbar} mbar",
        "gas.length": length and f"{length} mm",
        "gas.position": f"{position} mm",
        "target.harmonic": harmonic,
    }
    settings |= {key.replace("__", "."): value for key, value in others.items()}
    return hhgopt.load_config(None, {k: v for k, v in settings.items() if v is not None})


def colour(share, phase, order=2):
    return {"source__colours": [{"order": order, "share": share, "phase": phase}]}


def lens(cm, mm, **others):
    return {"focus__focal_length": f"{cm} cm", "focus__beam_diameter": f"{mm} mm", **others}


def nozzle(bar, um, height):
    return {
        "gas__profile": "nozzle",
        "gas__backing_pressure": f"{bar} bar",
        "gas__nozzle": f"{um} um",
        "gas__height": f"{height} um",
    }


class Reference(NamedTuple):
    setup: tuple
    others: dict
    light: dict  # by harmonic: the efficiency, and the divergence in mrad
    ionized: float

    def config(self, harmonic, **others):
        return config(*self.setup, harmonic, **{"atom__corrections": False} | self.others | others)


REFERENCES = [
    Reference(
        ("Ar", 800, 5, 60, 45, 40, 5, -4), {}, {21: (6.23e-8, 1.62), 29: (1.516e-7, 1.79)}, 0.079
    ),
    Reference(
        ("Ar", 800, 30, 400, 60, 30, 6, -7), {}, {21: (1.043e-8, 2.31), 25: (3.87e-8, 1.66)}, 0.06
    ),
    Reference(
        ("Ne", 800, 6, 150, 50, 200, 2, 0), {}, {45: (3.4e-9, 3.35), 59: (1.684e-9, 2.51)}, 0.021
    ),
    Reference(
        ("Ar", 1030, 35, 50, 22, 500, 0.3, 0),
        {"gas__profile": "jet"},
        {27: (2.79e-10, 4.87), 31: (5.8e-10, 5.71)},
        0.074,
    ),
    Reference(
        ("Ar", 800, 12, 150, 55, 30, 4, -5),
        colour(0.15, 1),
        {21: (1.468e-7, 1.49), 22: (1.584e-7, 1.83)},
        0.175,
    ),
]


def _argon(uj=250):
    return "Ar", 800, 20, uj, None, 30, 5, -6


# These have a lens, and their `light` has the efficiency alone.
TABLES = [
    Reference(_argon(), lens(60, 6), {21: 1.783e-8, 25: 5.48e-8}, 0.097),
    Reference(_argon(400), lens(60, 6, focus__iris="7 mm"), {21: 1.004e-8, 25: 3.13e-8}, 0.208),
    Reference(_argon(), lens(60, 6, focus__aberration=0.25), {21: 1.496e-8, 25: 5.51e-8}, 0.135),
    Reference(_argon(), lens(60, 6, focus__aberration=-0.25), {21: 1.421e-8, 25: 5.78e-8}, 0.066),
    Reference(_argon(), lens(60, 6, gas__hole="400 um"), {21: 1.712e-8, 25: 5.59e-8}, 0.22),
    Reference(
        ("Ar", 1030, 25, 36, None, None, None, 0),
        lens(15, 4.5) | nozzle(3, 150, 150),
        {27: 3.09e-10, 31: 6.90e-10},
        0.065,
    ),
]
