"""The manual's commands run, and print what it shows."""

import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from pages import all_blocks, blocks, page
from support import ROOT, TINY, thorough

import hhgopt

WHOLE = bool(os.environ.get("HHGOPT_TEST_MANUAL"))
NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:e[-+]\d+)?")


def is_like(shown, printed):
    """With the same words, and numbers as near as two processors' searches come.

    A table's further columns, which hold runners-up, may be left out.
    """
    own, found = ([float(each) for each in NUMBER.findall(line)] for line in (shown, printed))
    first, second = (NUMBER.sub("#", line).split() for line in (shown, printed))
    near = pytest.approx(own, rel=0.15, abs=6 * shown.endswith("%."))
    return first == second[: len(first)] and found[: len(own)] == near


def with_tables(config, tables):
    """They take the place of those with the same heading."""
    parts = re.split(r"(?m)^(?=\[)", config + "\n" + tables)
    return "".join({part.partition("\n")[0]: part for part in parts}.values())


def commands(code):
    for line in code.splitlines():
        if loop := re.fullmatch(r"for n in (.*); do (.*); done", line):
            yield from (shlex.split(loop[2].replace("$n", n)) for n in loop[1].split())
        else:
            yield shlex.split(line)


def follow(cli, steps):
    """Returns all that went to stderr."""
    config = printed = notes = ""
    for kind, code in steps:
        if kind == "toml":
            Path("source.toml").write_text(config := with_tables(config, code), "utf-8")
        for program, *words in commands(code) if kind == "sh" else ():
            outcome = cli(*words)
            assert (program, outcome.status) == ("hhgopt", 0), outcome.err
            printed, notes = outcome.out, notes + outcome.err
        for shown in code.splitlines() if kind == "text" else ():
            assert any(is_like(shown, line) for line in printed.splitlines()), (shown, printed)
    return notes


def test_the_tutorial(cli):
    steps = all_blocks(page("tutorial.md"))
    if not WHOLE:  # Its designs take minutes, so only their config is read.
        place = steps.index(("sh", "hhgopt run source.toml\n"))
        steps = [*steps[:place], *(step for step in steps[place:] if step[0] == "toml")]
    assert "warning" not in follow(cli, steps)
    assert len(hhgopt.load_config("source.toml").ranges()) == 6
    assert Path("results/source.png").exists() == WHOLE


@pytest.mark.skipif(not WHOLE, reason="it takes minutes; `make manual` runs it")
def test_the_readme(cli):
    shutil.copytree(ROOT / "configs", "configs")
    setting_up, *steps = all_blocks(page("README.md"))
    assert setting_up[1].startswith("make install")
    with thorough():
        follow(cli, steps)


def test_designing_a_mask(cli):
    """With half the wavelength, a small 1D atom and a short search, which take only seconds."""
    Path("configs").mkdir()
    nm, counts = np.loadtxt(ROOT / "configs/spectrum.txt", skiprows=3).T
    np.savetxt("configs/spectrum.txt", np.column_stack([nm / 2, counts]))
    cheaper = {"harmonic = 23": "harmonic = 9", '"30 fs"': '"15 fs"', "starts = 12": "starts = 2"}
    cheaper['model = "3d"'] = TINY.partition("[time]")[0] + "[validation]\ndoubled_grid = 0.1"
    printed = {}
    for program, *words in commands("".join(blocks("design-a-mask.md", "sh"))):
        if program == "cp":
            shutil.copy(*words)
            continue
        outcome = printed[words[0]] = cli(*words)
        assert outcome.status == 0, (words, outcome.err)
        if words[0] == "init":
            text = with_tables(Path("argon.toml").read_text(), *blocks("design-a-mask.md", "toml"))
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
    exec(blocks("use-python.md", "python")[0], {})


def test_the_example_that_climbs_with_scipy(cli):
    shutil.copytree(ROOT / "configs", "configs")
    exec(blocks("use-python.md", "python")[1], names := {})
    objective, found, result = names["objective"], names["found"], names["result"]
    assert -found.fun > max(1.5e-3, 10 * objective.value_and_gradient(objective.start)[0])
    assert result.summary["J"] == pytest.approx(-found.fun, rel=1e-6)
    assert abs(result.summary["finer_step"]) < 1e-4
