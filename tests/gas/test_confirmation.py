"""The 3D atom's count of a gas, and its choice among a search's finalists."""

import copy

import numpy as np
import pytest

import hhgopt
from hhgopt.config.units import LABORATORY_UNITS
from hhgopt.gas.design import confirmation
from hhgopt.gas.model.dipoles.sources import Sources
from hhgopt.gas.model.shot import ForwardPass
from hhgopt.gas.problem import make_gas_problem, on_grid
from hhgopt.gas.simulation import in_3d
from hhgopt.gas.simulation.in_3d import Compared, GasIn3D, Light
from hhgopt.runs.execution.workers import in_this_thread

FEW_CYCLES = {"gas.length": "0.2 mm", "source.duration": "3 fs", "source.energy": "15 uJ"}
PRESSURE = {
    "gas.pressure": ["20 mbar", "800 mbar"],
    "search.starts": 1,
    "optimizer.tolerance": 0.003,
}


def designed(path, changes, output=None):
    config = hhgopt.load_config(path, {"search.confirm": "always"} | copy.deepcopy(changes))
    return hhgopt.run(config, output, until="optimize", workers=1).summary


def photons(path, changes):
    return hhgopt.simulate(hhgopt.load_config(path, changes)).summary["photons_per_shot"]


@pytest.fixture
def with_a_ratio(monkeypatch):
    """It puts a known function of the set-up in the place of the 3D atoms."""

    def install(ratio):
        def compare(self, problem, *_):
            return Compared(Light(1, 1, 1, 1), Light(*[ratio(problem.config.gas)] * 4), 0, 0.0)

        monkeypatch.setattr(GasIn3D, "compare", compare)
        monkeypatch.setattr(
            GasIn3D, "compare_nearby", lambda self, each, _: [compare(self, one) for one in each]
        )

    return install


def test_a_quarter_of_the_atoms_give_the_light_of_all(tiny_gas, monkeypatch):
    changes = FEW_CYCLES | {"gas.length": "2 mm", "gas.pressure": "60 mbar"}
    problem = make_gas_problem(hhgopt.load_config(tiny_gas, changes), {})
    gas = GasIn3D.of(problem)
    gas = GasIn3D(gas.grid._replace(rings=16, slices=5), gas.atom, 0)
    monkeypatch.setattr(in_3d, "_SHARED", 20)
    (compared,) = gas.compare_nearby([problem], in_this_thread())
    sources = Sources(problem.setup, gas.grid, gas.atom)
    wanted = on_grid(problem.wanted, sources.time)
    light = ForwardPass(sources, wanted).simulate().detected.photons().sum(axis=0)
    assert compared.in_3d.photons == pytest.approx(light @ wanted(sources.time.omega), rel=0.02)
    assert abs(np.log(compared.ratio("photons"))) > 0.1


def test_a_run_leads_with_the_3d_atoms_count_and_gain(cli, tiny_gas, monkeypatch):
    coloured = FEW_CYCLES | {"source.colours": [{"order": 2, "share": 0.05, "phase": 5.7}]}
    monkeypatch.setattr(in_3d, "_FIRST", 10)
    monkeypatch.setattr(in_3d, "_FURTHER", 4)
    found = designed(tiny_gas, coloured, "r.h5")
    every_atom = {"atom.model": "3d", "grid.rings": 9, "grid.slices": 2}
    own, ordinary = (photons(tiny_gas, each | every_atom) for each in (coloured, FEW_CYCLES))
    assert found["photons_per_shot_3d"] == pytest.approx(own, rel=0.1)
    assert found["gain_cross_checked"] == pytest.approx(own / ordinary, rel=0.05)
    assert abs(found["gain_over_ordinary"] * ordinary / own - 1) > 0.1
    printed = " ".join(cli("show", "r.h5").out.split())
    assert f"photons {found['photons_per_shot_3d']:.1e} a shot (by the 3D atom" in printed
    assert f"gain {found['gain_cross_checked']:.3g} times" in printed

    # A run that goes on finds the 3D atoms in its checkpoint.
    monkeypatch.setattr(GasIn3D, "compare", None)
    again = designed(tiny_gas, coloured | {"search.starts": 7}, "r.h5")
    assert again["photons_per_shot_3d"] == found["photons_per_shot_3d"]


def test_the_3d_atom_can_prefer_a_runner_up(cli, tiny_gas, with_a_ratio, monkeypatch):
    changes = {"source.energy": "50 uJ", "gas.position": ["-20 mm", "20 mm"], "search.starts": 4}
    changes["optimizer.tolerance"] = 0.01
    quick = designed(tiny_gas, changes | {"search.confirm": "never"}, "r.h5")
    (second,) = quick["runners_up"]
    assert (quick["photons_per_shot_3d"], second["photons_per_shot_3d"]) == (None, None)
    side = np.sign(second["design"]["position_mm"])

    # A runner-up that would take far longer than the winner is counted only if that is asked for.
    with_a_ratio(lambda gas: 5.0 if np.sign(gas.position) == side else 0.3)
    monkeypatch.setattr(confirmation, "_MOST_SECONDS", 600)
    monkeypatch.setattr(
        confirmation, "_seconds", lambda p: 1e4 if np.sign(p.config.gas.position) == side else 1
    )
    found = designed(tiny_gas, changes | {"search.confirm": "auto"}, "r.h5")
    assert (found["design"], found["runners_up"][0]["maximized_3d"]) == (quick["design"], None)
    assert "A runner-up was too slow" in " ".join(cli("show", "r.h5").out.split())

    found = designed(tiny_gas, changes, "r.h5")
    assert (found["design"], found["quick_rank"]) == (second["design"], 2)
    assert found["photons_per_shot_3d"] == pytest.approx(5 * second["photons_per_shot"])
    assert found["runners_up"][0]["design"] == quick["design"]
    assert "had ranked number 2" in " ".join(cli("show", "r.h5").out.split())


def test_the_correction_climbs_towards_the_3d_atoms_maximum(tiny_gas, tmp_path, with_a_ratio):
    quick = designed(tiny_gas, PRESSURE | {"search.confirm": "never"}, tmp_path / "r.h5")
    before = quick["design"]["pressure_mbar"]
    with_a_ratio(lambda gas: (gas.pressure / LABORATORY_UNITS["mbar"] / before) ** -1.2)
    found = designed(tiny_gas, PRESSURE, tmp_path / "r.h5")
    shares = np.geomspace(0.4, 0.9, 5)
    best = max(photons(tiny_gas, {"gas.pressure": f"{x * before} mbar"}) * x**-1.2 for x in shares)
    assert best > 1.15 * quick["photons_per_shot"]
    assert found["photons_per_shot_3d"] == pytest.approx(best, rel=0.07)
    gain = found["photons_per_shot_3d"] / quick["photons_per_shot"]
    assert found["correction_gain"] == pytest.approx(gain, rel=1e-3)


def test_a_long_confirmation_must_be_asked_for(tiny_gas, with_a_ratio, monkeypatch):
    with_a_ratio(lambda gas: 2.0)
    automatic = {"search.confirm": "auto"}
    found = designed(tiny_gas, automatic)
    assert found["photons_per_shot_3d"] is None
    assert "an estimated" in found["why_unconfirmed"]
    assert "search.confirm=always" in found["why_unconfirmed"]
    monkeypatch.setattr(confirmation, "_MOST_SECONDS", 600)
    found = designed(tiny_gas, automatic)
    assert found["photons_per_shot_3d"] == pytest.approx(2 * found["photons_per_shot"])
    assert designed(tiny_gas, automatic | {"atom.corrections": False})["quick_rank"] is None
