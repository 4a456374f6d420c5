"""Seeded problems for the objectives, across the promised range."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import zfpa_cvx as zf
from tests.cases import draw_mixed

ANSWERS = json.loads((Path(__file__).parents[1] / "data/objective-answers.json").read_text())
NAMES = ("proportional-fair", "alpha-fair", "max-min", "least-power", "energy-efficiency")


def problem_of(answer, **more):
    return zf.Problem(*(answer[k] for k in ("beta", "budget", "weights", "min_rates")), **more)


def text_for(name, problem, rng):
    if name == "alpha-fair":
        return f"{name}:alpha={rng.choice([0.1, 0.5, 1 + 1e-7, 2, 8, 50])}"
    if name == "energy-efficiency":
        circuit = problem.budget * 10.0 ** rng.choice([-8, -3, -1, 0, 2])
        return f"{name}:circuit_power={circuit},efficiency={rng.choice([0.3, 1])}"
    return name


def extreme(name, seed):
    """A sum-rate problem with several extremes at once, and the text of an objective for it."""
    rng = np.random.default_rng([seed, 24])
    shapes = [(6, 5, 2), (12, 1, 1), (1, 6, 4), (3, 4, 2)]
    problem = draw_mixed(seed, shape=shapes[rng.integers(4)])
    if name != "least-power" and rng.random() < 0.3:
        problem = replace(problem, min_rates=0)
    if rng.random() < 0.4:  # a cap, with minimum rates that it can carry
        snr = zf.solve(replace(problem, weights=1), "exact").snr
        cap = np.log1p(snr.max()) / np.log(2) * rng.choice([0.05, 0.5, 0.9])
        carried = np.minimum(
            np.log1p(
                problem.to_dense(problem.floors.pair_power)
                / np.where(problem.beta > 0, problem.beta, 1)
            )
            / np.log(2),
            cap,
        )
        problem = replace(problem, max_rate=cap, min_rates=carried.sum(axis=0))
    return problem, text_for(name, problem, rng)
