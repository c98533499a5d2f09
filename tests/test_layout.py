import ast
import re
from functools import cache

import pytest
from support import ROOT

import hhgopt

TABLE = (ROOT / "docs/reference/architecture.md").read_text("utf-8").split("## ")[1]
LAYERS = re.findall(r"(?m)^\| `(\w+)` \|", TABLE)
SOURCES = sorted(ROOT.glob("hhgopt/**/*.py"))


@cache
def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imports(path):
    """The package's own modules. The compiled cache finds them by this one form of import."""
    for node in ast.walk(parsed(path)):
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


@pytest.mark.parametrize(("program", "other"), [("gas", "one_atom"), ("one_atom", "gas")])
def test_neither_program_imports_the_other(program, other):
    for path in ROOT.glob(f"hhgopt/{program}/**/*.py"):
        assert other not in {name[0] for name in imports(path)}, path


def test_only_the_config_and_one_line_ask_whether_there_is_a_gas():
    asking = {
        path.relative_to(ROOT).as_posix()
        for path in SOURCES
        for node in ast.walk(parsed(path))
        if isinstance(node, ast.Attribute) and ast.unparse(node).endswith("config.gas")
    }
    assert {name for name in asking if not name.startswith("hhgopt/gas/")} == {"hhgopt/programs.py"}


def test_one_file_knows_which_atoms_there_are():
    atoms = {path.parent.name for path in ROOT.glob("hhgopt/atoms/*/__init__.py")}
    for path in set(SOURCES) - {ROOT / "hhgopt/atoms/models.py"}:
        assert {name[1] for name in imports(path)} & atoms <= set(path.parts), path


def test_packages_stay_small():
    for marker in ROOT.glob("hhgopt/**/__init__.py"):
        assert len(list(marker.parent.glob("*.py"))) <= 14, marker.parent
