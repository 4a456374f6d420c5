"""After `zfpa compile`, nothing is left to compile."""

import ast
import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

import zfpa_cvx as zf
from tests.kernels import many_calls
from zfpa_cvx import precompile
from zfpa_cvx.kernels import compiling, numba_backend
from zfpa_cvx.kernels.jit_policy import always_compiled

PACKAGE = Path(zf.__file__).parent
NOT_CALLS = ("interpreted", "specialise", "drivers_for")

pytestmark = pytest.mark.skipif(compiling.JIT_IS_DISABLED, reason="nothing is compiled")


def names_called(node):
    if any(ast.unparse(d).endswith("kernel") for d in getattr(node, "decorator_list", ())):
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func) in NOT_CALLS:
        return
    if isinstance(node, ast.Name):
        yield node.id
    for child in ast.iter_child_nodes(node):
        yield from names_called(child)


def kernels_that_python_calls():
    for path in PACKAGE.rglob("[!_]*.py"):
        source = path.read_text(encoding="utf-8")
        if "kernel" in source:
            name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            scope = vars(importlib.import_module(name))
            for node in ast.parse(source).body:
                if isinstance(node, ast.FunctionDef | ast.ClassDef):
                    used = map(scope.get, names_called(node))
                    yield from (value for value in used if isinstance(value, compiling.Kernel))


def print_what_is_missed():
    """For a new process, which asks the disk for each signature when it first meets it."""
    asked = []
    load = numba_backend._DiskCache.load_overload

    def load_and_note(cache, signature, context):
        asked.append(f"{cache._kernel_name}{signature}")
        return load(cache, signature, context)

    numba_backend._DiskCache.load_overload = load_and_note
    for calls in precompile.all_calls():
        precompile._compile_for(calls)
    missed = {one.__name__ for one in kernels_that_python_calls() if not one.compiled.signatures}
    asked.clear()
    with always_compiled():
        many_calls.checksums()
    print(*missed, *asked, sep="\n", end="")


def test_every_kernel_and_signature_is_reached():
    """If this fails, add a call that needs them to zfpa_cvx/precompile.py."""
    code = "from tests.kernels.test_precompile import *; print_what_is_missed()"
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=PACKAGE.parent, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_the_command_names_the_folder_that_its_workers_filled(tmp_path):
    code = """if True:
        from zfpa_cvx import cli, precompile
        import numpy as np

        def measure(kind):
            from zfpa_cvx.kernels import batches
            batches.widest(np.arange(3, dtype=kind))

        precompile.all_calls = lambda: [lambda: measure("i4"), lambda: measure("i8")]
        cli.main(["compile", "--workers", "2"])
    """
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=settings, capture_output=True, text=True)
    assert done.stdout == f"The compiled code is in {tmp_path}.\n"
    assert "2/2" in done.stderr
    assert len(list(tmp_path.glob("widest*.nbc"))) == 2


def test_it_says_so_if_the_code_cannot_be_kept(zfpa, monkeypatch):
    monkeypatch.setattr(precompile, "all_calls", lambda: [lambda: None])
    monkeypatch.setattr(numba_backend, "saving_errors", [OSError("No space left on device")])
    full = zfpa("compile")
    assert (full.code, full.out) == (1, "")
    assert "No space left" in full.err
    monkeypatch.setattr(precompile, "folder_to_write", lambda: None)
    nowhere = zfpa("compile")
    assert nowhere.code == 2
    assert "NUMBA_CACHE_DIR" in nowhere.err
