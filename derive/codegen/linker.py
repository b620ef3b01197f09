"""Copies into a generated module the runtime helpers that it uses, so that it stands alone."""

import ast
import re
from dataclasses import dataclass
from functools import cache
from importlib import resources

_HELPER = re.compile(r"\b(?:_\w*|[nm]p\b)")
_LIBRARIES = ("llvmlite", "mpmath", "numpy")


@dataclass(frozen=True)
class _Definition:
    name: str
    text: str
    uses: frozenset[str]
    module: str | None = None
    """Where it is imported from, if it is an import."""


def link(code: str, runtimes: tuple[str, ...]) -> tuple[str, str]:
    """The imports and the helpers that `code` needs from these files of the runtime."""
    known = {item.name: item for runtime in runtimes for item in _definitions(runtime)}
    needed: set[str] = set()
    pending = set(_HELPER.findall(code))
    while pending := (pending & known.keys()) - needed:
        needed |= pending
        pending = {name for user in pending for name in known[user].uses}
    chosen = [item for name, item in known.items() if name in needed]
    helpers = [item.text for item in chosen if item.module is None]
    constants = "\n".join(text for text in helpers if text.startswith("_"))
    blocks = [constants, *(text for text in helpers if not text.startswith("_"))]
    return _imports([item for item in chosen if item.module]), "\n\n\n".join(filter(None, blocks))


def _imports(items: list[_Definition]) -> str:
    groups: tuple[dict[str, list[str]], ...] = ({}, {})
    for item in sorted(items, key=lambda item: (item.text.startswith("from"), item.text)):
        start, _, name = item.text.rpartition(" ")
        key = start if start.startswith("from") else item.text
        group = groups[str(item.module).startswith(_LIBRARIES)]
        group.setdefault(key, []).extend([name] * (key == start))
    return "\n\n".join(
        "\n".join(f"{key} {', '.join(names)}".strip() for key, names in group.items())
        for group in groups
        if group
    )


@cache
def _definitions(runtime: str) -> tuple[_Definition, ...]:
    file = resources.files("derive.codegen.runtime") / f"{runtime}.py"
    source = file.read_text(encoding="utf-8")
    lines, found = source.split("\n"), []
    for node in ast.parse(source).body:
        uses = frozenset(n.id for n in ast.walk(node) if isinstance(n, ast.Name))
        first = min(n.lineno for n in (node, *getattr(node, "decorator_list", ())))
        text = "\n".join(lines[first - 1 : node.end_lineno])
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                found.append(_Definition(name, text, uses))
            case ast.Assign(targets=[ast.Name(id=name)]):
                found.append(_Definition(name, text, uses))
            case ast.Import(names=[alias]):
                found.append(_Definition(alias.asname or alias.name, text, uses, alias.name))
            case ast.ImportFrom(module=str(module)) if not module.startswith("derive"):
                found += [
                    _Definition(alias.name, f"from {module} import {alias.name}", uses, module)
                    for alias in node.names
                ]
    return tuple(found)
