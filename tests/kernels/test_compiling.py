"""The disk cache never runs the wrong code, and a fault in it is only a miss."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import zfpa_cvx

KERNEL = """
from zfpa_cvx.kernels.compiling import kernel

FACTOR = {factor}

@kernel
def scale(x):
    return FACTOR * x

@kernel
def allocate(x):
    return scale(x)
"""
QUIET = "from zfpa_cvx.kernels.waiting import wait\nwait.is_announced = True\n"
CALLER = """
from zfpa_cvx.kernels.compiling import kernel, specialise
import first, second

@kernel
def run(x):
    return method(x)

kernels = [specialise(run, method=module.allocate) for module in (first, second)]
print(*(call.compiled(1.0) for call in kernels))
print(sum(call.compiled.stats.cache_hits.total() for call in kernels))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "first.py").write_text(KERNEL.format(factor=2))
    (tmp_path / "second.py").write_text(KERNEL.format(factor=3))

    def run(prelude="", code=CALLER, **environment):
        (tmp_path / "caller.py").write_text(QUIET + prelude + code)
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), **environment}
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        done = subprocess.run(command, env=settings, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    return run


def test_namesakes_edits_and_processors_do_not_share_an_entry(run, tmp_path):
    assert run() == ["2.0", "3.0", "0"]
    assert run(NUMBA_CPU_NAME="generic") == ["2.0", "3.0", "0"]
    assert len(list(tmp_path.rglob("*.nbi"))) == 4
    (tmp_path / "second.py").write_text(KERNEL.format(factor=5))
    assert run() == ["2.0", "5.0", "1"]


def test_a_damaged_file_is_a_miss_and_is_replaced(run, tmp_path):
    run()
    min(tmp_path.rglob("*.nbi")).write_bytes(b"")
    max(tmp_path.rglob("*.nbc")).write_bytes(b"")
    assert run() == ["2.0", "3.0", "0"]
    assert run() == ["2.0", "3.0", "2"]


@pytest.mark.skipif(os.name != "posix", reason="it limits the size of files")
def test_a_full_folder_is_a_miss(run):
    no_room = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))\n"
    assert run(no_room) == ["2.0", "3.0", "0"]


NESTED_TUPLES = """
from collections import namedtuple
from zfpa_cvx.kernels.compiling import kernel

Form = namedtuple("Form", "{fields}")
Outer = namedtuple("Outer", "form count")

@kernel
def read(outer):
    return outer.form.weight

print(read.compiled(Outer(Form(weight=1.0, rate=2.0), 0)))
"""


def test_the_order_of_an_arguments_fields_is_part_of_the_key(run):
    assert run(code=NESTED_TUPLES.format(fields="weight rate")) == ["1.0"]
    assert run(code=NESTED_TUPLES.format(fields="rate weight")) == ["1.0"]


def test_every_digit_of_a_constant_array_is_part_of_the_key(run, tmp_path):
    for factor in (2.0, 2.000000000001):
        source = KERNEL.format(factor=f"__import__('numpy').array([{factor}])")
        (tmp_path / "first.py").write_text(source.replace("FACTOR * x", "FACTOR[0] * x"))
        assert run()[0] == str(factor)


def test_numbas_settings_are_part_of_the_key(run):
    run()
    assert run(NUMBA_BOUNDSCHECK="1") == ["2.0", "3.0", "0"]


FLAGS_AND_INSTRUCTIONS = """
import numpy as np
from zfpa_cvx.kernels.compiling import kernel
from zfpa_cvx.kernels.packing import count_ones

@kernel
def share(bits):
    return 6.0 / count_ones(bits)

try:
    print(share.compiled(np.uint64(8)), share.compiled(np.uint64(0)))
except ZeroDivisionError:
    print("raised")
"""


def test_the_common_flags_and_the_instructions_are_part_of_the_key(run, tmp_path):
    """A copy of the package, beside the script, is upgraded in place."""
    package = Path(zfpa_cvx.__file__).parent
    shutil.copytree(package, tmp_path / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    backend = tmp_path / package.name / "kernels" / "numba_backend.py"
    source = backend.read_text(encoding="utf-8")
    for old, new, printed in [
        ("", "", ["6.0", "inf"]),
        ("ctpop(arguments[0])", "cttz(arguments[0], ir.IntType(1)(0))", ["2.0", "0.09375"]),
        ('"error_model": "numpy"', '"error_model": "python"', ["raised"]),
    ]:
        backend.write_text(source.replace(old, new), encoding="utf-8")
        assert run(code=FLAGS_AND_INSTRUCTIONS) == printed


NO_HOME = """
import os, pwd

def nobody(uid):
    raise KeyError(uid)

pwd.getpwuid = nobody
for name in ("HOME", "XDG_CACHE_HOME"):
    os.environ.pop(name, None)
"""
READ_ONLY = """
from zfpa_cvx.kernels import cache_folders

def refuse(dir):
    raise PermissionError

cache_folders.TemporaryFile = refuse  # permissions would not hold for root
"""


@pytest.mark.skipif(os.name != "posix", reason="it takes the user out of /etc/passwd")
def test_a_container_needs_no_home_and_reads_a_folder_that_it_cannot_write(run):
    assert run(NO_HOME) == ["2.0", "3.0", "0"]
    assert run(NO_HOME + READ_ONLY) == ["2.0", "3.0", "2"]


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.codegen.JITCodeLibrary",
        "numba.core.codegen.JITCodeLibrary = object",
        "del numba.core.caching.IndexDataCacheFile",
        "del numba.core.compiler.CompileResult._reduce",
    ],
)
def test_a_change_in_numbas_private_parts_leaves_plain_compiling(run, change):
    warmed_up = "import numba\nnumba.njit(lambda: 0)()\n"
    assert run(f"{warmed_up}{change}\n") == ["2.0", "3.0", "0"]
