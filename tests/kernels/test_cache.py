"""The compiled cache is never stale."""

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
        "from hhgopt.medium.inner import inner\n"
        "outer = entry_point('a test')(lambda: inner())\n"
    )
    for answer in ("1", "22"):
        (package / "medium/inner.py").write_text(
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
