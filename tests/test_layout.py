import ast
import re

from support import ROOT

LAYERS = re.findall(
    r"(?m)^\| `(\w+)` \|", (ROOT / "docs/method.md").read_text("utf-8").partition("## Layout")[2]
)
# Packages that may know only some of those below them.
SHARED = {"files", "config", "optimize", "propagation", "physics", "signals"}
NARROWER = {"optimize": {"optimize"}} | {
    choice: {choice, *SHARED} for choice in ("controls", "models", "targets")
}


def imported_layers(path):
    modules = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            modules += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
    return {name.split(".")[1] for name in modules if name.startswith("hhgopt.")} & set(LAYERS)


def test_the_manual_lists_every_package():
    assert sorted(LAYERS) == sorted(path.parent.name for path in ROOT.glob("hhgopt/*/__init__.py"))


def test_imports_point_one_way():
    for depth, layer in enumerate(LAYERS):
        for path in ROOT.glob(f"hhgopt/{layer}/**/*.py"):
            assert imported_layers(path) <= NARROWER.get(layer, set(LAYERS[depth:])), path


def test_packages_stay_small():
    for marker in ROOT.glob("hhgopt/**/__init__.py"):
        assert len(list(marker.parent.glob("*.py"))) <= 13, marker.parent
