"""What a fit hands to its workers: the light that the spectrometer sees at one point of a scan."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hhgopt.arrays import Vector
from hhgopt.config.tables.laboratory import LimitSettings
from hhgopt.errors import NoLightError
from hhgopt.gas.design.ascent import REFUSED
from hhgopt.gas.design.search import exploring
from hhgopt.gas.design.shots import measure_shot
from hhgopt.gas.design.space.settings import FreeSettings
from hhgopt.gas.fit.data.reading import Point
from hhgopt.gas.fit.scans import Channels, spectrometer_of
from hhgopt.gas.model.dipoles.windowed import sources_on
from hhgopt.gas.model.setup import GasGrid
from hhgopt.gas.model.shot import Shot
from hhgopt.gas.problem import GasProblem, on_grid
from hhgopt.gas.simulation.grids import Fineness, search_grid
from hhgopt.gas.simulation.refusals import check_setup
from hhgopt.gas.simulation.simulator import Simulator, shot_on
from hhgopt.objectives.ensemble import Deviation
from hhgopt.runs.execution.progress import ignore
from hhgopt.runs.execution.workers import in_this_thread

_FWHM = math.sqrt(8 * math.log(2))  # in standard deviations
_SHOWN = 600  # A spectrum is kept at so many frequencies, for the figure.
# Without any of one of these, there is no light.
_SIZES = ("gas.pressure", "gas.backing_pressure", "source.energy", "source.power", "focus.iris")


@dataclass(frozen=True)
class Observation:
    """One point of a scan, as a function of the unknowns x. Each method gives a journal's entry."""

    free: FreeSettings
    channels: Channels | None
    is_empty: bool

    @classmethod
    def of(cls, free: FreeSettings, channels: Channels | None, point: Point) -> Self:
        problem = free.problem
        changes: dict[str, Any] = {
            "limits": LimitSettings(),
            "target.quantity": "yield",
            "target.divergence": spectrometer_of(problem).aperture or free.given.target.divergence,
            "grid.whole_spectrum": False,
        }
        bands = channels.band(_blur(problem)) if channels else problem.wanted
        problem = replace(problem.with_values(changes | dict(point)), bands=bands)
        return cls(replace(free, problem=problem), channels, is_empty(problem, point))

    def light(self, x: Vector, fineness: Fineness, grids: list[Any] | None) -> dict[str, Any]:
        """It is found on these plain grids, or else on ones that it chooses and returns."""
        try:
            problem = self._at(x)
            if grids is None:
                chosen = [search_grid(replace(problem, sign=s), fineness) for s in problem.signs]
            else:
                chosen = [GasGrid.from_plain(*each) for each in grids]
            return {"light": self._light_on(problem, chosen), "grids": None if grids else chosen}
        except NoLightError:
            return {"light": self._dark, "grids": None}
        except REFUSED as error:
            return {"refusal": str(error)}

    def slopes(self, x: Vector, steps: Vector, light: list[float], grids: list[Any]) -> Any:
        """The derivatives of the `light` by channel and unknown.

        One backward pass gives all those of a yield. A spectrum would need one for each channel,
        and so it is quicker to move each unknown by its step.
        """
        chosen = [GasGrid.from_plain(*each) for each in grids]
        try:
            if self.channels is None:
                shots = [measure_shot(self.free, x, *each) for each in self._errors(chosen)]
                return [np.mean([shot.gradients["value"] for shot in shots], axis=0)]
            moved = [self._light_on(self._at(x + step), chosen) for step in np.diag(steps)]
        except REFUSED:
            return np.zeros((len(light), x.size))
        return (np.array(moved) - light).T / steps

    def checked(self, x: Vector) -> dict[str, Any]:
        """The light as `simulate` finds it, on grids that have settled."""
        shots = []
        doubts: list[str] = []
        changes = []
        try:
            nominal = self._at(x)
            for problem in (replace(nominal, sign=sign) for sign in nominal.signs):
                simulator = Simulator(problem, in_this_thread(), ignore)
                settled = simulator.settle()
                grid, factor = settled.for_other_phases
                shots.append(settled.shot)
                for phase in problem.phases[1:]:
                    shot = simulator.simulate_shot(sources_on(problem.setup, grid), phase)
                    shots.append(shot.brighter(factor))
                doubts += settled.doubts
                changes.append(settled.change)
        except NoLightError:
            return {"light": self._dark, "doubts": [], "change": 0.0}
        except REFUSED as error:
            return {"refusal": str(error)}
        light = np.mean([self._in_channels(shot) for shot in shots], axis=0)
        entry = {"light": light, "doubts": doubts, "change": max(changes)}
        if self.channels:
            entry["spectrum"] = np.mean([self._shown(shot, self.channels) for shot in shots], 0)
        return entry

    def _at(self, x: Vector) -> GasProblem:
        if self.is_empty:
            raise NoLightError("there is no gas, or no laser")
        problem = self.free.at(x)
        check_setup(problem)
        return problem

    @property
    def _dark(self) -> Vector:
        return np.zeros(self.channels.centres.size if self.channels else 1)

    def _errors(self, grids: list[GasGrid]) -> list[tuple[Deviation, GasGrid]]:
        """There is a grid for each sign of the aberration."""
        signs = self.free.problem.signs
        return [(each, grids[signs.index(each.sign)]) for each in exploring(self.free).errors]

    def _light_on(self, problem: GasProblem, grids: list[GasGrid]) -> Vector:
        shots = (shot_on(problem.with_error(e), grid, e.phase) for e, grid in self._errors(grids))
        return np.asarray(np.mean([self._in_channels(shot) for shot in shots], axis=0))

    def _in_channels(self, shot: Shot) -> Vector:
        time = shot.delivered.time
        photons = shot.delivered.photons().sum(axis=0)
        if self.channels:
            return np.asarray(self.channels.windows(time.omega, _blur(self.free.problem)) @ photons)
        return np.array([on_grid(self.free.problem.bands, time)(time.omega) @ photons])

    def _shown(self, shot: Shot, channels: Channels) -> Vector:
        """The photons in each unit of ω, as the spectrometer would show them."""
        omega = shot.delivered.time.omega
        shown = shown_frequencies(channels)
        density = np.interp(shown, omega, shot.delivered.photons().sum(axis=0)) / omega[1]
        if blur := _blur(self.free.problem):
            density = gaussian_filter1d(density, blur / (shown[1] - shown[0]))
        return np.asarray(density)


def shown_frequencies(channels: Channels) -> Vector:
    first, last = channels.centres[[0, -1]]
    return np.linspace(first - channels.reach, last + channels.reach, _SHOWN)


def is_empty(problem: GasProblem, point: Point) -> bool:
    """A scan often begins at 0, or a little under it by its gauge's offset."""
    entries = problem.config.settings()
    return any(key in _SIZES and value < entries[key].setting.rule.low for key, value in point)


def _blur(problem: GasProblem) -> float:
    return (spectrometer_of(problem).resolution or 0) / _FWHM
