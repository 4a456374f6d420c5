"""What is said while compiling is true."""

import pytest

from zfpa_cvx.kernels import compiling, numba_backend


def one():
    return 1


def no_locator(*_):
    raise RuntimeError("cannot cache function: no locator available")


@pytest.mark.skipif(compiling.JIT_IS_DISABLED, reason="nothing is compiled")
@pytest.mark.parametrize("lacking", [None, "our folder", "Numba's folder"])
def test_code_is_said_to_be_kept_only_if_it_is(monkeypatch, tmp_path, lacking):
    said = []
    monkeypatch.setattr(compiling, "_say", said.append)
    monkeypatch.setattr(compiling, "_has_disk_cache", True)
    folder = None if lacking == "our folder" else tmp_path
    monkeypatch.setattr(compiling, "_cache_folder", lambda _: folder)
    if lacking == "Numba's folder":
        monkeypatch.setattr(numba_backend.FunctionCache, "__init__", no_locator)
    assert compiling.kernel(one)() == 1
    compiling._say_waiting()
    assert ("kept on disk" in said[-1]) == any(tmp_path.iterdir()) == (lacking is None)
    assert ("NUMBA_CACHE_DIR" in said[-1]) == (lacking is not None)
