"""The runs behind the paper's tables and figures."""

from dataclasses import dataclass, replace

import numpy as np

from ..problems.problem import Problem
from ..scenarios import PRESETS, Scenario
from ..solving import solve
from ..support.checks import Floats
from ..support.lazy import lazy
from ..validation.validate import validate

SCALES = np.linspace(0, 1, 21)
EPSILONS = (0.0, 0.1, 0.2, 0.5, 1.0)
ANTENNAS = (2, 4, 8)
SWEPT_CASES = (1, 2, 4, 9)
TIMED_CASES = range(3, 10)
UNCONSTRAINED = ("cvxpy", "root", "binary-search", "fixed-point")
TIMED = ("cvxpy", "boundary", "fast", "exact")

_FIGURES = ("objective", "optimum", "loss", "power_excess", "rate_shortfall", "seconds")

# By heuristic, then by figure: an array with one row for each s and one column for each draw.
Sweep = dict[str, dict[str, Floats]]


def fast_with(epsilon: float) -> str:
    return "fast" if epsilon == 0.2 else f"fast:epsilon={epsilon:g}"


def case_at(number: int, s: float) -> Scenario:
    return replace(PRESETS[f"paper-{number}"], s=(s,))


def _figures(scenario: Scenario, heuristics: list[str], draws: int, seed: int) -> Sweep:
    result = validate(scenario, heuristics, count=draws, seed=seed)
    tables = {name: result.rows(name) for name in heuristics}
    return {
        name: {key: table[key].to_numpy() for key in _FIGURES}
        | {"status": table["status"].to_numpy()}
        for name, table in tables.items()
    }


def _sweep(number: int, heuristics: list[str], scales: Floats, draws: int, seed: int) -> Sweep:
    """The same channels at every s."""
    runs = [_figures(case_at(number, s), heuristics, draws, seed) for s in scales]
    return {
        name: {key: np.array([run[name][key] for run in runs]) for key in runs[0][name]}
        for name in heuristics
    }


@dataclass(frozen=True)
class Measurements:
    """Each is made when first read, and then kept."""

    draws: int
    seed: int

    @lazy
    def sweeps(self) -> dict[int, Sweep]:
        """By case: the heuristics against s."""
        more = {1: [fast_with(epsilon) for epsilon in EPSILONS if epsilon != 0.2]}
        return {
            n: _sweep(
                n, ["exact", "boundary", "fast", *more.get(n, [])], SCALES, self.draws, self.seed
            )
            for n in SWEPT_CASES
        }

    @lazy
    def timings(self) -> dict[int, Sweep]:
        """By case. s = 1 is left out, because no conic solver runs there."""
        draws = max(self.draws // 10, 2)
        return {n: _sweep(n, list(TIMED), SCALES[2:-1:2], draws, self.seed) for n in TIMED_CASES}

    @lazy
    def unconstrained(self) -> dict[int, dict[str, dict[str, Floats]]]:
        """Table I's runs, by antennas and method. The paper omits K; it is case 1's 20."""
        runs = {}
        for antennas in ANTENNAS:
            scenario = replace(case_at(1, 0.0), subchannels=16, antennas=antennas)
            runs[antennas] = run = _figures(scenario, list(UNCONSTRAINED), self.draws, self.seed)
            problems = self.problems(scenario)
            for method in UNCONSTRAINED[1:]:
                run[method]["iterations"] = np.array(
                    [solve(p, method).iterations for p in problems]
                )
            run["root"]["to_six_digits"] = np.array(list(map(_bisections_to_six_digits, problems)))
        return runs

    @lazy
    def surplus(self) -> dict[float, dict[str, Floats]]:
        """Case 9, by s and method: (draws, 60) rate - minimum, in order of the minimum rate."""
        found: dict[float, dict[str, Floats]] = {}
        for s in (0.5, 1.0):
            problems = [
                p for p in self.problems(case_at(9, s)) if np.count_nonzero(p.min_rates) == 60
            ]
            found[s] = {m: np.array([_surplus(p, m) for p in problems]) for m in ("exact", "fast")}
        return found

    def problems(self, scenario: Scenario) -> list[Problem]:
        return [scenario.problem(index, self.seed) for index in range(self.draws)]


def _surplus(problem: Problem, method: str) -> Floats:
    order = np.argsort(problem.min_rates, kind="stable")[-60:]
    return (solve(problem, method).record.rates - problem.min_rates)[order]


def _bisections_to_six_digits(problem: Problem) -> int:
    trace = solve(problem, "root", trace=True).trace
    assert trace is not None
    # The first two evaluations are the bracket's ends.
    return int(np.flatnonzero(np.abs(trace.theta / trace.theta[-1] - 1) > 1e-6)[-1]) - 1
