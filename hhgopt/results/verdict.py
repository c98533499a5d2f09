"""Whether a result can be trusted, and if not, what to change."""

from collections.abc import Mapping

from hhgopt.config.schema import Config
from hhgopt.records import Group
from hhgopt.results.summary import CHECKS


def passes(config: Config, check: str, difference: float) -> bool:
    return bool(abs(difference) <= getattr(config.validation, check))


def find_problems(config: Config, stages: Mapping[str, Group]) -> list[str]:
    problems = []
    pulse = stages["optimize"].attrs if "optimize" in stages else {}
    survival = pulse.get("ensemble_survival", pulse.get("survival", 1.0))
    limit = config.penalty.ionization.min_survival
    if pulse.get("stop") == "collapsed":
        problems.append(
            "the pulse collapsed to zero field, where J = 0: the guess emits too little to pay "
            "for itself. Raise guess.peak_field, lower penalty.alpha, or set "
            "optimizer.preparation_iterations or search.starts"
        )
    elif pulse.get("complete") and pulse.get("stop") != "simulated" and survival < limit:
        problems.append(
            f"the ionization limit is broken: the survival is {survival:.4f}, under "
            f"penalty.ionization.min_survival = {limit:g}. Set search.starts above 1, which "
            "enforces the limit, raise penalty.ionization.strength, or lower "
            "optimizer.line_search.max_field"
        )
    differences = stages["validate"].attrs if "validate" in stages else {}
    for check in CHECKS:
        if check in differences and not passes(config, check, differences[check]):
            remedy = differences.get(f"{check}_remedy", "`hhgopt validate` says what to change")
            problems.append(
                f"the {check.replace('_', '-')} check failed: J_max differs by "
                f"{differences[check]:.2e}, more than validation.{check} = "
                f"{getattr(config.validation, check):g}. {remedy}"
            )
    return problems
