"""The limits on a gas, and what they bound in words."""

from hhgopt.config.schema import Config
from hhgopt.config.units import LABORATORY_UNITS
from hhgopt.objectives.limits import FieldLimit, Limit, ShareLimit, SizeLimit

# For each size: about the power of it by which the light grows, and its unit.
_SIZES = {
    "clipped": (0.4, ""),
    "gas_flow": (1.0, "mbar l/s"),
    "chamber_pressure": (1.0, "mbar"),
    "linewidth": (3.0, "meV"),
}


def limits_of(config: Config) -> list[Limit]:
    limits: list[Limit] = []
    if most := config.max_ionization:
        limits.append(ShareLimit("ionized_atoms", config.atom.ionized_atoms(most)))
    if most := config.limits.ionized_emitters:
        limits.append(ShareLimit("ionized_emitters", most))
    if most := config.limits.peak_field:
        limits.append(FieldLimit(most, 1.0))
    if most := config.limits.satellites:
        limits.append(ShareLimit("satellites", most, False))
    for name, (power, _) in _SIZES.items():
        if most := getattr(config.limits, name):
            limits.append(SizeLimit(name, most, power))
    return limits


def key_of(config: Config, name: str) -> str:
    """The key that sets the limit of this name. Two keys can bound the ionized atoms."""
    is_of_one_electron = (
        name == "ionized_atoms" and config.limits.ionization == config.max_ionization
    )
    return "limits.ionization" if is_of_one_electron else f"limits.{name}"


def past_a_limit(config: Config, limit: Limit, value: float) -> str:
    name = limit.name
    key = key_of(config, name)
    bound = in_words(name, limit.bound)
    allowed = f"{key} = {bound}" if key == f"limits.{name}" else f"the {bound} that {key} allows"
    return f"{name} = {in_words(name, value)}, past {allowed}"


def in_words(name: str, value: float) -> str:
    """A value of what the limit of this name bounds, with any unit."""
    unit = _SIZES[name][1] if name in _SIZES else ""
    rounded = float(f"{value / LABORATORY_UNITS[unit]:.3g}")
    return f"{rounded:g} {unit}".strip()
