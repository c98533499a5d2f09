"""Whether a result can be trusted, and if not, what to change."""

from collections.abc import Mapping

from hhgopt.config.schema import Config
from hhgopt.records import Group
from hhgopt.results.summary import CHECKS

_LEAST_LOSS = 0.01  # a smaller loss is compared as if it were this


def checked_quantity(stages: Mapping[str, Group]) -> str:
    return str(stages["validate"].attrs.get("quantity", "J_max"))


def faults(config: Config, stages: Mapping[str, Group], check: str) -> list[str]:
    """How a check that was made has failed."""
    found, checked, own = [], stages["validate"].attrs, stages["optimize"].attrs
    allowed, ratio = getattr(config.validation, check), 1 + checked[check]
    if config.gas and check == "cross_check":  # of two models, so a half is as bad as twice
        if not 1 / (1 + allowed) <= ratio <= 1 + allowed:
            found.append(
                f"the two atoms' light differs by more than the factor of {1 + allowed:g} that "
                f"validation.{check} allows. By the other atom, the count is about "
                f"{own['photons_per_shot'] / ratio:.1e} photons a shot"
            )
    elif not abs(checked[check]) <= allowed:
        found.append(
            f"{checked_quantity(stages)} differs by {checked[check]:.2e}, "
            f"more than validation.{check} = {allowed:g}"
        )
    # Format 2 checked J_max for a burst too, and its energy beside that.
    if (value := checked.get(f"{check}_burst_energy")) and abs(own["value"] / value - 1) > allowed:
        found.append(f"the burst's energy goes from {own['value']:.4g} to {value:.4g}")
    for name in ("ionization", "survival", "satellites"):
        if (other := checked.get(f"{check}_{name}")) is not None:
            loss = max(_LEAST_LOSS, 1 - other if name == "survival" else other)
            if abs(own[name] - other) > config.validation.ionization * loss:
                found.append(
                    f"the {name} goes from {own[name]:.4g} to {other:.4g}, further than "
                    f"validation.ionization = {config.validation.ionization:g} allows"
                )
    return found


def find_problems(config: Config, stages: Mapping[str, Group]) -> list[str]:
    problems = []
    pulse = stages["optimize"].attrs if "optimize" in stages else {}
    survival = pulse.get("ensemble_survival", pulse.get("survival", 1.0))
    limit = config.min_survival
    if pulse.get("stop") == "collapsed":
        problems.append(
            "the pulse collapsed to zero field, where J = 0: the guess emits too little to pay "
            "for itself. Raise guess.peak_field, lower penalty.alpha, or set "
            "optimizer.preparation_iterations or search.starts"
        )
    elif pulse.get("complete") and pulse.get("stop") != "simulated" and survival < limit:
        problems.append(
            f"the ionization limit is broken: the survival is {survival:.4f}, under "
            f"penalty.ionization.min_survival = {limit:g}. Set limits.ionization, set "
            "search.starts above 1, or raise penalty.ionization.strength"
        )
    if missed := pulse.get("missed"):
        sought = "set-up" if config.gas else "pulse"
        problems.append(f"no {sought} was found within the limits: the nearest has {missed}")
    differences = stages["validate"].attrs if "validate" in stages else {}
    for check in CHECKS:
        if check in differences and (failed := faults(config, stages, check)):
            remedy = differences.get(f"{check}_remedy", "`hhgopt validate` says what to change")
            name = check.removesuffix("_check").replace("_", "-")
            problems.append(f"the {name} check failed: {', and '.join(failed)}. {remedy}")
    return problems
