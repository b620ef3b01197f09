"""What an editor sees of the public interface is what runs."""

import ast
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import derive

DECLARED = {
    alias.name: node.module
    for node in ast.walk(ast.parse(Path(derive.__file__).read_bytes()))
    if isinstance(node, ast.ImportFrom) and node.module.startswith("derive.")
    for alias in node.names
}


def test_each_public_name_is_declared_where_it_lives():
    assert sorted(DECLARED) == sorted(derive.__all__)
    for name, module in DECLARED.items():
        assert getattr(derive, name) is getattr(import_module(module), name)


@pytest.mark.parametrize("name", [name for name in derive.__all__ if name[0].islower()])
def test_a_public_signature_has_real_types(name):
    signature = inspect.signature(getattr(derive, name))
    types = [signature.return_annotation, *(p.annotation for p in signature.parameters.values())]
    assert [t for t in types if t is signature.empty or "Any" in str(t)] == []
