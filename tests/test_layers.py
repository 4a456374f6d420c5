"""Imports at the top of a file run one way, and only the reference knows CVXPY."""

import ast
from pathlib import Path

import zfpa_cvx

PACKAGE = Path(zfpa_cvx.__file__).parent
ORDER = """
    version errors checks display cores progress units packed options limits problem kernels
    limit_judging certificate trace solution floors infeasibility limited reference heuristics
    stack batch methods channels scenarios files plots pages datasets validation testing paper cli
"""


def imported(path):
    parts = path.relative_to(PACKAGE).parts
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ImportFrom) and node.level == len(parts):
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from (name.split(".")[0] for name in names)


def test_nothing_imports_from_a_later_layer():
    rank = ORDER.split().index
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if not layer.startswith("__"):
            assert [name for name in imported(path) if rank(name) > rank(layer)] == [], path


def test_only_the_reference_imports_cvxpy():
    users = {p.parent.name for p in PACKAGE.rglob("*.py") if b"import cvxpy" in p.read_bytes()}
    assert users == {"reference"}


def test_every_public_name_exists():
    assert all(hasattr(zfpa_cvx, name) for name in zfpa_cvx.__all__)
