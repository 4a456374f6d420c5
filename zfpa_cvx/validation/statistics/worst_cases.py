"""Keep each heuristic's worst instances while the others stream past."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ...problems.joint import JointProblem
from ...solutions.solution import Solution
from ...support.checks import Bools, Floats
from ..grader import CONSTRAINTS
from ..rows import column, having

_KEPT = 2  # of each kind of fault


@dataclass(frozen=True, eq=False)
class ShownAnswer:
    """All that it takes to draw an answer beside the optimum."""

    optimum: Solution  # for a scheduler, the one on the best schedule known
    power: Floats | None = None  # (N, K), unless the heuristic gave none
    schedule: Bools | None = None  # (N, K), a scheduler's
    joint: JointProblem | None = None  # what a scheduler was asked
    objective: float | None = None  # a scheduler's, if its answer is feasible
    best_objective: float | None = None  # of the best schedule known, with every user counted


@dataclass(frozen=True, eq=False)
class WorstCase:
    row: dict[str, Any]  # its row of figures
    size: float  # of the violation, or else of the loss
    shown: ShownAnswer


ShownAnswerAt = Callable[[int], ShownAnswer]  # takes a row's place in its table


def update_worst(
    kept: list[WorstCase], table: pa.Table, shown_at: ShownAnswerAt
) -> list[WorstCase]:
    """The worst of each kind of fault first, then the second worst of each."""
    misses = [column(table, name) for name in CONSTRAINTS]
    sizes_by_kind = {
        "error": np.zeros(len(table)),
        "violated": np.fmax.reduce(misses, initial=0.0),
        "feasible": column(table, "loss"),
    }
    rankings = []
    for kind, sizes in sizes_by_kind.items():
        cases = [case for case in kept if case.row["status"] == kind]
        found = np.flatnonzero(having(table, kind))
        if kind == "feasible":
            found = found[sizes[found] > column(table, "tolerance")[found]]
        for row in found[np.argsort(-sizes[found], kind="stable")[:_KEPT]].tolist():
            cases.append(WorstCase(table.slice(row, 1).to_pylist()[0], sizes[row], shown_at(row)))
        rankings.append(sorted(cases, key=lambda case: -case.size))
    return [cases[rank] for rank in range(_KEPT) for cases in rankings if rank < len(cases)]
