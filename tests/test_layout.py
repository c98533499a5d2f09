import ast
import re

from support import ROOT

import hhgopt

TABLE = (ROOT / "docs/reference/architecture.md").read_text("utf-8").split("## ")[1]
LAYERS = re.findall(r"(?m)^\| `(\w+)` \|", TABLE)
SOURCES = sorted(ROOT.glob("hhgopt/**/*.py"))


def imports(path):
    """The package's own modules. The compiled cache finds them by this one form of import."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            assert node.module != "hhgopt", path
            if node.module.startswith("hhgopt."):
                yield from (f"{node.module}.{alias.name}".split(".")[1:] for alias in node.names)
        elif isinstance(node, ast.Import):
            assert not any(alias.name.startswith("hhgopt.") for alias in node.names), path


def test_the_manual_lists_every_package():
    assert sorted(LAYERS) == sorted(path.parent.name for path in ROOT.glob("hhgopt/*/__init__.py"))


def test_no_package_hides_a_public_name():
    assert not set(LAYERS) & set(hhgopt.__all__)


def test_imports_point_one_way():
    for depth, layer in enumerate(LAYERS):
        allowed = {layer} if layer == "optimize" else set(LAYERS[depth:])
        for path in ROOT.glob(f"hhgopt/{layer}/**/*.py"):
            assert {name[0] for name in imports(path)} & set(LAYERS) <= allowed, path


def test_only_the_problem_knows_which_atoms_there_are():
    atoms = {path.parent.name for path in ROOT.glob("hhgopt/atoms/*/__init__.py")}
    for path in set(SOURCES) - {ROOT / "hhgopt/runs/problem.py"}:
        assert {name[1] for name in imports(path)} & atoms <= set(path.parts), path


def test_packages_stay_small():
    for marker in ROOT.glob("hhgopt/**/__init__.py"):
        assert len(list(marker.parent.glob("*.py"))) <= 14, marker.parent
