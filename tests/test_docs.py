"""The manual's examples run, and its tables agree with the program."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, TINY

import hhgopt
from hhgopt.config.reference import reference_page

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def page(name):
    return next(ROOT.glob(f"docs/**/{name}")).read_text(encoding="utf-8")


def blocks(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    assert found
    return found


def test_the_config_reference_is_current():
    assert page("config.md") == reference_page(), "run `make docs`"


def test_the_tutorial(cli):
    """With half the wavelength, a small 1D atom and a short search, which take only seconds."""
    Path("configs").mkdir()
    nm, counts = np.loadtxt(ROOT / "configs/spectrum.txt", skiprows=3).T
    np.savetxt("configs/spectrum.txt", np.column_stack([nm / 2, counts]))
    cheaper = {"harmonic = 23": "harmonic = 9", '"30 fs"': '"15 fs"', "starts = 12": "starts = 2"}
    cheaper["dimensions = 3"] = TINY.partition("[time]")[0] + "[validation]\ndoubled_grid = 0.1"
    printed = {}
    for line in "".join(blocks("tutorial.md", "sh")).splitlines():
        program, *words = shlex.split(line)
        if program == "cp":
            shutil.copy(*words)
            continue
        outcome = printed[words[0]] = cli(*words)
        assert outcome.status == 0, (line, outcome.err)
        if words[0] == "init":
            text = re.sub(
                r"(?s)\[source\].*?\n\n",
                blocks("tutorial.md", "toml")[0],
                Path("argon.toml").read_text(),
            )
            for old, new in cheaper.items():
                assert old in text
                text = text.replace(old, new)
            Path("argon.toml").write_text(text + "[optimizer]\nmax_iterations = 12\n")
    summary = hhgopt.load_result("results/argon.h5").summary
    assert summary["gain_over_ordinary"] > 1.1
    assert f"{summary['J_max_pixelated']:.4e}"[:5] in printed["simulate"].out
    assert "on the axis" in printed["validate"].out


def test_the_python_examples(cli, capsys):
    shutil.copytree(ROOT / "configs", "configs")
    j_max = cli("run", "configs/quick.toml", "--json").json["J_max"]
    exec(blocks("result-file.md", "python")[0], {})
    by_h5py, by_xarray = (
        line.split()[0] for line in capsys.readouterr().out.splitlines()[::-1][:2]
    )
    assert (float(by_h5py), float(by_xarray)) == pytest.approx((j_max, j_max))
    exec(blocks("python.md", "python")[0], {})


def test_every_public_name_and_json_field_is_documented(finished):
    for name in set(hhgopt.__all__) - {"__version__"}:
        assert getattr(hhgopt, name)
        assert f"`{name}" in page("python.md")
    assert [name for name in finished.summary if f"`{name}`" not in page("commands.md")] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_and_source_paths_exist(path):
    text = path.read_text(encoding="utf-8")
    links = [path.parent / link for link in re.findall(r"\]\(([^)#]+)", text)]
    sources = re.findall(r"`([\w/]+/\w+\.py)`", text)
    links += [ROOT / s if (ROOT / s).exists() else ROOT / "hhgopt" / s for s in sources]
    assert [link for link in links if not link.exists()] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_no_jargon_comes_before_the_glossary(path):
    before = path.read_text(encoding="utf-8").partition("glossary.md")[0]
    jargon = re.findall(
        r"(?i)\b(?:ascent|hop|wall|cliff|survival|finalist|ensemble)s?\b(?!\])", before
    )
    assert path.name == "glossary.md" or jargon == []


def test_the_example_that_climbs_with_scipy(cli):
    shutil.copytree(ROOT / "configs", "configs")
    exec(blocks("python.md", "python")[1], names := {})
    objective, found, result = names["objective"], names["found"], names["result"]
    assert -found.fun > max(1.5e-3, 10 * objective.value_and_gradient(objective.start)[0])
    assert result.summary["J"] == pytest.approx(-found.fun, rel=1e-6)
    assert abs(result.summary["finer_step"]) < 1e-4
