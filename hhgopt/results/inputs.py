"""Reading the files that a run takes in. One of them may be an earlier result."""

from pathlib import Path

from hhgopt.config.loader import named_files
from hhgopt.config.schema import Config
from hhgopt.errors import InputError
from hhgopt.files.exports import samples_text
from hhgopt.files.inputs import InputFile
from hhgopt.files.shapers.devices import read_dazzler
from hhgopt.results.hdf5 import SIGNATURE
from hhgopt.results.result import load_result


def read_inputs(config: Config, pulse: InputFile | None = None) -> dict[str, InputFile]:
    """The files that the config names, by their keys. A pulse takes the place of guess.file."""
    names = {key: table[last] for key, table, last in named_files(config.resolved())}
    if pulse is None:
        return {key: read_input(name, key) for key, name in names.items()}
    inputs = {key: read_input(name, key) for key, name in names.items() if key != "guess.file"}
    return inputs | {"pulse": pulse}


def is_a_result(name: str) -> bool:
    try:
        with Path(name).open("rb") as file:
            return file.read(len(SIGNATURE)) == SIGNATURE
    except OSError:  # The name may have a list of columns after it.
        return False


def read_input(name: str, key: str) -> InputFile:
    """Of an earlier result, only the pulse is taken. A Dazzler's two files become one mask."""
    try:
        if key in ("guess.file", "pulse") and (tables := read_dazzler(name)):
            return tables
        file = InputFile.read(name)
        if file.content.startswith(SIGNATURE) and key in ("guess.file", "pulse"):
            result = load_result(Path(name))
            return InputFile(name, samples_text(result.time, result.field).encode())
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return file
