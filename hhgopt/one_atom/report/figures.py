"""The figures of one atom that the commands draw."""

from hhgopt.one_atom.report.sheet import sheet_figure
from hhgopt.one_atom.report.spectrum import spectrum_figure

__all__ = ["SWEEP_PANELS", "sheet_figure", "spectrum_figure"]

SWEEP_PANELS = {
    "J": "$J$ (a.u.)",
    "J_max": r"$J_\mathrm{max}$ (a.u.)",
    "gain_over_ordinary": "gain over ordinary",
    "ionization": "ionization",
}
