"""The defaults that differ for a gas, and that follow from its other settings."""

from hhgopt.config.schema import Config
from hhgopt.config.units import LABORATORY_UNITS
from hhgopt.gas.atom_choice import with_its_atom

_THRESHOLDS = {"doubled_grid": 0.05, "finer_grid": 0.05, "finer_step": 0.05}
_SIZES = {"width", "fwhm"}


def with_gas_defaults(config: Config, fundamental: float) -> Config:
    defaults: dict[str, object] = {f"validation.{key}": most for key, most in _THRESHOLDS.items()}
    given = config.target.model_fields_set
    gaussian = "shape" in given and config.target.shape == "gaussian"
    if given.isdisjoint({*_SIZES, "min_energy"}) and not gaussian:
        defaults |= {"target.shape": "rectangular", "target.fwhm": 2 * fundamental}
        # A band with a width of its own is a Gaussian, as a target with one is.
        for place, band in enumerate(config.target.bands or ()):
            if band.model_fields_set & _SIZES and "shape" not in given | band.model_fields_set:
                defaults[f"target.bands.{place}.shape"] = "gaussian"
    if not config.max_ionization:
        defaults["limits.ionized_emitters"] = 0.3
    if config.gas and config.gas.flows:
        defaults["limits.clipped"] = 0.01
    if config.chamber and config.chamber.pumping_speed:
        defaults["limits.chamber_pressure"] = 5e-3 * LABORATORY_UNITS["mbar"]
    return with_its_atom(config.with_defaults(defaults), fundamental)
