"""The commands that read results, and the program's start."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, command, sets

import hhgopt
from hhgopt.one_atom.report.sheet import sheet_figure
from hhgopt.one_atom.report.spectrum import spectrum_figure


def test_validate_takes_every_result_and_only_the_checks_asked_for(cli, finished):
    assert cli("validate").status == 2
    Path("results").mkdir()
    for name in "ab":
        shutil.copy(finished.path, f"results/{name}.h5")
    cli("run", "tiny.toml", "--until", "absorber")
    outcome = cli("validate", "--doubled-grid", "--json")
    assert [entry["doubled_grid"] for entry in outcome.json] == [
        finished.summary["doubled_grid"]
    ] * 2
    assert outcome.json[0]["finer_grid"] is None
    assert "results/tiny.h5 is skipped" in outcome.err


def test_each_check_is_the_named_computation(cli, finished):
    for check, settings in {
        "doubled_grid": {"grid.half_width": 120, "grid.points": 384},
        "finer_grid": {"grid.points": 384, "absorber.max_momentum": 4.9},
        "finer_step": {"time.step": 0.2},
        "cross_check": {"propagator.method": "semi-global"},
    }.items():
        other = cli(
            "simulate", "tiny.toml", "--pulse", finished.path, "--json", *sets(settings)
        ).json
        expected = finished.summary["J_max"] / other["J_max"] - 1
        assert finished.summary[check] == pytest.approx(expected, rel=1e-3), check


def test_a_failed_check_names_the_setting_to_change(cli, finished):
    cli("simulate", "tiny.toml", "--pulse", finished.path, "-o", "r.h5", *sets({"time.step": 2}))
    outcome = cli("validate", "r.h5", "--finer-step")
    assert outcome.status == 1
    assert "FAILED" in outcome.out
    assert "time.step = 1" in outcome.err


def test_sensitivity_is_the_yield_of_the_scaled_pulse(cli, result_file, finished):
    (entry,) = cli("validate", result_file, "--sensitivity", "--json").json
    scan = entry["sensitivity"]
    np.savetxt("scaled.txt", np.column_stack([finished.time, 0.95 * finished.field]))
    scaled = cli("simulate", "tiny.toml", "--pulse", "scaled.txt", "--json").json
    assert (scan["amplitude_errors"][0], scan["phase_errors"][20]) == (-0.05, 0)
    assert scan["j_max_by_amplitude"][0] == pytest.approx(scaled["J_max"], rel=1e-9)
    assert scan["j_max_by_phase"][20] == pytest.approx(entry["J_max"], rel=1e-12)
    assert scan["j_max_by_phase"][0] != pytest.approx(entry["J_max"], rel=1e-3)
    assert Path("result-sensitivity.png").exists()


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("SVG", b"<?xml")]
)
def test_figures_in_each_format(cli, result_file, suffix, start):
    for name in ("spectrum", "plot"):
        assert cli(name, result_file, "-o", f"{name}.{suffix}").status == 0
        assert Path(f"{name}.{suffix}").read_bytes().startswith(start)


def test_spectrum_lists_harmonics_and_draws_beside_the_result(cli, result_file, finished):
    outcome = cli("spectrum", result_file)
    assert f"{finished.summary['J_max']:.4e} target" in outcome.out
    assert Path("result-spectrum.png").exists()
    assert cli("spectrum", result_file, finished.path, "--fourier").status == 0
    assert Path("result-fourier-spectra.png").exists()


def test_spectrum_as_csv_holds_the_yield(cli, result_file, finished):
    cli("spectrum", result_file, "-o", "spectrum.csv")
    table = np.genfromtxt("spectrum.csv", delimiter=",", names=True)
    j_max = np.trapezoid(table["target"] * table["emission"] ** 2, table["omega"]) / 2
    assert j_max == pytest.approx(finished.summary["J_max"])


@pytest.mark.true_figures
def test_figures_need_no_spectra_stage(cli):
    cli("run", "tiny.toml", "--until", "optimize")
    assert cli("plot", "results/tiny.h5").status == 0
    assert Path("results/tiny.png").exists()


def test_every_axis_is_labelled(finished):
    for figure in (sheet_figure(finished), spectrum_figure([finished])):
        panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
        assert len(panels) >= 2
        assert all(axes.get_xlabel() and axes.get_ylabel() for axes in panels)


def test_outputs_never_replace_a_result(cli, result_file):
    before = result_file.read_bytes()
    assert cli("export", result_file, "-o", result_file).status == 2
    assert cli("plot", result_file, "-o", result_file).status == 2
    assert result_file.read_bytes() == before


def test_show_gives_one_in_full_and_several_as_a_table(cli, result_file, finished):
    assert "W/cm^2" in cli("show", result_file).out
    assert len(cli("show", result_file, finished.path).out.splitlines()) == 3


def test_users_text_stays_text(cli, result_file):
    name = "=[bold]_$\\frac{$ \x1b[31m.h5"
    shutil.copy(result_file, name)
    shown = cli("show", name).out
    assert "=[bold]_$" in shown
    assert "\x1b" not in shown
    assert cli("plot", name, "-o", "sheet.png").status == 0
    assert cli("spectrum", name, result_file, "-o", "both.png").status == 0
    cli("spectrum", name, result_file, "-o", "both.csv")
    assert list(csv.reader(Path("both.csv").read_text().splitlines()))[1][-1] == f"'{name}"


def test_init_writes_the_papers_problem_and_overwrites_nothing(cli):
    assert cli("init", "my laser").status == 0
    assert hhgopt.load_config("my laser.toml").resolved() == hhgopt.load_config().resolved()
    assert cli("init", "tiny").status == 2


def test_the_templates_are_short_and_ready_to_run(cli):
    for name in ("paper", "laboratory"):
        assert cli("init", name, "--template", name).status == 0
        assert len(Path(f"{name}.toml").read_text().splitlines()) < 30
    assert (
        hhgopt.load_config("paper.toml").resolved()
        == hhgopt.load_config(ROOT / "configs/h13.toml").resolved()
    )
    assert cli("run", "laboratory.toml", "--until", "ground_state").status == 0
    assert "paper, laboratory" in cli("init", "other", "--template", "lab").err


def test_version():
    assert command("--version").stdout == f"hhgopt {hhgopt.__version__}\n"


@pytest.mark.parametrize("arguments", [["--help"], ["show", "result.h5"], ["run", "bad.toml"]])
def test_light_commands_load_nothing_heavy(result_file, arguments):
    result_file.with_name("bad.toml").write_text("[grid]\npoints = -1")
    words = [sys.executable, "-X", "importtime", "-m", "hhgopt", *arguments]
    report = subprocess.run(words, capture_output=True, text=True, cwd=result_file.parent).stderr
    loaded = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numba", "matplotlib", "scipy", "pint"}
