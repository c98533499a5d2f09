"""A gas's guess.file is a mask that stays as it is, or an earlier design to start from."""

from collections.abc import Mapping

from hhgopt.files.inputs import InputFile


def design_file(inputs: Mapping[str, InputFile]) -> InputFile | None:
    """An earlier design is kept as JSON."""
    file = inputs.get("guess.file")
    return file if file and file.content.startswith(b'{"values"') else None


def mask_file(inputs: Mapping[str, InputFile]) -> InputFile | None:
    return inputs.get("pulse") or (None if design_file(inputs) else inputs.get("guess.file"))
