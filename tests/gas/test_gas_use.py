"""A gas in a config, on the command line and in a result."""

import copy
from pathlib import Path

import numpy as np
import pytest
import xarray
from support import GAS_CHANGES, TINY_GAS, sets, write_table

import hhgopt
from hhgopt.gas.simulation import refusals


@pytest.fixture
def gas(cli):
    Path("gas.toml").write_text(TINY_GAS)
    return "gas.toml"


def simulated(changes=None, pulse=None, config="gas.toml"):
    return hhgopt.simulate(hhgopt.load_config(config, copy.deepcopy(changes)), pulse).summary


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    (path := tmp_path_factory.mktemp("gas") / "gas.toml").write_text(TINY_GAS)
    return hhgopt.simulate(path, output=path.with_suffix(".h5"))


@pytest.fixture(scope="module")
def before(plain):
    """Several keys start from the same settings."""
    return {"{}": plain.summary}


@pytest.mark.parametrize("key", GAS_CHANGES)
def test_the_key_changes_the_light(gas, before, key):
    value, settings = GAS_CHANGES[key]
    if str(settings) not in before:
        before[str(settings)] = simulated(settings)
    in_a_list = key.replace("colours.", "colours.0.").replace("beamline.", "beamline.0.")
    after = simulated(settings | {in_a_list: value})
    field = "photons_per_second" if "rate" in key else "delivered_per_shot"
    assert abs(after[field] / before[str(settings)][field] - 1) > 2e-3


def test_from_the_config_to_the_figures(cli, gas):
    changes = sets({"source.repetition_rate": "3 kHz", "gas.temperature": "20 °C"})
    printed = cli("simulate", gas, *changes, "-o", "g.h5").out
    (summary,) = cli("show", "g.h5", "--json").json
    photons = summary["photons_per_shot"]
    assert f"{photons:.1e} a shot, {3000 * photons:.1e} a second (uncertain by a factor" in printed
    energy = photons * summary["target_energy_ev"] * 1.602e-19
    assert summary["efficiency"] == pytest.approx(energy / 20e-6, rel=0.03)
    assert (summary["J_max"], summary["warnings"]) == (pytest.approx(photons), [])
    assert (summary["design"]["pressure_mbar"], summary["model"]) == (20, "sfa")
    assert cli("plot", "g.h5").status == cli("spectrum", "g.h5", "g.h5").status == 0
    assert "photons_per_shot" in cli("show", "g.h5", "g.h5").out
    (listed,) = cli("spectrum", "g.h5", "-o", "g.csv", "--json").json
    assert listed["harmonics"]["13"] == pytest.approx(photons)
    ev, density, target = np.loadtxt("g.csv", delimiter=",", skiprows=1).T
    assert np.trapezoid(density * target, ev) == pytest.approx(photons, rel=0.03)


def test_the_result_opens_in_xarray_with_units(plain):
    photons, sets = plain.summary["photons_per_shot"], {}
    for name in ("gas", "far_field", "burst"):
        sets[name] = xarray.load_dataset(plain.path, group=f"spectra/{name}", engine="h5netcdf")
        assert all(each.attrs["units"] for each in sets[name].variables.values())
    gas, far = sets["gas"], sets["far_field"]["photons"].sel(energy=slice(24.8, 28.93))
    assert float(gas["growth"][-1]) == pytest.approx(photons, rel=1e-3)
    assert float(gas["ionized_atoms"].max()) == pytest.approx(plain.summary["ionized_atoms"])
    assert float(sets["burst"]["photons"].integrate("t")) == pytest.approx(photons, rel=0.05)
    assert float((2 * np.pi * far["angle"] * far).integrate(["angle", "energy"])) == pytest.approx(
        photons, rel=0.1
    )


def test_the_divergence_holds_its_share(gas, plain):
    within = simulated({"target.divergence": f"{plain.summary['divergence_mrad']} mrad"})
    assert within["photons_per_shot"] / plain.summary["photons_per_shot"] == pytest.approx(
        0.865, abs=0.003
    )


@pytest.mark.parametrize("colours", [[], [{"order": 2, "share": 0.1}]], ids=["one", "two"])
def test_a_random_phase_is_the_default_and_a_true_mean(gas, colours):
    Path(gas).write_text(TINY_GAS.replace("carrier_envelope_phase = 0\n", ""))
    phases = 0.2 + np.pi * np.arange(5 * (1 + len(colours))) / 5
    base = {"source.colours": colours, "target.harmonic": 21}
    each = [
        simulated(base | {"source.carrier_envelope_phase": p})["photons_per_shot"] for p in phases
    ]
    assert max(each) > 1.1 * min(each)
    assert simulated(base)["photons_per_shot"] == pytest.approx(np.mean(each), rel=0.02)


def test_a_colour_that_comes_late_never_meets_the_laser(gas):
    def delayed(delay):
        colours = [{"order": 2, "share": 0.15, "delay": f"{delay} fs"}]
        return simulated({"source.colours": colours})["ionized_atoms"]

    assert delayed(0) > 2 * (apart := delayed(20))
    assert delayed(64 * 2.0014) == pytest.approx(apart, rel=0.02)


