"""Imports go one way: between packages, between files, and inside functions too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import derive

ROOT = Path(derive.__file__).parent
SHARED = [
    "version",
    "errors",
    "limits",
    "bounded",
    "formula_text",
    "notation",
    "display",
    "figure_ticks",
    "figures",
]
PACKAGES = [
    "model",
    "arithmetic",
    "engine",
    "algebra",
    "codegen",
    "solving",
    "spectrum",
    "steady_states",
    "thresholds",
    "continuation",
    "bifurcations",
    "orbits",
    "diagrams",
    "theorems",
    "proofs",
    "checks",
    "papers",
    "report",
    "job",
    "cli",
]
ORDER = [*SHARED, *PACKAGES, "__main__"]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(ROOT.rglob("*.py"))
    if path != ROOT / "__init__.py"
}


def imported_by(module):
    """The files of derive that `module` imports, wherever in it the import stands."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_bytes())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            for alias in node.names:
                name = f"{node.module}.{alias.name}"
                found.add(name if name.removeprefix("derive.") in FILES else node.module)
    return {name.removeprefix("derive.") for name in found if name.startswith("derive.")}


def layer(module):
    return ORDER.index(module.split(".")[0])


@pytest.fixture(scope="module")
def imports():
    return {module: imported_by(module) for module in FILES}


def test_a_package_imports_only_from_those_before_it(imports):
    pairs = [(module, used) for module in FILES for used in imports[module]]
    assert pairs
    assert [(module, used) for module, used in pairs if layer(used) > layer(module)] == []


def test_no_files_import_each_other_in_a_circle(imports):
    assert set(TopologicalSorter(imports).static_order()) == set(FILES)


def test_no_package_hides_a_public_function():
    """Importing derive.x sets the attribute x, which would replace a function of that name."""
    assert {module.split(".")[0] for module in FILES} & set(derive.__all__) == set()
