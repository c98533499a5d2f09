"""The paper's reference pulses: a plain wave at ω₀, made to fit the band and the window."""

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.one_atom.controls.field_space import FieldSpace
from hhgopt.signals.cosine import dct1
from hhgopt.signals.spectra import fluence


def reference_spectra(space: FieldSpace, frequency: float, field: Vector) -> dict[str, Vector]:
    """C⁻¹{f_ε C[sin ω₀(t - T/2)]}, constrained, with the fluence and with the peak of `field`."""
    time = space.time
    wave = np.sin(frequency * (time.t - time.duration / 2))
    shape = space.constrain(space.filter * dct1(time, wave)[space.indices])
    return {
        "same_fluence": shape * np.sqrt(fluence(time, field) / fluence(time, space.field(shape))),
        "same_peak": shape * (np.abs(field).max() / space.peak(shape)),
    }
