from dataclasses import dataclass

import pytest

import zfpa_cvx as zf
from zfpa_cvx.cli import main


@dataclass(frozen=True)
class Run:
    code: int
    out: str
    err: str


@pytest.fixture
def zfpa(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def problem():
    """One tight and one slack rate, with round powers at the optimum."""
    beta = [[1.0, 2.0, 0.0], [0.0, 0.5, 4.0], [3.0, 0.0, 8.0]]
    return zf.Problem(beta, 12, [1.0, 2.0, 0.5], [0.5, 0.0, 1.0])
