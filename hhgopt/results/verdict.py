"""Whether a result can be trusted, and if not, what to change."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hhgopt.config.schema import Config
from hhgopt.programs import program_of
from hhgopt.records import Group
from hhgopt.results.summary import CHECKS, attributes

_LEAST_LOSS = 0.01  # a smaller loss is compared as if it were this


class Comparison(NamedTuple):
    """What a check found of the light, in words."""

    outcome: str  # This follows the name of the quantity.
    fault: str | None  # This is None if the light passed.


def relative_comparison(config: Config, stages: Mapping[str, Group], check: str) -> Comparison:
    difference = stages["validate"].attrs[check]
    allowed = getattr(config.validation, check)
    outcome = f"differs by {100 * difference:+.2g} % (limit {100 * allowed:g} %)"
    fault = (
        f"{_checked_quantity(stages)} differs by {difference:.2e}, "
        f"more than validation.{check} = {allowed:g}"
    )
    return Comparison(outcome, None if abs(difference) <= allowed else fault)


def find_problems(config: Config, stages: Mapping[str, Group]) -> list[str]:
    problems = program_of(config).summary.problems(config, stages)
    checked = attributes(stages, "validate")
    for check in CHECKS:
        if check in checked and (faults := _faults(config, stages, check)):
            remedy = checked.get(f"{check}_remedy", "`hhgopt validate` says what to change")
            name = check.removesuffix("_check").replace("_", "-")
            problems.append(f"the {name} check failed: {', and '.join(faults)}. {remedy}")
    return problems


def check_rows(config: Config, stages: Mapping[str, Group]) -> Iterator[tuple[str, str]]:
    """The name and the verdict of each check that was made."""
    checked = attributes(stages, "validate")
    for check in CHECKS:
        if check in checked:
            verdict = "FAILED" if _faults(config, stages, check) else "passed"
            outcome = program_of(config).summary.compare(config, stages, check).outcome
            yield check.replace("_", " "), f"{verdict}: {_checked_quantity(stages)} {outcome}"


def _checked_quantity(stages: Mapping[str, Group]) -> str:
    return str(stages["validate"].attrs.get("quantity", "J_max"))


def _faults(config: Config, stages: Mapping[str, Group], check: str) -> list[str]:
    """How a check that was made has failed."""
    checked = stages["validate"].attrs
    pulse = stages["optimize"].attrs
    allowed = getattr(config.validation, check)
    fault = program_of(config).summary.compare(config, stages, check).fault
    faults = [fault] if fault else []
    # Format 2 checked J_max for a burst too, and its energy beside that.
    energy = checked.get(f"{check}_burst_energy")
    if energy and abs(pulse["value"] / energy - 1) > allowed:
        faults.append(f"the burst's energy goes from {pulse['value']:.4g} to {energy:.4g}")
    for name in ("ionization", "survival", "satellites"):
        if (other := checked.get(f"{check}_{name}")) is not None:
            loss = max(_LEAST_LOSS, 1 - other if name == "survival" else other)
            if abs(pulse[name] - other) > config.validation.ionization * loss:
                faults.append(
                    f"the {name} goes from {pulse[name]:.4g} to {other:.4g}, further than "
                    f"validation.ionization = {config.validation.ionization:g} allows"
                )
    return faults
