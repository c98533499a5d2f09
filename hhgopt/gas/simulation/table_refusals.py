"""Lenses, holes, pumps and optics with which a set-up cannot work."""

import numpy as np

from hhgopt.config.units import HARTREE_IN_EV, LABORATORY_UNITS
from hhgopt.errors import InputError
from hhgopt.gas.limits import in_words
from hhgopt.gas.model.parts.lens import LensBeam
from hhgopt.gas.model.parts.materials import material
from hhgopt.gas.problem import GasProblem

_MM = LABORATORY_UNITS["mm"]
_UM = LABORATORY_UNITS["µm"]
_MOST_CLIPPED = np.exp(-2)  # A hole is then narrower than a Gaussian beam.
_HIGHEST_CHAMBER = 0.5 * LABORATORY_UNITS["mbar"]  # A turbomolecular pump stalls well before this.
_OPAQUE = 1e-4
_FADED = 0.02  # An efficiency that ends under this share of its peak is taken to be 0 beyond.


def check_optics(problem: GasProblem) -> None:
    """Check the materials and the files, which no range changes."""
    low = min(band.centre - band.reach for band in problem.wanted.bands)
    for place, optic in enumerate(problem.config.beamline or ()):
        key = f"beamline.{place}"
        if typed := optic.filter or optic.mirror:
            try:
                solid = material(typed)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
            if optic.oxide and not solid.oxide:
                raise InputError(
                    f"{key}.oxide: no oxide of {solid.formula} is known; leave it out, and give "
                    "any coating as a filter of its own"
                )
            continue
        table = problem.efficiencies[place]
        first, last = table.omega[[0, -1]]
        is_cut = table.values[[0, -1]] > _FADED * table.values.max()
        is_beyond = np.array([low < first * (1 - 1e-6), problem.photon > last * (1 + 1e-6)])
        if (is_cut & is_beyond).any() or problem.photon < first or low > last:
            given, wanted = (
                f"{start * HARTREE_IN_EV:.4g} to {end * HARTREE_IN_EV:.4g} eV"
                for start, end in ((first, last), (low, problem.photon))
            )
            raise InputError(
                f"{key}.file = {optic.file} covers {given}, but the target is {wanted}; extend the "
                "table, or narrow the target"
            )


def check_table(problem: GasProblem) -> None:
    _check_lens(problem)
    measures = problem.table_measures
    limits = problem.config.limits
    if (clipped := measures.get("clipped", 0)) > max(_MOST_CLIPPED, limits.clipped or 0):
        raise InputError(_why_clipped(problem, clipped))
    pressure = measures.get("chamber_pressure", 0)
    if limits.chamber_pressure and pressure > max(_HIGHEST_CHAMBER, limits.chamber_pressure):
        raise InputError(
            f"the pump cannot cope: a flow of {in_words('gas_flow', measures['gas_flow'])} would "
            f"fill the chamber to {in_words('chamber_pressure', pressure)}. Raise "
            "chamber.pumping_speed, or let in less gas"
        )
    for band in problem.wanted.bands:
        omega = band.centre + band.reach * np.linspace(-1, 1, 200)
        factors = problem.setup.beamline.factors(omega)
        passed = {name: float(np.abs(factor).max() ** 2) for name, factor in factors}
        if min(passed.values(), default=1) >= _OPAQUE:
            return
    name = min(passed, key=passed.__getitem__)
    raise InputError(
        f"the beamline is opaque to the target: near {band.centre * HARTREE_IN_EV:.3g} eV, at most "
        f"{passed[name]:.1g} of it passes {name}"
    )


def _check_lens(problem: GasProblem) -> None:
    setup = problem.setup
    beam = setup.beam
    if not isinstance(beam, LensBeam):
        return
    assert beam.settings.focal_length
    if beam.focusing < 1:
        raise InputError(
            "the beam is so narrow that it spreads faster than the lens can focus it; check "
            "focus.beam_diameter and focus.iris, or shorten focus.focal_length"
        )
    entrance = setup.profile.middle - setup.profile.effective_length / 2
    if entrance < -0.9 * beam.settings.focal_length:
        raise InputError(
            f"the gas begins {-entrance / _MM:.3g} mm before the focus, which is at the lens or "
            "before it; gas.position is counted from the focus"
        )


def _why_clipped(problem: GasProblem, clipped: float) -> str:
    setup = problem.setup
    gas = setup.density.settings
    beam = setup.beam
    places = setup.density.obstacles
    radius = np.hypot(beam.waist, beam.divergence * (places - beam.spot.position)).max() / _UM
    if gas.hole:
        return (
            f"gas.hole = {gas.hole / _UM:.3g} µm is too narrow for the beam, which is about "
            f"{2 * radius:.3g} µm across at the wall: {clipped:.0%} of the laser would hit its rim"
        )
    assert gas.height
    return (
        f"the laser hits the nozzle with {clipped:.0%} of its energy, as gas.height = "
        f"{gas.height / _UM:.3g} µm and the beam's radius there is about {radius:.3g} µm"
    )
