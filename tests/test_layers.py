import ast
from pathlib import Path

import pytest

import derive

LAYERS = ["model", "symbolic", "codegen", "numeric", "checks", "report", "job", "cli"]


def imports(tree):
    """The modules imported, except by a `figure` method."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif getattr(node, "name", None) != "figure":
            yield from imports(node)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_package_imports_only_from_those_above_it(layer):
    below = tuple(f"derive.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    paths = sorted((Path(derive.__file__).parent / layer).rglob("*.py"))
    assert paths
    found = [(path.name, name) for path in paths for name in imports(ast.parse(path.read_bytes()))]
    assert [(path, name) for path, name in found if name.startswith(below)] == []
