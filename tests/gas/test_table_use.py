"""A real table as its user meets it: the summary, the refusals, a design and the scans."""

import copy
import re
from pathlib import Path

import numpy as np
import pytest
from support import NOZZLE, TINY_GAS, TINY_TABLE, sets

import hhgopt
from hhgopt.gas.report.figures import sheet_figure
from hhgopt.plots.sweep import sweep_figure


@pytest.fixture
def table(cli):
    Path("table.toml").write_text(TINY_TABLE)
    return "table.toml"


def loaded(changes=None):
    return hhgopt.load_config("table.toml", copy.deepcopy(changes))


def simulated(changes=None):
    return hhgopt.simulate(loaded(changes)).summary


def test_the_summary_follows_the_light_from_the_iris_to_the_sample(cli, table):
    printed = " ".join(cli("simulate", table, "-o", "t.h5").out.split())
    result = hhgopt.load_result("t.h5")
    summary = result.summary
    iris, *behind = summary["losses"]
    assert iris["transmission"] == pytest.approx(1 - np.exp(-2 * (8 / 5) ** 2))
    assert summary["delivered_per_second"] == pytest.approx(
        1e4 * summary["photons_per_shot"] * np.prod([each["transmission"] for each in behind])
    )
    assert (summary["design"]["energy_uj"], summary["warnings"]) == (pytest.approx(22), [])
    for words in (
        f"delivered {summary['delivered_per_shot']:.1e} a shot",
        f"a 1/e² radius of {summary['design']['waist_um']:.3g} µm",
        f"line at {summary['line_energy_ev']:.2f} eV",
        "iris 99.4 % 21.9 µJ the gas",
        "200 nm of Al, with 4 nm of oxide on each side",
        "Au mirror at 5°, s-polarized",
    ):
        assert words in printed
    assert "left out" not in printed
    assert "Where the light goes" in [axes.get_title("left") for axes in sheet_figure(result).axes]

    energy, leaving, delivered = result.spectrum
    is_counted = np.abs(energy - 26.86) < 2.066
    step = energy[1] - energy[0]
    assert step * leaving[is_counted].sum() == pytest.approx(summary["photons_per_shot"], rel=0.03)
    assert step * delivered[is_counted].sum() == pytest.approx(summary["delivered_per_shot"], 0.03)
    _, angle, photons = result.far_field
    in_all = step * np.trapezoid(2 * np.pi * angle * photons[is_counted].sum(axis=0), angle)
    assert in_all == pytest.approx(summary["photons_per_shot"], rel=0.05)


def test_an_ideal_set_up_says_what_it_leaves_out(cli):
    Path("gas.toml").write_text(TINY_GAS)
    assert (
        "left out the beam's iris and flaws, the cell's holes, the chamber's gas, and any filter"
    ) in " ".join(cli("simulate", "gas.toml").out.split())


def test_m_squared_gives_the_mean_of_both_aberrations(table):
    far = {"gas.position": "-6 mm", "gas.hole": "500 um", "source.power": "0.3 W"}
    both = [simulated(far | {"focus.aberration": c}) for c in (0.25, -0.25)]
    mean = simulated(far | {"focus.m_squared": 1.125**0.5})
    assert abs(both[0]["photons_per_shot"] / both[1]["photons_per_shot"] - 1) > 0.1
    for name in ("photons_per_shot", "delivered_per_shot", "efficiency"):
        assert mean[name] == pytest.approx((both[0][name] + both[1][name]) / 2, rel=1e-4)
    assert mean["ionized_atoms"] == pytest.approx(max(each["ionized_atoms"] for each in both), 1e-4)
    (row,) = (each for each in mean["by_harmonic"] if each["harmonic"] == 13)
    assert row["delivered_per_shot"] == pytest.approx(mean["delivered_per_shot"], rel=1e-4)
    passed = np.prod([each["transmission"] for each in mean["losses"][1:]])
    assert passed * mean["photons_per_shot"] == pytest.approx(mean["delivered_per_shot"])


