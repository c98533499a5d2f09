"""The light of a gas of 3D atoms, over that of the config's quick atoms.

Both are computed on one plain grid, and for the first shot alone. Only the 3D atoms that matter
most are propagated, and the others are interpolated.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from hhgopt.arrays import ComplexArray
from hhgopt.atoms.atom import Atom
from hhgopt.gas.grids.cost import estimated_seconds
from hhgopt.gas.logarithm import logarithm
from hhgopt.gas.model.dipoles.interpolated import Interpolation, QuickAtoms
from hhgopt.gas.model.dipoles.sources import Incident, Sources
from hhgopt.gas.model.rings import product
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import ForwardPass, Mapper, Shot
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.grids import FINE, GridChoice
from hhgopt.gas.simulation.light import MeanLight
from hhgopt.gas.simulation.refusals import check_grid
from hhgopt.runs.execution.workers import Workers

# These are numbers of 3D atoms. They do not depend on the workers, so neither does the result.
_FIRST = 32
_FURTHER = 16
_MOST = 160
_TYPICAL = 64
_SHARED = 96
_IN_A_TASK = 4
SETTLED_IN_3D = 0.03  # The last further atoms may change the light by so much.
_SECONDS_PER_POINT = 1.5e-9  # of a 3D atom's state, in one step


class Light(NamedTuple):
    value: float  # This is the target's, and `gross` is that with no negative weights.
    gross: float
    photons: float
    delivered: float


class Compared(NamedTuple):
    quick: Light
    in_3d: Light
    atoms: int  # So many were propagated in 3D.
    change: float = math.nan  # The last of those changed the light by this share.

    @classmethod
    def from_plain(cls, entry: Sequence[Any]) -> Self:
        quick, in_3d, *rest = entry
        return cls(Light(*quick), Light(*in_3d), *rest)

    @property
    def excess_logarithm(self) -> float:
        """The 3D atom's logarithm of the light is so much higher."""
        return logarithm(*self.in_3d[:2])[0] - logarithm(*self.quick[:2])[0]

    @property
    def attributes(self) -> dict[str, float]:
        """A stage keeps these, and a summary takes the 3D atom's counts from them."""
        return {f"{name}_in_3d": self.ratio(name) for name in ("value", "photons", "delivered")}

    def ratio(self, name: str) -> float:
        """It is the 3D atom's figure over the quick one's."""
        return float(getattr(self.in_3d, name) / (getattr(self.quick, name) or math.nan))


@dataclass(frozen=True)
class GasIn3D:
    grid: GasGrid
    atom: Atom
    seconds: float  # This is an estimate for one set-up, on one core.

    @classmethod
    def of(cls, problem: GasProblem) -> Self:
        """The 3D atom cannot leave out trajectories, so the grid must follow them all."""
        problem = _with_the_whole_field(problem)
        choice = GridChoice.of(problem, FINE.laser)
        grid = choice.for_a_search(FINE, may_be_windowed=False)
        atom = problem.atom_in_3d(grid, choice.laser_only.peak_fields.max(), problem.photon).coarse
        shots = 3 * estimated_seconds(problem.setup, grid)
        return cls(grid, atom, shots + _TYPICAL * atom.work * _SECONDS_PER_POINT)

    def compare(
        self, problem: GasProblem, workers: Workers, tell: Callable[[str], None]
    ) -> Compared:
        """Atoms are added until the light has settled."""
        atoms = _SharedAtoms(self, [problem], workers)
        (light,) = atoms.lights_with(_FIRST)
        change = math.inf
        while change >= SETTLED_IN_3D and atoms.count < _MOST:
            tell(f"{atoms.count} atoms done in 3D")
            before = light
            (light,) = atoms.lights_with(_FURTHER)
            change = abs(light.value - before.value) / light.gross
        return Compared(atoms.quick[0], light, atoms.count, change)

    def compare_nearby(self, problems: Sequence[GasProblem], workers: Workers) -> list[Compared]:
        """Set-ups near the grid's own share their 3D atoms, and so they err alike."""
        atoms = _SharedAtoms(self, problems, workers)
        pairs = zip(atoms.quick, atoms.lights_with(_SHARED), strict=True)
        return [Compared(*pair, atoms.count) for pair in pairs]

    def dipoles(self, problem: GasProblem, spectra: ComplexArray) -> ComplexArray:
        """Those of the 3D atoms that see these spectra of the laser."""
        sources = Sources(problem.setup, self.grid, self.atom)
        return sources.respond(sources.fields(spectra))


