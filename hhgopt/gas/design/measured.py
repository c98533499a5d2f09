"""The best point that a laboratory has measured, over which a design states its gain.

Its file holds that whole set-up, so a design with another laser or gas is still compared with it.
"""

import base64
import json
from collections.abc import Mapping
from dataclasses import replace

from hhgopt.config.loader import build_config
from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.gas.problem import GasProblem, make_gas_problem

_OF_THE_TABLE = ("clipped", "gas_flow", "chamber_pressure")


def measured_file(config: Config, inputs: Mapping[str, InputFile]) -> InputFile:
    files = {
        key: [file.name, base64.b64encode(file.content).decode()]
        for key, file in inputs.items()
        if not key.startswith("data.")
    }
    text = json.dumps({"config": config.resolved(), "files": files}, indent=1)
    return InputFile("measured.json", text.encode())


def measured_problem(file: InputFile, design: GasProblem) -> GasProblem:
    """Its light is counted as the design's is, and it is held to the design's limits."""
    try:
        stored = json.loads(file.content)
        config = build_config(stored["config"], file.path)
        files = stored["files"].items()
        inputs = {key: InputFile(name, base64.b64decode(text)) for key, (name, text) in files}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"calibration.best_measured: {file.path} is not what the export of a fit writes"
        ) from None
    problem = make_gas_problem(config, inputs)
    shared = {
        name: getattr(design.config, name) for name in ("target", "calibration", "robustness")
    }
    unknown = dict.fromkeys(name for name in _OF_THE_TABLE if name not in problem.table_measures)
    shared["limits"] = design.config.limits.model_copy(update=unknown)
    return replace(problem.with_values(shared), bands=design.bands)