@pytest.mark.parametrize(
    ("key", "spellings"),
    [
        (
            "gas.backing_pressure",
            ["2.01325 bar", "1 barg", "1 bar(g)", "14.5038 psig", "29.2 psia"],
        ),
        ("chamber.pumping_speed", ["500 l/s", "500 L/s", "1800 m3/h", "30000 l/min", "0.5 m³/s"]),
        ("limits.gas_flow", ["1.8124 mbar l/s", "1.8124 mbar·L/s", "0.18124 Pa m^3/s", "100 sccm"]),
        ("source.power", ["0.25 W", "250 mW", "250 uJ kHz"]),
    ],
)
def test_a_quantity_is_the_same_in_every_unit(table, key, spellings):
    first, *others = (loaded(NOZZLE | {key: each}).value_of(key) for each in spellings)
    assert np.divide(others, first) == pytest.approx(1, rel=1e-4)


REFUSALS = {
    "too narrow for the beam, which is about": {"gas.hole": "60 um"},
    "the laser hits the nozzle with": NOZZLE | {"gas.height": "15 um"},
    "the pump cannot cope": {"chamber.pumping_speed": "0.5 l/s"},
    "of it passes 200 nm of Au": {"beamline.0.filter": "gold"},
    '"unobtainium" is no material': {"beamline.0.filter": "unobtainium"},
    'density of "CaF2" is not known': {"beamline.1.mirror": "CaF2"},
    'density of "CO" is not known': {"beamline.0.filter": "CO"},
    "no oxide of Au is known": {"beamline.0.filter": "Au", "beamline.0.oxide": "3 nm"},
    "both set the size of the focus": {"focus.waist": "40 um", "focus.focal_length": "1 m"},
    "ideal focus, which has no use for focus.iris": {"focus.waist": "40 um", "focus.iris": "5 mm"},
    "spreads faster than the lens can focus it": {"focus.iris": "0.4 mm"},
    "leaves next to no light within focus.iris": {"focus.obscuration": "8 mm"},
    "at the lens or before it": {"gas.position": "-50 cm"},
    'gas.backing_pressure has no effect without gas.profile = "nozzle"': {
        "gas.backing_pressure": "3 bar"
    },
    "did you mean gas.backing_pressure": {"chamber.backing_pressure": "3 bar"},
    "has no use for gas.pressure, as its jet follows": NOZZLE | {"gas.pressure": "3 bar"},
    "gas.profile: a capillary or any other waveguide is not supported": {
        "gas.profile": "capillary"
    },
    "capillary: a capillary": {"capillary.diameter": "150 um"},
    "source.wavelength = 800 needs one value with a unit": {"source.wavelength": 800},
    "limits.chamber_pressure has no effect without chamber.pumping_speed": {
        "chamber.pressure": "1e-3 mbar",
        "limits.chamber_pressure": "1e-3 mbar",
    },
    "chamber.pumping_speed has no effect without gas.hole": {"gas.edge": "0.1 mm"},
    "two kinds of optic": {"beamline": [{"filter": "Al", "thickness": "1 nm", "mirror": "Au"}]},
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_bad_input_names_its_cause(table, cause):
    with pytest.raises(hhgopt.InputError) as refusal:
        simulated(REFUSALS[cause])
    assert cause in str(refusal.value)


WARNINGS = {
    "plasma and heat are probably left": {
        "source.power": "44 W",
        "source.repetition_rate": "2 MHz",
    },
    "past limits.clipped = 0.01; widen gas.hole": {"gas.hole": "110 um"},
    "under the nozzle's diameter": NOZZLE | {"gas.height": "100 um"},
    "is nearly opaque to the target": {"beamline.0.filter": "Zr", "beamline.0.thickness": "350 nm"},
    "past limits.linewidth = 50 meV": {"limits.linewidth": "50 meV"},
}


@pytest.mark.parametrize("words", WARNINGS)
def test_what_the_model_lacks_and_a_broken_limit_are_told(table, words):
    (warning,) = simulated(WARNINGS[words])["warnings"]
    assert words in warning


def test_the_iris_passes_more_of_a_second_colour(table):
    changes = {"source.colours": [{"order": 2, "share": 0.4}], "focus.iris": "5 mm"}
    iris = simulated(changes | {"gas.hole": "800 um"})["losses"][0]["transmission"]
    assert iris == pytest.approx(1 - 0.6 * np.exp(-2) - 0.4 * np.exp(-4))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"beamline.0.oxide": 4},
            'beamline.0.oxide = 4 has no unit, so it is in atomic units, which makes it "0.212 nm"',
        ),
        ({"beamline.1.grazing_angle": 1}, '"57.3 deg"'),
        ({"limits.linewidth": "0.05"}, '"1.36e+03 meV"'),
        ({"source.gdd": [0, 50]}, '"0.0293 fs^2"'),
    ],
)
def test_a_bare_number_is_told_in_a_laboratorys_units(table, caplog, changes, words):
    loaded(changes | {"source.carrier_envelope_phase": 1, "gas.position": 0})
    (record,) = caplog.records
    assert words in record.getMessage()


