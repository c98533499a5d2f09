"""The figures of one atom that the commands draw."""

from collections.abc import Mapping, Sequence
from typing import Any

from hhgopt.one_atom.report.sheet import sheet_figure
from hhgopt.one_atom.report.spectrum import spectrum_figure

__all__ = ["sheet_figure", "spectrum_figure", "sweep_panels"]


def sweep_panels(summaries: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    return {
        "J": "$J$ (a.u.)",
        "J_max": r"$J_\mathrm{max}$ (a.u.)",
        "gain_over_ordinary": "gain over ordinary",
        "ionization": "ionization",
    }
