"""The scans of `validate --sensitivity` and `--focus` as text."""

import math

from hhgopt.one_atom.focusing import Focus
from hhgopt.one_atom.sensitivity import Sensitivity
from hhgopt.terminal import print_table


def print_sensitivity(scan: Sensitivity) -> None:
    def cells(error: str, label: str, place: int) -> list[str]:
        own, *shares = scan.curves(error).values()
        nominal = own[own.size // 2]
        kept = f"{own[place] / nominal:.1%}" if nominal else "undefined"
        return [label, f"{own[place]:.4e}", kept, *(f"{share[place]:.4f}" for share in shares)]

    rows = [
        cells("amplitude", f"{scan.amplitude_errors[i]:+.1%}", i)
        + cells("phase", f"{scan.phase_errors[i]:+.2f} rad", i)
        for i in range(0, scan.amplitude_errors.size, 4)
    ]
    first, *others = scan.curves("phase")
    measured = [first, "share left", *others]
    print_table(["amplitude error", *measured, "phase error", *measured], rows)


def print_focus(focus: Focus) -> None:
    def gain(value: float) -> str:
        return f"{value:.3g} times the best ordinary pulse" if math.isfinite(value) else "undefined"

    rings = f"{focus.radius.size}; half as many change the sums by up to {focus.settled_to:.1%}"
    print_table(
        None,
        [
            ("gain for one atom", gain(focus.gain_single_atom)),
            ("gain in all the light", gain(focus.gain_total)),
            ("gain on the axis", gain(focus.gain_on_axis)),
            ("rings", rings),
        ],
    )