def test_a_narrow_target_counts_its_share_of_the_line(gas):
    flat = {"target.shape": "rectangular"}
    wide, narrow = (simulated(flat | {"target.fwhm": f"{ev} eV"}) for ev in (0.1, 0.01))
    gaussian = simulated({"target.fwhm": "0.01 eV"})
    assert narrow["photons_per_shot"] == pytest.approx(wide["photons_per_shot"] / 10, rel=0.02)
    assert gaussian["photons_per_shot"] == pytest.approx(
        1.064 * narrow["photons_per_shot"], rel=0.02
    )


def test_a_measured_second_colour_is_refused(gas):
    nm = np.arange(250.0, 800)
    write_table(
        "two.csv", "nm,counts", nm, sum(np.exp(-(((nm - c) / 20) ** 2)) for c in (300, 600))
    )
    with pytest.raises(hhgopt.InputError, match="more than one colour"):
        simulated({"source.file": "two.csv"})


def test_what_limits_the_light(gas):
    cases = {
        "too little gas": {"gas.pressure": "1 mbar"},
        "absorption": {"gas.pressure": "100 mbar", "source.energy": "25 uJ"},
        "phase mismatch": {"gas.pressure": "250 mbar"},
    }
    assert [simulated(changes)["limited_by"] for changes in cases.values()] == list(cases)


def test_a_table_of_the_pressure_is_the_jet_that_it_describes(gas):
    jet = simulated({"gas.profile": "jet", "gas.position": "1 mm"})
    z = np.linspace(-2, 4, 121)
    shape = 0.5 ** (4 * (z - 1) ** 2)
    write_table("jet.csv", "z_um,pressure_Pa", 1000 * z[::-1], 2000 * shape[::-1])
    write_table("shape.csv", "position,density\nmm,-", z + 7, 3 * shape)
    text = TINY_GAS.replace('length = "1 mm"', 'profile = "jet.csv"')
    Path("table.toml").write_text(text.replace('pressure = "20 mbar"', ""))
    moved = {"gas.profile": "shape.csv", "gas.pressure": "20 mbar", "gas.position": "1 mm"}
    for changes in ({}, moved):
        found = simulated(changes, config="table.toml")
        assert found["photons_per_shot"] == pytest.approx(jet["photons_per_shot"], rel=0.01)
    write_table("bare.csv", "z,pressure", z, shape)
    for name, words in (("bare.csv", "z has no unit"), ("shape.csv", "gas.pressure")):
        with pytest.raises(hhgopt.InputError, match=words):
            simulated({"gas.profile": name}, config="table.toml")


def test_a_mask_and_a_measured_spectrum(gas):
    chirped = simulated({"source.gdd": "4 fs^2", "source.energy": "24 uJ"})
    omega = np.linspace(0.02, 0.135, 3000)
    detuning, gdd = omega - 45.56335 / 600, 4 / 0.02418884**2
    columns = (omega, np.full(3000, 0.8), gdd * detuning**2 / 2)
    mask = write_table("mask.csv", "omega,transmission,phase (rad)", *columns)
    light = np.exp(-((detuning * 4 / 0.02418884) ** 2) / (4 * np.log(2)))
    write_table("laser.csv", "omega,intensity", omega, light)
    measured = {"source.file": "laser.csv", "source.noise_floor": 0, "source.energy": "30 uJ"}
    found = simulated(measured, mask)
    assert found["throughput"] == pytest.approx(0.8, rel=1e-3)
    assert found["photons_per_shot"] == pytest.approx(chirped["photons_per_shot"], rel=0.03)


def test_the_four_checks(cli, gas):
    cli("simulate", gas, "-o", "g.h5")
    (checked,) = cli("validate", "g.h5", "--json").json
    assert checked["cross_check"] is None
    for name in ("doubled_grid", "finer_grid", "finer_step"):
        assert 1e-8 < abs(checked[name]) < 0.02
    outcome = cli("validate", "g.h5", "--cross-check", "--json")
    assert "the 3D atoms take an estimated" in outcome.err
    assert 0.02 < abs(np.log(1 + outcome.json[0]["cross_check"])) < np.log(1.5)
    cli("simulate", gas, "-o", "textbook.h5", "--set", "atom.corrections=false")
    outcome = cli("validate", "textbook.h5", "--cross-check")
    assert (outcome.status, "times that of the 3D atom" in outcome.out) == (1, True)

    # Each file remembers all its verdicts.
    (stored,) = cli("show", "g.h5", "--json").json
    assert (stored["finer_step"], stored["problems"]) == (checked["finer_step"], [])
    ratio = stored["photons_per_shot"] / stored["photons_per_shot_3d"]
    assert ratio == pytest.approx(1 + stored["cross_check"])
    assert "the cross check failed" in cli("show", "textbook.h5").err


