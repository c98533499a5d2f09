import ast

from support import ROOT

LAYERS = [
    "cli",
    "figures",
    "pipeline",
    "storage",
    "config",
    "analysis",
    "control",
    "optimize",
    "propagation",
    "physics",
]


def imported_layers(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    return {module.split(".")[1] for module in modules if module.startswith("hhgopt.")} & set(
        LAYERS
    )


def test_imports_point_one_way():
    for depth, layer in enumerate(LAYERS):
        files = list(ROOT.glob(f"hhgopt/{layer}/*.py"))
        assert files
        allowed = {"optimize"} if layer == "optimize" else set(LAYERS[depth:])
        for path in files:
            assert imported_layers(path) <= allowed, path
