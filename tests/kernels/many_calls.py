"""Calls that between them reach every kernel, small enough to run as plain Python.

As a program it prints a checksum of each answer.
"""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import zfpa_cvx as zf
from tests.cases import draw, draw_limited, draw_mixed
from zfpa_cvx.kernels.schedules.moves import UserMultipliers
from zfpa_cvx.methods.registry import METHODS
from zfpa_cvx.problems.floors import largest_feasible_scale
from zfpa_cvx.scheduling import selections
from zfpa_cvx.scheduling.registry import SELECTIONS
from zfpa_cvx.scheduling.swaps import traded

OBJECTIVES = [
    "proportional-fair",
    "alpha-fair:alpha=2",
    "max-min",
    "least-power",
    "energy-efficiency:circuit_power=3",
]
OPTIONS = {
    "root": {"delta": 0.5},
    "fixed-point": {"delta": np.arange(8)},
    "fast": {"step": 2},
    "cascade": {"epsilon": 1},
}


def numbers_of(solution):
    return solution.status, solution.record.pair_power, solution.record.outcome, solution.delta


def fixed_schedules():
    problems = [*map(draw_mixed, range(30)), draw(0, shape=(70, 5, 4))]
    capped = [replace(draw(seed, s=0.3), max_rate=2.5) for seed in range(4)]
    for name in METHODS:
        few = name in ("cvxpy", "subgradient")
        for problem in (problems[:2] if few else problems) + capped[: 1 if few else None]:
            yield name, numbers_of(zf.solve(problem, name))
    for name, options in OPTIONS.items():
        yield f"{name} traced", zf.solve(draw(1), name, trace=True, **options).trace.theta
    for objective in OBJECTIVES:
        for problem in (*problems[:10], *capped):
            if problem.min_rates.any():
                best = zf.solve(replace(problem, objective=objective), "exact")
                yield objective, numbers_of(best)
    for problem in (*problems, *capped, draw_limited(0)):
        power = zf.repair(problem, problem.beta * problem.budget)
        floors = problem.floors.levels, largest_feasible_scale(problem.pair_form)
        yield "repair", (power, zf.certify(problem, power), floors)
    yield "limits", numbers_of(zf.solve(draw_limited(1)))


def batches():
    beta = np.array([draw(seed).beta for seed in range(5)], np.float32)
    for name in ("exact", "boundary", "equal-power"):
        found = zf.solve_batch(beta, 100, min_rates=0.1, method=name)
        yield f"{name} batch", (found.power, found.objective, found.theta)
    yield "repair batch", zf.repair({"beta": beta, "budget": 9, "min_rates": 0.1}, beta)


def cells():
    channels = zf.channels.rayleigh(6, 5, 3, seed=2)
    cell = zf.JointProblem(channels, 30, weights=[1, 2, 1, 3, 1], min_rates=[4, 0, 5, 0, 0])
    for name, select in SELECTIONS.items():
        small = replace(cell, H=channels[:2], min_rates=0.5) if name == "rate-aware" else cell
        yield name, select(small)
    downlink = selections.downlink_of(cell)
    start = selections.ScoredSchedule(selections.sus(cell), 0.0)
    yield "traded", traded(downlink, start, effort=0.004)
    multipliers = UserMultipliers(np.arange(1.0, 6.0), np.full(5, 9.0), np.inf)
    yield "roamed", selections.roamed(downlink, start.schedule, np.ones(6, bool), multipliers, 4)
    gapped = zf.JointProblem(zf.channels.rayleigh(6, 6, 2, seed=4), 100, min_rates=4)
    found = {
        "cell": zf.solve(cell, target_gap=0),
        "capped cell": zf.solve(replace(cell, max_rate=2.0)),
        "fair cell": zf.solve(replace(cell, objective="proportional-fair"), target_gap=0.01),
        "equal power": zf.solve(zf.JointProblem(channels, 30, power_rule="equal")),
        "limited cell": zf.solve(replace(cell, user_budget=9), target_gap=0.02),
        "annealed": zf.solve_joint(gapped, effort=0.002),
    }
    for name, best in found.items():
        yield name, (best.status, best.schedule, best.power, best.upper_bound, len(best.proof))


def data_sets():
    kinds = {"set": {}, "joint set": {"selection": "proven"}}
    scenario = {"subchannels": 4, "users": 4, "antennas": 2, "budget": 20}
    for name, settings in kinds.items():
        with TemporaryDirectory() as folder:
            source = scenario if settings else "paper-4"
            truth = zf.generate(source, 3, 0, folder, workers=1, **settings)
            assert zf.verify(folder)
            judged = {"selections": "greedy"} if settings else {"heuristics": ["fast", "root"]}
            losses = zf.validate(truth, **judged).rows()["loss"].to_numpy()
            yield name, ([file.read_bytes() for file in Path(folder).glob("*.parquet")], losses)


def checksums():
    found = {}
    with np.printoptions(floatmode="unique", threshold=10**9):
        for calls in (fixed_schedules, batches, cells, data_sets):
            for name, answer in calls():
                found.setdefault(name, hashlib.sha256()).update(repr(answer).encode())
    return {name: digest.hexdigest() for name, digest in found.items()}


if __name__ == "__main__":
    print(json.dumps(checksums()))
