"""The compiled cache is never stale."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

from hhgopt.kernels import compilation

KERNEL = str(ROOT / "hhgopt/atoms/three_d/kernel.py")


@pytest.fixture
def package(tmp_path, monkeypatch):
    copy = shutil.copytree(ROOT / "hhgopt", tmp_path / "hhgopt")
    monkeypatch.setattr(compilation, "_PACKAGE", copy)
    return copy


def holding(package, pattern):
    return [path for path in package.rglob("*.py") if re.search(pattern, path.read_text("utf-8"))]


def test_editing_any_kernel_changes_the_key_of_the_code_that_calls_it(package):
    entries = holding(package, r"(?m)^@entry_point")
    kernels = holding(package, r"(?m)^ *@(compiled|traced|entry_point|intrinsic|overload)")
    assert {"atoms", "kernels"} <= {path.relative_to(package).parts[0] for path in kernels}
    for kernel in kernels:
        before = {entry: compilation.cache_key(str(entry)) for entry in entries}
        kernel.write_text(kernel.read_text("utf-8") + "# edited\n", "utf-8")
        changed = {entry for entry in entries if compilation.cache_key(str(entry)) != before[entry]}
        assert changed >= {entry for entry in entries if entry == kernel}, kernel
        assert changed, kernel


def test_an_edit_to_a_callee_in_another_package_takes_effect(package, tmp_path, monkeypatch):
    monkeypatch.setenv("HHGOPT_CACHE", str(tmp_path / "cache"))
    (package / "atoms/outer.py").write_text(
        "from hhgopt.kernels.compilation import entry_point\n"
        "from hhgopt.laser.inner import inner\n"
        "outer = entry_point('a test')(lambda: inner())\n"
    )
    for answer in ("1", "22"):
        (package / "laser/inner.py").write_text(
            f"from hhgopt.kernels.compilation import compiled\ninner = compiled(lambda: {answer})\n"
        )
        words = [sys.executable, "-c", "from hhgopt.atoms.outer import outer; print(outer())"]
        assert subprocess.check_output(words, cwd=tmp_path, text=True).strip() == answer
    assert len(list((tmp_path / "cache").rglob("*.nbc"))) == 2


@pytest.mark.parametrize("changed", ["rocket-fft", "llvmlite", "numpy", "numba", "processor"])
def test_the_cache_is_keyed_on_what_the_machine_code_depends_on(monkeypatch, changed):
    before, version = compilation.cache_key(KERNEL), compilation.metadata.version
    if changed == "processor":
        monkeypatch.setattr(compilation.llvmlite.binding, "get_host_cpu_name", lambda: "other")
    monkeypatch.setattr(
        compilation.metadata, "version", lambda name: version(name) + "1" * (name == changed)
    )
    assert compilation.cache_key(KERNEL) != before


def test_code_is_compiled_anew_if_numbas_cache_changes(monkeypatch):
    monkeypatch.delattr("numba.core.caching.FunctionCache")
    assert compilation.entry_point("a test")(lambda x: 2 * x)(21) == 42


def test_runs_that_start_at_once_and_a_cache_that_is_damaged(package, tmp_path, monkeypatch):
    """HHGOPT_TEST_STARTS gives the number of times that eight runs start on an empty cache."""
    (package / "atoms/two.py").write_text(
        "from hhgopt.kernels.compilation import entry_point\n"
        "@entry_point('a test')\n"
        "def twice(x):\n    return 2 * x\n"
    )
    script = "from hhgopt.atoms.two import twice; print(twice(1), twice(1.5))"

    def started(count):
        options = {"cwd": tmp_path, "text": True, "stdout": subprocess.PIPE}
        runs = [subprocess.Popen([sys.executable, "-c", script], **options) for _ in range(count)]
        assert {run.communicate()[0] for run in runs} == {"2 3.0\n"}

    repeats = int(os.environ.get("HHGOPT_TEST_STARTS", 0))
    for number in range(repeats or 1):
        monkeypatch.setenv("HHGOPT_CACHE", str(cache := tmp_path / f"cache{number}"))
        started(8 if repeats else 2)
    files = sorted(cache.rglob("*.nbc"))
    first, second = (file.read_bytes() for file in files)
    for contents in ((second, first), (first[:99], second[:900] + bytes(400) + second[1300:])):
        for file, content in zip(files, contents, strict=True):
            file.write_bytes(content)
        started(1)
        assert all(
            file.read_bytes() != content for file, content in zip(files, contents, strict=True)
        )
