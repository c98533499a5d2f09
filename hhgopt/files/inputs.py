"""The files that a config or a command names, read once and kept in the result."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

from hhgopt.config import ceilings
from hhgopt.config.text import read_file


@dataclass(frozen=True)
class InputFile:
    name: str  # as given, with any ":variable" or ":names, of, columns"
    content: bytes

    @classmethod
    def read(cls, name: str) -> "InputFile":
        return cls(name, read_file(Path(split_name(name)[0]), ceilings.INPUT_BYTES))

    @property
    def path(self) -> str:
        return split_name(self.name)[0]

    @property
    def labels(self) -> list[str]:
        """What follows the colon: the user's names for columns or variables."""
        given = split_name(self.name)[1]
        return [label.strip() for label in given.split(",")] if given else []

    @property
    def digest(self) -> str:
        labels = split_name(self.name)[1].lower().encode(errors="replace")
        return hashlib.sha256(labels + b":" + self.content).hexdigest()[:16]


def split_name(name: str) -> tuple[str, str]:
    """A drive's colon is followed by a slash, and a file's own by no list."""
    match = re.fullmatch(
        r"(?is)(.*\.(?:mat|np[yz])):(\w[^:\\]*)|(.{2,}):([^:\\/][^:\\]*(?:,[^:\\]*|\)))", name
    )
    if match is None or os.path.isfile(name):  # noqa: PTH113  (never raises)
        return name, ""
    return match[1] or match[3], match[2] or match[4]