def test_the_3d_atom_in_the_place_of_the_fast_one(gas):
    few = {"grid.rings": 8, "grid.slices": 2}
    rough = {"atom.model": "3d", "grid.radius": 70, "grid.max_angular_momentum": 31}
    ratio = simulated(few)["photons_per_shot"] / simulated(few | rough)["photons_per_shot"]
    assert 0.02 < abs(np.log(ratio)) < np.log(1.5)


@pytest.mark.parametrize(
    ("changes", "words", "check"),
    [
        ({"grid.rings": 2}, "the grid may be too coarse", "finer_grid"),
        (
            {"grid.slices": 2, "gas.pressure": "200 mbar"},
            "the grid may be too coarse",
            "finer_grid",
        ),
        ({"grid.box": "45 um", "gas.length": "5 mm"}, "the edge of the radial box", "doubled_grid"),
        ({"time.step": 2.9}, "They alias", "finer_step"),
    ],
)
def test_a_coarse_grid_never_passes_in_silence(gas, changes, words, check):
    result = hhgopt.simulate(hhgopt.load_config(gas, changes))
    assert any(words in warning for warning in result.summary["warnings"])
    assert check.replace("_", "-") in hhgopt.validate(result, [check]).problems[0]


def test_a_gas_that_is_ionized_as_it_emits_is_told(gas):
    strong = {"source.energy": "100 uJ", "gas.pressure": "1 mbar", "target.harmonic": 27}
    assert "past limits.ionized_emitters = 0.3" in " ".join(simulated(strong)["warnings"])
    warnings = " ".join(simulated(strong | {"limits.ionized_atoms": 0.5})["warnings"])
    assert ("past limits.ionized_atoms = 0.5" in warnings, "emitters" in warnings) == (True, False)


def test_only_the_targets_part_of_the_spectrum(gas, plain):
    near = simulated({"grid.whole_spectrum": False})
    assert [row["harmonic"] for row in near["by_harmonic"]] == [11, 13, 15]
    assert near["photons_per_shot"] == pytest.approx(plain.summary["photons_per_shot"], rel=1e-3)
    assert (near["whole_spectrum"], plain.summary["whole_spectrum"]) == (False, True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"focus.waist": "1 um"}, "too tight for the paraxial equation"),
        ({"gas.pressure": "30 bar", "gas.length": "10 mm"}, "the beam would collapse"),
        ({"source.energy": "2 mJ"}, "ionizes Ar fully"),
        ({"source.energy": "10 nJ"}, "ionizes nothing"),
        ({"target.harmonic": 61}, "far beyond the cutoff"),
        ({"target.harmonic": 5}, "where the tables of its refraction and absorption end"),
        ({"target.energy": "40 keV"}, "beyond the tables"),
        ({"gas.pressure": 30}, 'cannot be meant; give a unit, as in "30 mbar"'),
        ({"gas.position": -7}, 'as in "-7 mm"'),
        ({"gas.pressure": "-3 mbar"}, "must be from"),
        ({"gas.length": "3 mbar"}, "does not fit"),
        ({"source.duration": 30}, "shorter than its period"),
        ({"source.gdd": "1e6 fs^2"}, "which is too long"),
        ({"time.duration": "5 fs"}, "cuts the pulse"),
        ({"target.width": 1e-6}, "far narrower than any line"),
        ({"grid.box": "20 um"}, "grid.box is narrower than the beam"),
        ({"gas.position": "-1 m"}, "ionizes nothing"),
        ({"time.step": 6}, "cannot hold light"),
        ({"gas.profile": "jet", "gas.edge": "1 mm"}, "gas.edge has no effect"),
        ({"gas.profile": "sell"}, 'is not "cell", "nozzle" or "jet"'),
        ({"atom.model": "1d"}, "needs a noble gas"),
        ({"grid.radius": 80}, "has no meaning with the fast atom in a [gas]"),
        ({"target.transform": "cosine"}, "has no meaning with [gas]"),
        ({"penalty.alpha": 1e-6}, "has no meaning with [gas]"),
    ],
)
def test_refusals(cli, gas, changes, words):
    outcome = cli("simulate", gas, *sets(changes))
    assert outcome.status == 2
    assert words in " ".join(outcome.err.split())


def test_a_gas_that_is_too_large_is_refused_with_its_size(gas, monkeypatch):
    monkeypatch.setattr(refusals, "available_memory", lambda: 1e9)
    with pytest.raises(hhgopt.InputError, match=r"5000 rings on \d+ slices .* GB"):
        simulated({"grid.rings": 5000})


def test_what_is_for_one_atom_says_so(cli, gas, plain, result_file):
    for command in (["validate", plain.path, "--focus"], ["validate", plain.path, "--sensitivity"]):
        assert "cannot be done with [gas]" in " ".join(cli(*command).err.split())
    assert (
        "has no effect without [gas]" in cli("simulate", "tiny.toml", "--set", "source.gdd=1").err
    )
    assert "holds one atom" in cli("export", result_file, "--config", "-o", "c.toml").err
    assert cli("spectrum", plain.path, result_file).status == 2
    assert "would be discarded" in " ".join(cli("simulate", gas, "-o", result_file).err.split())
    assert hhgopt.load_result(result_file).summary["design"] is None
