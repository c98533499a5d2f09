"""Each pullback of the gas against finite differences, so that a failure names the faulty one.

A case gives a point x, a function f, and f's pullback at x. For random d and w,
Re⟨pullback(w), d⟩ must be the derivative of Re⟨w, f⟩ along d.
"""

import re
from dataclasses import replace
from functools import cached_property, partial
from types import SimpleNamespace

import numpy as np
import pytest
from support import ROOT, TINY_GAS

import hhgopt
from hhgopt.config.tables.laboratory import ShaperSettings
from hhgopt.gas.model.adjoint import LinearizedShot
from hhgopt.gas.model.dipoles.sources import Incident, Sources
from hhgopt.gas.model.dipoles.windowed import WindowedSources
from hhgopt.gas.model.laser import LaserPropagator
from hhgopt.gas.model.line import Line
from hhgopt.gas.model.parts.crystals import Crystals
from hhgopt.gas.model.parts.profile import Slices
from hhgopt.gas.model.parts.slicing import Panel
from hhgopt.gas.model.parts.smooth_mask import SmoothMask
from hhgopt.gas.model.plasma import Ionization, ions_of
from hhgopt.gas.model.shot import ForwardPass, peak_fields
from hhgopt.gas.problem import make_gas_problem, on_grid
from hhgopt.gas.simulation.grids import COARSE, search_grid

PHASE = 0.3
# Some gas lies before and behind these, and the middle one has no atoms.
PANELS = (Panel(0.1, 0.5, 1 / 3), Panel(0.5, 0.6, 1 / 3, False), Panel(0.6, 0.9, 1 / 3))
SETTINGS = {
    "source.colours": [{"order": 2, "share": 0.03, "phase": 1}, {"order": 3, "share": 0.02}],
    "source.gdd": "1 fs^2",
    "gas.pressure": "60 mbar",
    "gas.position": "-1 mm",
    "target.divergence": "1.5 mrad",
    "focus.focal_length": "62 cm",
    "focus.beam_diameter": "5 mm",
    "focus.iris": "9 mm",
    "beamline": [{"filter": "Al", "thickness": "100 nm"}],
}


