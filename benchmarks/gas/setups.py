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
        "focus.waist": f"{um} um",
        "gas.pressure": f"{mbar} mbar",
        "gas.length": f"{length} mm",
        "gas.position": f"{position} mm",
        "target.harmonic": harmonic,
    }
    settings |= {key.replace("__", "."): value for key, value in others.items()}
    return hhgopt.load_config(None, {k: v for k, v in settings.items() if v is not None})


def colour(share, phase, order=2):
    return {"source__colours": [{"order": order, "share": share, "phase": phase}]}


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
