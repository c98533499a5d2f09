"""The paper's shaping: any field within the laser's band, with penalties."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hhgopt.arrays import Vector
from hhgopt.config.schema import Config
from hhgopt.config.tables.solver import LineSearchSettings
from hhgopt.errors import InputError
from hhgopt.files.inputs import InputFile
from hhgopt.objectives.ensemble import Colours
from hhgopt.objectives.limits import ShareLimit
from hhgopt.one_atom.controls.band import band_spectrum, share_outside
from hhgopt.one_atom.controls.free.control import SpectrumControl
from hhgopt.one_atom.controls.free.guess import described_pulse, starting_spectrum
from hhgopt.one_atom.controls.free.starts import FieldStarts
from hhgopt.one_atom.controls.ordinary import OrdinaryControl
from hhgopt.one_atom.controls.pulse_input import pulse_from_file
from hhgopt.one_atom.controls.shaping import MOST_SPILL, Ordinary, Shaping, least_spill
from hhgopt.one_atom.functional.penalty import IonizationPenalty
from hhgopt.optimize.ascent import Ascent, Stop
from hhgopt.optimize.search import Starts
from hhgopt.records import Group
from hhgopt.signals.cosine import dct1
from hhgopt.signals.pulses import Pulse, spectrum_of

_MOST_OUTSIDE = 0.1


class FreeShaping(Shaping):
    @staticmethod
    def strongest_field(config: Config) -> float:
        return min(_max_field(config), config.limits.peak_field or np.inf)

    @property
    def max_field(self) -> float:
        """The field at which the control stops a step."""
        return _max_field(self.config)

    @cached_property
    def control(self) -> SpectrumControl:
        return SpectrumControl(self.space, self.max_field)

    @property
    def starts(self) -> Starts:
        return FieldStarts(self.space, self.max_field).starts()

    @property
    def penalty(self) -> IonizationPenalty:
        return IonizationPenalty(**dict(self.config.penalty.ionization))

    @cached_property
    def ordinary(self) -> Ordinary:
        """With as much energy as the paper's limits can use."""
        strongest = self.strongest_field(self.config)
        limits = [limit for limit in self.limits if limit.name != "peak_field"]
        limits.append(self.field_limit(strongest))
        if self.penalty.min_survival:
            limits.append(ShareLimit("absorbed", 1 - self.penalty.min_survival))
        laser = self.make_laser(30 * strongest, self.time)
        # A spectrum with edges rings on in time, past any window.
        spill = min(0.999, max(MOST_SPILL, 1.2 * least_spill(laser)))
        control = OrdinaryControl.of(laser, self.source.main.width, spill)
        return Ordinary(control, (ShareLimit("spill", spill, False), *limits))

    @property
    def colours(self) -> Colours:
        """One phase for all, which keeps the field zero at both ends."""
        return Colours(self.source.fundamental)

    def check_settings(self) -> None:
        if self.config.source.random_phase and max(self.source.colours.orders) > 1:
            raise InputError(
                'source.carrier_envelope_phase = "random" needs a [shaper] for a laser with a '
                "harmonic colour, as a free pulse has one phase for all its colours"
            )

    def out_of_reach(self, field: Vector) -> str:
        if (share := share_outside(self.space, dct1(self.time, field))) > _MOST_OUTSIDE:
            return f"{share:.0%} of its amplitude lies outside the source's band"
        if (peak := np.abs(field).max()) > 1.001 * self.max_field:
            return f"its field reaches {peak:.4g}, past optimizer.line_search.max_field"
        return ""

    def guess(self, inputs: Mapping[str, InputFile]) -> Vector:
        return starting_spectrum(self, inputs, self.max_field)

    def given(self, inputs: Mapping[str, InputFile]) -> tuple[Pulse, Group]:
        file = inputs.get("pulse")
        return pulse_from_file(file, self) if file else described_pulse(self, inputs), Group()

    def energy_penalty(self, pulse: Pulse) -> tuple[float, str]:
        if (spectrum := band_spectrum(self.space, pulse)) is not None:
            return self.space.energy_penalty(spectrum).value, ""
        share = 100 * share_outside(self.space, spectrum_of(pulse, self.time))
        return np.nan, (
            f"J_energy and J are undefined: {share:.3g} % of the pulse's amplitude lies outside "
            "the source's band, where f_ε = 0 and the penalty is infinite"
        )

    def record(self, winner: Ascent) -> Group:
        against_cap = self.space.peak(winner.here.x) >= 0.999 * self.max_field
        record = Group({"against_cap": int(against_cap)})
        if against_cap and winner.stop is Stop.CONVERGED:
            record.attrs["stop"] = str(Stop.BLOCKED)
        return record

    def warnings(self, pulse: Mapping[str, Any]) -> Iterator[str]:
        if pulse["against_cap"]:
            yield (
                f"the ascent ended against optimizer.line_search.max_field = {self.max_field:.4g}, "
                "which only shortens steps, and so probably far under what that field allows. "
                f"Leave that key out, and set limits.peak_field = {self.max_field:.4g}"
            )

    advice_for_no_gain = (
        "Raise search.starts, or lower penalty.alpha or penalty.ionization.strength, which the "
        "ordinary pulse does not pay"
    )


def _max_field(config: Config) -> float:
    """The paper's safeguard. Left at its default, it makes way for a hard limit."""
    cap, limit = config.optimizer.line_search.max_field, config.limits.peak_field
    return max(cap, 1.5 * limit) if limit and cap == LineSearchSettings().max_field else cap
