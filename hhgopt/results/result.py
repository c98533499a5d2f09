"""A result: the config, the inputs and the stages, as in docs/reference/result-file.md."""

import dataclasses
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgopt.arrays import Matrix, Vector
from hhgopt.config.loader import build_config
from hhgopt.config.schema import Config
from hhgopt.config.text import PathName
from hhgopt.errors import DamagedFileError, InputError
from hhgopt.files.inputs import InputFile
from hhgopt.files.writing import write_atomically
from hhgopt.programs import program_of
from hhgopt.records import Group
from hhgopt.results.hdf5 import read_tree, to_bytes
from hhgopt.results.layout import check_stage
from hhgopt.results.migrations import migrate
from hhgopt.results.summary import summarize
from hhgopt.results.verdict import find_problems
from hhgopt.version import __version__
from hhgopt.warning import collected

FORMAT_VERSION = 4
_STAGES = ("optimize", "validate", "spectra")  # the atom's own come before these


class Spectrum(NamedTuple):
    """The photons of one shot in each eV, as they leave the gas and as they are delivered."""

    energy_ev: Vector
    photons_per_ev: Vector
    delivered_per_ev: Vector


class FarField(NamedTuple):
    """The photons that leave the gas in each eV and mrad², by energy and angle."""

    energy_ev: Vector
    angle_mrad: Vector
    photons: Matrix


@dataclass(repr=False)
class Result:
    """What a run found. docs/reference/python.md lists what is public."""

    config: Config
    inputs: dict[str, InputFile]  # by the key that named the file, or "pulse"
    stages: dict[str, Group]
    path: Path | None = None
    former_defaults: bool = False  # it was begun by a release that had FORMER_DEFAULTS
    # Those that no stage holds, as of the input files. It may grow while the result is made.
    warnings: list[str] = dataclasses.field(default_factory=collected)

    def __repr__(self) -> str:
        return f"<hhgopt.Result {self.name}: J = {self.summary['J']}, stages {list(self.stages)}>"

    @property
    def name(self) -> str:
        return str(self.path or "(unsaved)")

    @property
    def summary(self) -> dict[str, Any]:
        """The fields that `--json` prints. None stands for undefined or not yet known."""
        values = {
            "file": self.path and str(self.path),
            **summarize(self.config, self.stages),
            "problems": self.problems,
        }
        values["warnings"] = list(dict.fromkeys([*values["warnings"], *self.warnings]))
        return {
            key: None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in values.items()
        }

    @property
    def problems(self) -> list[str]:
        """Why the result cannot be trusted, and what to change. Empty if it can."""
        return find_problems(self.config, self.stages)

    @property
    def time(self) -> Vector:
        return self.pulse_stage()["t"]

    @property
    def field(self) -> Vector:
        """ε(t) at `time`."""
        return self.pulse_stage()["field"]

    @property
    def harmonics(self) -> dict[int, float]:
        """The yield at each order: J_max with the target's filter moved there.

        If that is too wide to tell orders apart, a Gaussian of width ω₀/6 takes its place.
        """
        if "spectra" not in self.stages:
            raise InputError(f"{self.name} has no spectra stage yet; run its command again")
        spectra = self.stages["spectra"]
        return dict(zip(spectra["harmonic"].tolist(), spectra["yield"].tolist(), strict=True))

    @property
    def spectrum(self) -> Spectrum:
        spectra = self._spectra_of_a_gas()
        photons = spectra["photons"]
        return Spectrum(spectra["energy"], photons, spectra.get("delivered", photons))

    @property
    def far_field(self) -> FarField:
        group = self._spectra_of_a_gas().groups["far_field"]
        return FarField(group["energy"], group["angle"], group["photons"])

    def _spectra_of_a_gas(self) -> Group:
        if self.pulse_stage().attrs.get("medium") != "gas":
            raise InputError(
                f"{self.name} is of one atom, which has no count of photons; see its `harmonics`, "
                "and `hhgopt.focus` for a far field"
            )
        return self.stages["spectra"]

    @property
    def has_pulse(self) -> bool:
        return "optimize" in self.stages and bool(self.stages["optimize"].attrs["complete"])

    def pulse_stage(self) -> Group:
        if not self.has_pulse:
            raise InputError(
                f"{self.name} holds no finished pulse yet; "
                "let its run end, or run the same command again to go on"
            )
        return self.stages["optimize"]


def save_result(result: Result) -> None:
    """Replace the file, whose lock the caller holds. A result without a path stays in memory."""
    if result.path is None:
        return
    root = Group({"program": "hhgopt", "version": __version__, "format_version": FORMAT_VERSION})
    root.attrs["atom_stages"] = " ".join(name for name in result.stages if name not in _STAGES)
    root.attrs["former_defaults"] = int(result.former_defaults)
    root.attrs["warnings"] = json.dumps(result.warnings)
    root.add("config", _bytes(json.dumps(result.config.resolved()).encode()), "JSON", "character")
    root.groups = {"inputs": Group(), **result.stages}
    for key, file in result.inputs.items():
        entry = root.groups["inputs"].groups[key] = Group({"name": json.dumps(file.name)})
        entry.add("content", _bytes(file.content), "bytes", "byte")
    write_atomically(result.path, to_bytes(root), locked=True)


def load_result(path: PathName) -> Result:
    """Read a result file, finished or not. It needs no other file, and no right to write."""
    path = Path(path)
    root = read_tree(path, partial(_check_header, path))
    try:
        migrate(root, root.attrs["format_version"])
        config = build_config(json.loads(root["config"].tobytes()), f"the config in {path}")
        inputs = {
            key: InputFile(str(json.loads(entry.attrs["name"])), entry["content"].tobytes())
            for key, entry in root.groups["inputs"].groups.items()
        }
        names = [*root.attrs["atom_stages"].split(), *(n for n in _STAGES if n in root.groups)]
        stages = {name: root.groups[name] for name in names}
        for name in stages:
            check_stage(name, stages, program_of(config).summary.LAYOUT)
        summarize(config, stages)  # This fails if an attribute is damaged.
        warnings = list(map(str, json.loads(root.attrs.get("warnings", "[]"))))
    except KeyError as error:
        raise DamagedFileError(f"{path} is damaged: {error} is missing") from None
    except (ValueError, IndexError, TypeError, AttributeError, RecursionError) as error:
        raise DamagedFileError(f"{path} is damaged: {error}") from None
    return Result(config, inputs, stages, path, bool(root.attrs.get("former_defaults")), warnings)


def _check_header(path: Path, header: Mapping[str, Any]) -> None:
    version = header.get("format_version")
    if header.get("program") != "hhgopt" or not isinstance(version, int) or version < 1:
        raise DamagedFileError(f"{path} is an HDF5 file, but not an hhgopt result")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, written by hhgopt {header.get('version')}; "
            f"this is {__version__}, which reads up to format {FORMAT_VERSION}, so upgrade it"
        )


def in_order(stages: Mapping[str, Group]) -> dict[str, Group]:
    """The stages in the order in which a run goes through them."""
    names = sorted(stages, key=lambda name: _STAGES.index(name) if name in _STAGES else -1)
    return {name: stages[name] for name in names}


def as_result(result: Result | PathName) -> Result:
    return result if isinstance(result, Result) else load_result(result)


def _bytes(content: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(content, np.uint8)