class _SharedAtoms:
    """The atoms of one or more set-ups on one grid, of which more and more are known in 3D."""

    def __init__(self, gas: GasIn3D, problems: Sequence[GasProblem], workers: Workers) -> None:
        self._gas = gas
        self._problems = [_with_the_whole_field(each) for each in problems]
        self._workers = workers
        check_grid(self._problems[0], gas.grid)
        shots = workers.map(_quick_atoms, [(each, gas.grid) for each in self._problems])
        self.quick = [light for light, _ in shots]
        self._starts = np.cumsum([atoms.weights.size for _, atoms in shots])[:-1]
        pool = QuickAtoms(*map(np.concatenate, zip(*(atoms for _, atoms in shots), strict=True)))
        sources = Sources(self._problems[0].setup, gas.grid)
        self._spectra = pool.spectra
        self._interpolation = Interpolation(pool, sources.laser, sources.time.omega[sources.band])
        self._known: list[ComplexArray] = []

    @property
    def count(self) -> int:
        return len(self._interpolation.chosen)

    def lights_with(self, further: int) -> list[Light]:
        """Each set-up's light, once so many further atoms have been propagated."""
        spectra = self._spectra[self._interpolation.choose(further)]
        starts = range(0, len(spectra), _IN_A_TASK)
        tasks = [(self._problems[0], spectra[start:][:_IN_A_TASK]) for start in starts]
        self._known += self._workers.map(self._gas.dipoles, tasks)
        dipoles = np.split(self._interpolation.dipoles(np.vstack(self._known)), self._starts)
        pairs = zip(self._problems, dipoles, strict=True)
        return self._workers.map(_light_of, [(each, self._gas.grid, rows) for each, rows in pairs])


def _with_the_whole_field(problem: GasProblem) -> GasProblem:
    return replace(problem, has_whole_field=True)


def _quick_atoms(problem: GasProblem, grid: GasGrid) -> tuple[Light, QuickAtoms]:
    sources = Sources(problem.setup, grid)
    to_rings = np.vstack([group.from_modes for group in sources.groups])
    spectra: list[ComplexArray] = []
    dipoles: list[ComplexArray] = []

    def keeping(
        respond: Callable[[Incident], ComplexArray], slices: Sequence[Incident]
    ) -> Iterable[ComplexArray]:
        spectra.extend(product(to_rings, each.spectra) for each in slices)
        dipoles.extend(map(respond, slices))
        return dipoles

    forward = _forward_pass(problem, sources, keeping)
    shot = forward.simulate()
    behind = shot.slices.behind[forward.emitting]
    absorption = problem.setup.optics.harmonic_exponent(np.linspace(*grid.target, 20)).real.max()
    passed = np.abs(shot.slices.atoms[forward.emitting]) * np.exp(
        absorption * (behind - behind[-1])
    )
    weights = np.outer(passed / passed.max(), np.sqrt(sources.rings.weights)).ravel()
    return _read(problem, shot), QuickAtoms(np.vstack(spectra), np.vstack(dipoles), weights)


def _light_of(problem: GasProblem, grid: GasGrid, dipoles: ComplexArray) -> Light:
    by_slice = dipoles.reshape(-1, grid.rings, dipoles.shape[1])
    forward = _forward_pass(problem, Sources(problem.setup, grid), lambda *_: by_slice)
    return _read(problem, forward.simulate())


def _forward_pass(problem: GasProblem, sources: Sources, mapper: Mapper) -> ForwardPass:
    return ForwardPass(sources, on_grid(problem.wanted, sources.time), mapper)


def _read(problem: GasProblem, shot: Shot) -> Light:
    measures = problem.target(shot.delivered.time).read(shot.delivered).measures
    count = MeanLight.of(problem, shot).count(problem.wanted)
    return Light(measures["value"], measures["gross"], float(count.photons), count.delivered)