class Cases:
    """Each method gives x, f and the pullback. The set-up is in double precision."""

    def __init__(self, path):
        problem = make_gas_problem(hhgopt.load_config(path, SETTINGS), {})
        self.problem = replace(problem, atoms=problem.in_double_precision)
        self.setup = self.problem.setup
        grid = search_grid(problem, COARSE)
        self.grid = grid._replace(
            slices=6,
            path=tuple(np.linspace(0, 1, 12)),
            rings=8,
            panels=PANELS,
            absorber=grid.box / 2,
        )
        self.sources = Sources(self.setup, self.grid)
        self.laser = self.sources.laser
        self.wanted = on_grid(problem.wanted, self.sources.time)
        self.linearized = LinearizedShot(self.sources, self.wanted, PHASE, 1e9)
        self.slices = self.linearized.slices
        self.entrance = np.array([self.slices.z[0], self.setup.profile.column])
        self.spectra = self.laser.at_entrance(PHASE, *self.entrance)
        self.plane = self.laser.plane(self.spectra)
        self.step = np.array([self.setup.profile.extent, self.setup.profile.column]) / 3
        self.incident = Incident(self.spectra, 0.15j * self.spectra, *self.step)
        self.omega = np.linspace(0.05, 0.1, 40)

    def smooth_mask(self):
        mask = SmoothMask.open(self.problem.source, ShaperSettings(knots=4))
        x = np.array([0.2, -0.1, 0.3, 0.5, 0.9, 0.8, 0.95, 0.9])
        return (
            x,
            lambda x: mask.set(x).at(self.omega),
            lambda w: mask.set(x).pull_back(self.omega, w),
        )

    def crystals(self):
        def made(spectrum):
            return Crystals(self.problem.config.source.colours, self.omega, spectrum, 0.076)

        x = np.exp(-(((self.omega - 0.076) / 0.01) ** 2) + 30j * self.omega)
        return (
            x,
            lambda x: np.array(list(made(x).fields.values())),
            lambda w: made(x).pull_back(dict(zip((1, 2, 3), w, strict=True))),
        )

    def pulse_by_mask(self):
        pulse = self.setup.pulse
        omega = pulse.pull_mask(pulse.samples(pulse))[0]

        def samples(values):
            mask = SimpleNamespace(at=lambda lit: values[np.searchsorted(omega, lit)])
            return replace(pulse, mask=mask).samples(like=pulse)

        return np.ones(omega.size, complex), samples, lambda w: pulse.pull_mask(w)[1]

    def entrance_by_pulse(self):
        def pullback(w):
            by_field = self.laser.pull_from_entrance(PHASE, *self.entrance, w)[0]
            return self.setup.pulse.pull_back(by_field, PHASE)

        x, changed = self.part("pulse")
        return (
            x,
            lambda x: LaserPropagator(changed(x), self.grid).at_entrance(PHASE, *self.entrance),
            pullback,
        )

    def entrance_by_beam(self):
        x, changed = self.part("beam")
        return (
            x,
            lambda x: LaserPropagator(changed(x), self.grid).at_entrance(PHASE, *self.entrance),
            lambda w: self.laser.pull_from_entrance(PHASE, *self.entrance, w)[1],
        )

    def entrance_by_place(self):
        return (
            self.entrance,
            lambda x: self.laser.at_entrance(PHASE, *x),
            lambda w: np.array(self.laser.pull_from_entrance(PHASE, *self.entrance, w)[2:]),
        )

    def in_time(self):
        count = self.grid.laser_steps
        return self.spectra, lambda x: self.laser.in_time(x, count), self.laser.pull_in_time

    def field_on_rings(self):
        return self.spectra, lambda x: self.laser.plane(x).field, self.laser.pull_field

    def ionization(self, rate, fields):
        def both(x):
            return np.array(Ionization.of(rate(x), self.laser.step, 2)[:2])

        return fields, both, lambda w: Ionization.of(rate(fields), self.laser.step, 2).pull_back(*w)

    def first_electron(self):
        atoms = self.setup.atoms(self.laser.step, self.grid.laser_steps)
        return self.ionization(atoms.rate, self.plane.field[:4])

    def next_electron(self):
        return self.ionization(ions_of("Ar")[0].rate, 2 * self.plane.field[:4])

    def nonlinear_slope(self, strength=1):
        plane = self.laser.plane(strength * self.spectra)
        assert len(plane.electrons) == (1 if strength == 1 else 3)
        return (
            plane.spectra,
            lambda x: self.laser._slope(self.laser.plane(x)),
            lambda w: self.laser._pull_slope(plane, w),
        )

    def step_by(self, place):
        def advanced(x):
            arguments = [self.spectra, *self.step]
            arguments[place] = x
            return self.laser.advance(self.laser.plane(arguments[0]), *arguments[1:])[0]

        pullback = self.laser.advance(self.plane, *self.step)[1]
        return [self.spectra, *self.step][place], advanced, lambda w: pullback(w)[place]

    def peak_field(self):
        def pullback(w):
            _, places, slopes = peak_fields(fields)
            by_fields = np.zeros_like(fields)
            np.put_along_axis(by_fields, places, w[:, None] * slopes, 1)
            return by_fields

        fields = self.plane.field[:3]
        return fields, lambda x: peak_fields(x)[0], pullback

    def dipoles(self):
        (group,) = self.sources.groups
        pullback = self.sources.linearize(self.incident, group)[1]
        return (
            self.spectra,
            lambda x: self.sources.dipoles(self.incident._replace(spectra=x)),
            lambda w: pullback(w).spectra,
        )

    def windowed_dipoles(self, name, rings=8):
        """The slices are so far apart that many trajectories are fading."""
        grid = self.grid._replace(births=256, fields=(0.05, 0.14), rings=rings)
        sources = WindowedSources(self.setup, grid)
        group = sources.groups[len(sources.groups) // 4]
        assert (group.between is None) == (rings == 8)
        incident = self.incident._replace(
            length=5e4 * self.step[0] / rings**2, column=10 * self.step[1]
        )
        pullback = sources.linearize(incident, group)[1]
        return (
            getattr(incident, name),
            lambda x: sources.linearize(incident._replace(**{name: x}), group)[0],
            lambda w: getattr(pullback(w), name),
        )

    def weighted_by(self, place):
        emitters = self.linearized._emitters
        arguments = self.sources.dipoles(self.incident), self.plane.ionized
        return (
            arguments[place],
            lambda x: emitters.weighted(*arguments[:place], x, *arguments[place + 1 :]),
            lambda w: emitters.pull_weighted(*arguments, w)[place],
        )

    def harmonics_by(self, name):
        harmonics = self.linearized._harmonics
        places = self.linearized.emitting
        dipoles = np.array([self.sources.dipoles(self.incident) * 1j**place for place in places])
        arrays = self.slices._asdict() | {"dipoles": dipoles}

        def far_field(x):
            *slices, dipoles = (arrays | {name: x}).values()
            return harmonics.propagate(Slices(*slices), places, dipoles)[0].amplitudes

        def pullback(w):
            by_place = dict(zip(places, dipoles, strict=True))
            by_dipoles, by_slices = harmonics.pull_back(w, self.slices, by_place)
            return (by_slices._asdict() | {"dipoles": np.array(list(by_dipoles.values()))})[name]

        return arrays[name], far_field, pullback

    def target(self):
        def value(amplitudes):
            return self.read(replace(delivered, amplitudes=amplitudes)).measures["value"]

        delivered = self.linearized.shot.delivered
        return delivered.amplitudes, value, lambda w: w * delivered.pull_target(self.by_spectra)

    def linewidth(self):
        def line(amplitudes):
            return Line(replace(delivered, amplitudes=amplitudes), self.problem.wanted)

        delivered = self.linearized.shot.delivered
        x = delivered.amplitudes
        return x, lambda x: line(x).width, lambda w: w * line(x).pull_width()

    def shot(self, measure, part):
        """The whole shot, by the array of one part."""
        delivered = self.linearized.shot.delivered
        measured, slopes = {
            "light": (
                lambda shot: self.read(shot.delivered).measures["value"],
                lambda: self.linearized.pull_light(delivered.pull_target(self.by_spectra)),
            ),
            "ionized": (lambda shot: shot.ionized.max(), self.linearized.pull_ionized),
            "emitters": (lambda shot: shot.ionized_emitters, self.linearized.pull_emitters),
            "peak field": (lambda shot: shot.peak_field.max(), self.linearized.pull_peak_field),
        }[measure]
        x, changed = self.part(part)
        return (
            x,
            lambda x: measured(
                ForwardPass(Sources(changed(x), self.grid), self.wanted).simulate(PHASE)
            ),
            lambda w: w * slopes()[part],
        )

    def part(self, name):
        """The array of a part, and a function that makes a set-up with another in its place."""
        setup, rings = self.setup, self.laser.rings

        def pulse(x):
            changed = replace(setup.pulse)
            object.__setattr__(changed, "samples", lambda like: x)
            return changed

        def beam(x):
            field = x * rings.norms[:, None]
            return SimpleNamespace(frequency=setup.frequency, focal_field=lambda *_: field)

        def density(x):
            profile = SimpleNamespace(slices=lambda *_: Slices(*x), in_core=setup.profile.in_core)
            return SimpleNamespace(profile=profile)

        def detector(x):
            return SimpleNamespace(transmission=lambda far_field: x)

        x, make = {
            "pulse": (setup.pulse.samples(setup.pulse), pulse),
            "beam": (self.laser.focal_modes(setup.beam) + 0j * self.laser.omega, beam),
            "beamline": (setup.beamline.transmission(self.sources.time.omega), detector),
            "density": (np.array(self.slices), density),
            "detector": (
                setup.detector.transmission(self.linearized.shot.far_field) + 0j,
                detector,
            ),
        }[name]
        return x, lambda x: setup._replace(**{name: make(x)})

    def read(self, far_field):
        return self.problem.target(far_field.time).read(far_field)

    @cached_property
    def by_spectra(self):
        return self.read(self.linearized.shot.delivered).by_spectra({"value": 1, "gross": 0})


# Each line starts with the name of the pullback.
PULLBACKS = {
    "SmoothMask.pull_back": Cases.smooth_mask,
    "Crystals.pull_back": Cases.crystals,
    "FocalPulse.pull_mask": Cases.pulse_by_mask,
    "FocalPulse.pull_back": Cases.entrance_by_pulse,
    "LaserPropagator.pull_from_entrance by the beam": Cases.entrance_by_beam,
    "LaserPropagator.pull_from_entrance by z and the column": Cases.entrance_by_place,
    "LaserPropagator.pull_in_time": Cases.in_time,
    "LaserPropagator.pull_field": Cases.field_on_rings,
    "Ionization.pull_back of an atom": Cases.first_electron,
    "Ionization.pull_back of an ion": Cases.next_electron,
    "LaserPropagator._pull_slope": Cases.nonlinear_slope,
    "LaserPropagator._pull_slope with ions": lambda cases: cases.nonlinear_slope(2.5),
    "LaserPropagator.advance by the spectra": lambda cases: cases.step_by(0),
    "LaserPropagator.advance by the length": lambda cases: cases.step_by(1),
    "LaserPropagator.advance by the column": lambda cases: cases.step_by(2),
    "peak_fields": Cases.peak_field,
    "Sources.linearize": Cases.dipoles,
    **{
        f"WindowedSources.linearize by the {name}": partial(Cases.windowed_dipoles, name=name)
        for name in Incident._fields
    },
    "WindowedSources.linearize in a group": lambda cases: cases.windowed_dipoles("spectra", 150),
    "Emitters.pull_weighted by the dipoles": lambda cases: cases.weighted_by(0),
    "Emitters.pull_weighted by the share": lambda cases: cases.weighted_by(1),
    "HarmonicPropagator.pull_back by the dipoles": lambda cases: cases.harmonics_by("dipoles"),
    "HarmonicPropagator.pull_back by z": lambda cases: cases.harmonics_by("z"),
    "HarmonicPropagator.pull_back by the column": lambda cases: cases.harmonics_by("behind"),
    "HarmonicPropagator.pull_back by the atoms": lambda cases: cases.harmonics_by("atoms"),
    "FarField.pull_target": Cases.target,
    "LinearizedShot.pull_light by the pulse": lambda cases: cases.shot("light", "pulse"),
    "LinearizedShot.pull_light by the beam": lambda cases: cases.shot("light", "beam"),
    "LinearizedShot.pull_light by the density": lambda cases: cases.shot("light", "density"),
    "LinearizedShot.pull_light by the detector": lambda cases: cases.shot("light", "detector"),
    "LinearizedShot.pull_light by the beamline": lambda cases: cases.shot("light", "beamline"),
    "Line.pull_width": Cases.linewidth,
    **{
        f"LinearizedShot.pull_emitters by the {part}": partial(
            Cases.shot, measure="emitters", part=part
        )
        for part in ("beam", "density", "detector")
    },
    "LinearizedShot.pull_ionized": lambda cases: cases.shot("ionized", "density"),
    "LinearizedShot.pull_peak_field": lambda cases: cases.shot("peak field", "beam"),
}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    (path := tmp_path_factory.mktemp("pullbacks") / "gas.toml").write_text(TINY_GAS)
    return Cases(path)


def random_like(values, random):
    """Each entry is about as large as its own value, since a row may have a unit of its own."""
    real, imaginary = random.normal(size=(2, *np.shape(values)))
    return values * (real + 1j * imaginary if np.iscomplexobj(values) else real)


@pytest.mark.parametrize("name", PULLBACKS)
def test_the_pullback_matches_finite_differences(cases, name):
    x, function, pullback = PULLBACKS[name](cases)
    random = np.random.default_rng(0)
    step = 1e-6 * random_like(x, random)
    weights = random_like(function(x), random)
    expected = np.vdot(weights, function(x + step) - function(x - step)).real / 2
    assert expected != 0
    # The pulse goes through a spline, whose adjoint is taken as another spline.
    tolerance = 1e-3 if name.endswith(("FocalPulse.pull_back", "by the pulse")) else 1e-6
    assert np.vdot(pullback(weights), step).real == pytest.approx(expected, rel=tolerance, abs=0)


def test_no_pullback_is_left_out():
    files = ROOT.glob("hhgopt/gas/**/*.py")
    defined = set()
    for text in (path.read_text(encoding="utf-8") for path in files):
        for owner, body in re.findall(r"(?ms)^class (\w+)(.*?)(?=^\S|\Z)", text):
            defined |= {f"{owner}.{name}" for name in re.findall(r"def (pull_\w+|linearize)", body)}
    assert len(defined) > 10
    assert defined <= {name.split()[0] for name in PULLBACKS}
