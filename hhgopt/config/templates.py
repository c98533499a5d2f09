"""Short configs to start from."""

_PAPER = """\
# The paper's problem: a free pulse for a model atom in one dimension. Numbers are in atomic units.
# `hhgopt init` without --template writes every key.

[source]
frequency = 0.06                  # 759 nm
width = 0.01

[target]
harmonic = 13

[search]
starts = 60                       # climbs from this many pulses; 1 is the paper's procedure
"""

_LABORATORY = """\
# A mask for a pulse shaper, for one harmonic of a real atom.
# `hhgopt init` without --template writes every key.

[atom]
element = "Ar"                    # H, He, Ne, Ar, Kr or Xe
dimensions = 3

[source]
frequency = "800 nm"              # or, for these two, your spectrometer's file = "spectrum.txt"
fwhm = "200 nm"
peak_intensity = "3e14 W/cm^2"    # in the focus, when compressed and with the mask open

[target]
harmonic = 21
fwhm = "0.3 eV"

[shaper]
kind = "amplitude-phase"          # or "phase"
pixels = 640

[time]
duration = "30 fs"                # the window that the shaped pulse may fill

[limits]
ionization = "5 %"

[search]
starts = 32                       # climbs from this many masks; raise it later, and the run goes on
"""

TEMPLATES = {"paper": _PAPER, "laboratory": _LABORATORY}
