"""Checks that each public name in a release's source still exists, and takes its old arguments.

It is a program of its own, since kaldi_hmm_gmm must be imported before OpenFst is.
"""

import ast
import importlib
import inspect
import sys
from pathlib import Path

import kaldi_hmm_gmm  # noqa: F401


def public(body):
    """The names that a module or a class defines, each with its syntax."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names = [node.name]
        else:
            targets = (
                node.targets
                if isinstance(node, ast.Assign)
                else [node.target]
                if isinstance(node, ast.AnnAssign)
                else []
            )
            names = [part.id for target in targets for part in ast.walk(target) if isinstance(part, ast.Name)]
        yield from ((name, node) for name in names if not name.startswith("_") or name == "__init__")


def check_arguments(old, optional, function, place):
    now = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    now = [p for p in now if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    assert [p.name for p in now[: len(old)]] == old, place
    assert all(p.default is not p.empty for p in now if p.name in optional or p.name not in old), place


def check_fields(fields, owner, place):
    """Those of a base class come first, and are checked there."""
    inherited = [name for base in owner.__bases__ for name in getattr(base, "__dataclass_fields__", ())]
    optional = {node.target.id for node in fields if node.value}
    check_arguments(inherited + [node.target.id for node in fields], optional, owner, place)


def check_definitions(body, owner, place):
    fields = [n for _, n in public(body) if isinstance(n, ast.AnnAssign) and inspect.isclass(owner)]
    if fields and (hasattr(owner, "__dataclass_fields__") or hasattr(owner, "_fields")):
        check_fields(fields, owner, place)
    for name, node in public(body):
        if node in fields:
            continue
        assert hasattr(owner, name), f"{place}.{name}"
        found = getattr(owner, name)
        if isinstance(node, ast.ClassDef):
            check_definitions(node.body, found, f"{place}.{name}")
        elif isinstance(node, ast.FunctionDef) and callable(found):
            given = [a.arg for a in node.args.args if a.arg not in ("self", "cls")]
            optional = given[len(given) - len(node.args.defaults) :]
            keywords = [a.arg for a in node.args.kwonlyargs]
            check_arguments(given + keywords, optional, found, f"{place}.{name}")


source = Path(sys.argv[1])
for path in sorted(source.rglob("*.py")):
    name = ".".join(path.relative_to(source).with_suffix("").parts).removesuffix(".__init__")
    check_definitions(ast.parse(path.read_text()).body, importlib.import_module(name), name)
    print(name)
