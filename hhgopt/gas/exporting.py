"""Writing the set-up of a gas's result as a config."""

from pathlib import Path

import numpy as np

from hhgopt.config.loader import named_files
from hhgopt.config.writing import config_text
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.shapers.masks import PixelMask, mask_text
from hhgopt.files.writing import check_writable, write_atomically
from hhgopt.gas.defaults import with_gas_defaults
from hhgopt.gas.guess_files import mask_file
from hhgopt.gas.problem import GasProblem

_HEADER = """\
# A set-up for `hhgopt simulate`. `hhgopt export --config` wrote it, and may write over it.

"""


def write_config(
    problem: GasProblem, inputs: dict[str, InputFile], path: Path, problems: list[str]
) -> list[Path]:
    """The files that it needs are written beside it, and returned."""
    config = problem.config
    files = {key: file for key, file in inputs.items() if key != "guess.file"}
    tables = config.resolved()
    for name in ("search", "optimizer", "guess", "robustness"):
        tables.pop(name)
    tables.pop("spectrometer", None)
    tables["source"].setdefault("carrier_envelope_phase", 0.0)
    if config.source.random_phase and "robustness.phase_samples" in config.given():
        tables["robustness"] = {"phase_samples": config.robustness.phase_samples}
    if problem.laser.masks_follow_the_compressor and (given := mask_file(inputs)):
        files["guess.file"] = given
    elif isinstance(problem.mask, PixelMask):
        mask = mask_text(problem.mask, float(np.ptp(problem.pulse.t)))
        files["guess.file"] = InputFile("mask.csv", mask.encode())
        tables.pop("shaper", None)  # the mask is dark beyond its range
    check_writable(path)
    if path.exists() and not path.read_bytes().startswith(_HEADER.encode()):
        raise InputError(f"{path} exists already, and is no exported config; give another name")
    written: dict[Path, bytes] = {}
    places = {key: (table, last) for key, table, last in named_files(tables)}
    if "guess.file" in files:
        places["guess.file"] = tables.setdefault("guess", {}), "file"
    for key, (table, last) in places.items():
        file = files[key]
        ending = (
            key.rpartition(".")[0]
            .replace("guess", "mask")
            .replace("calibration", "measured")
            .replace(".", "-")
        )
        beside = path.with_name(f"{path.stem}-{ending}{Path(file.path).suffix}")
        check_writable(beside)
        is_from_an_export = path.exists() and beside.name.encode() in path.read_bytes()
        if beside.exists() and not is_from_an_export and beside.read_bytes() != file.content:
            raise InputError(f"{path} needs {beside}, which exists already; give another name")
        table[last] = beside.name + file.name.removeprefix(file.path)
        written[beside] = file.content
    for beside, content in written.items():
        write_atomically(beside, content)
    text = config_text(tables, lambda each: with_gas_defaults(each, problem.source.fundamental))
    doubts = "".join(f"# NOT TRUSTWORTHY: {each}\n\n" for each in problems)
    write_atomically(path, (_HEADER + doubts + text).encode())
    return list(written)
