"""Laser pulses for high-harmonic generation, designed by quantum optimal control.

The names in `__all__` are the public interface; docs/reference/python.md describes them. They are
loaded on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hhgopt.errors import HhgoptError, InputError, RunError
from hhgopt.version import __version__

if TYPE_CHECKING:
    from hhgopt.config.loader import load_config
    from hhgopt.config.schema import Config
    from hhgopt.one_atom.focusing import Focus, focus
    from hhgopt.one_atom.sensitivity import Sensitivity, sensitivity
    from hhgopt.results.result import Result, load_result
    from hhgopt.runs.execution.progress import Progress
    from hhgopt.runs.exporting import export
    from hhgopt.runs.own_optimizer import Objective, objective
    from hhgopt.runs.running import fit, run, simulate
    from hhgopt.runs.sweeping import sweep
    from hhgopt.runs.validating import validate

__all__ = [
    "Config",
    "Focus",
    "HhgoptError",
    "InputError",
    "Objective",
    "Progress",
    "Result",
    "RunError",
    "Sensitivity",
    "__version__",
    "export",
    "fit",
    "focus",
    "load_config",
    "load_result",
    "objective",
    "run",
    "sensitivity",
    "simulate",
    "sweep",
    "validate",
]

_MODULES = {
    "config.loader": ("load_config",),
    "config.schema": ("Config",),
    "runs.exporting": ("export",),
    "runs.execution.progress": ("Progress",),
    "runs.own_optimizer": ("Objective", "objective"),
    "one_atom.focusing": ("Focus", "focus"),
    "runs.running": ("fit", "run", "simulate"),
    "runs.sweeping": ("sweep",),
    "runs.validating": ("validate",),
    "one_atom.sensitivity": ("Sensitivity", "sensitivity"),
    "results.result": ("Result", "load_result"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"hhgopt.{module}"), name)
    raise AttributeError(f"module 'hhgopt' has no attribute {name!r}")