@pytest.mark.parametrize("harmonic", [13.7, 13.2])
def test_a_target_between_lines_or_on_a_wing_is_told_where_the_line_is(table, harmonic):
    narrow = {"source.duration": "15 fs", "source.power": "0.6 W", "target.fwhm": "0.3 eV"}
    on_the_line = simulated(narrow)
    (warning,) = simulated(narrow | {"target.harmonic": harmonic})["warnings"]
    assert on_the_line["warnings"] == []
    named = float(re.search(r"brightest one nearby is at (\S+) eV", warning)[1])
    assert named == pytest.approx(on_the_line["line_energy_ev"], abs=0.15)


def test_a_design_keeps_to_the_limits_of_clipping_and_flow(table):
    free = {
        "gas.pressure": ["5 mbar", "300 mbar"],
        "gas.hole": ["80 um", "600 um"],
        "limits.gas_flow": "0.15 mbar l/s",
        "search.starts": 1,
    }
    summary = hhgopt.run(loaded(free), until="optimize", workers=1).summary
    assert (summary["problems"], summary["active_limits"]) == ([], ["clipped", "gas_flow"])
    assert 0.009 < summary["clipped"] <= 0.01
    assert 0.145 < summary["gas_flow_mbar_l_s"] <= 0.15
    assert summary["maximized"] == pytest.approx(summary["delivered_per_shot"], rel=1e-3)


def test_another_rate_at_the_same_power_is_another_design(cli, table):
    words = ["run", table, "--until", "optimize", "--workers", 1]
    assert cli(*words).status == 0
    assert "source.repetition_rate" in cli(*words, *sets({"source.repetition_rate": "9 kHz"})).err


def test_a_warning_in_a_sweep_names_its_point(cli, table):
    swept = cli("sweep", table, "--over", "gas.length=0.2 mm,1 mm", "--json")
    assert any(each.startswith("the cell is shorter") for each in swept.json[0]["warnings"])
    assert "warning: gas.length=0.2 mm: the cell is shorter" in swept.err


def test_a_fixed_set_up_is_swept_by_simulations_and_drawn_on_true_axes(cli, table):
    over = ["--over", "gas.pressure=10 mbar,0.02 bar,40 mbar"]
    first = cli("sweep", table, *over, "--json").json
    assert first[1]["delivered_per_shot"] == pytest.approx(simulated()["delivered_per_shot"], 1e-4)
    assert [each["stop"] for each in first] == ["simulated"] * 3
    assert first[0]["finer_grid"] is None
    assert cli("sweep", table, *over, "--overwrite").err.count("skipped") == 3

    panels = {"photons_per_shot": "photons"}
    (axes,) = sweep_figure(first, panels).axes
    assert axes.get_xlabel() == "gas.pressure (mbar)"
    assert axes.lines[0].get_xdata() == pytest.approx([10, 20, 40])
    plane = [
        each | {"point": each["point"] | {"gas.position": f"{mm} mm"}, "efficiency": mm}
        for each in first
        for mm in (-2, 0, 3)
    ]
    axes = sweep_figure(plane, {"efficiency": "efficiency"}).axes[0]
    assert (axes.get_xlim(), axes.get_ylim()) == (pytest.approx((5, 50)), (-3, 4.5))
    assert axes.collections[0].get_array().tolist() == [[-2] * 3, [0] * 3, [3] * 3]
