"""The paper's claims, each beside a measurement. The verdicts are computed, not written."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.forms import TOLERANCE
from ..validation.statistics.summary import duration, percent
from .measurements import ANTENNAS, EPSILONS, TIMED, UNCONSTRAINED, Measurements, fast_with


class Claim(NamedTuple):
    paper: str
    measured: str
    holds: bool | np.bool_


def _listed(values: Iterable[float], form: str = ".1f") -> str:
    return ", ".join(format(value, form) for value in values)


def _shares(values: Iterable[float]) -> str:
    return ", ".join(percent(float(value)) for value in values)


def _iteration_claims(data: Measurements) -> Iterator[Claim]:
    runs = list(data.unconstrained.values())
    fixed, binary, root = ([run[m]["iterations"] for run in runs] for m in UNCONSTRAINED[:0:-1])
    means = [counts.mean() for counts in fixed]
    yield Claim(
        "The fixed point takes 3 iterations at every size (we allow 2 to 4).",
        f"{_listed(means)} on average for M = 2, 4, 8, counting the one that confirms it; "
        f"at most {max(map(max, fixed))}.",
        all(2 <= mean <= 4 for mean in means),
    )
    yield Claim(
        "The binary search takes at most log2(NK) evaluations.",
        f"At most {_listed(map(max, binary), 'd')}, against {math.log2(16 * 20):.1f}.",
        max(map(max, binary)) <= math.log2(16 * 20),
    )
    six = [run["root"]["to_six_digits"].mean() for run in runs]
    yield Claim(
        "The root finder takes 20 to 22 iterations (we allow 15 to 25, for six digits).",
        f"{_listed(six)} for six digits; {_listed(c.mean() for c in root)} for full precision.",
        all(15 <= count <= 25 for count in six),
    )
    times = {m: np.median(runs[-1][m]["seconds"]) for m in UNCONSTRAINED}
    yield Claim(
        "Without rate constraints the fixed point is fastest.",
        f"At M = {ANTENNAS[-1]}: "
        + ", ".join(f"{m} {duration(t)}" for m, t in times.items())
        + ".",
        min(times, key=times.__getitem__) == "fixed-point",
    )


def _accuracy_claims(data: Measurements) -> Iterator[Claim]:
    boundary = {case: sweep["boundary"] for case, sweep in data.sweeps.items()}
    answers = sum(run["status"].size for run in boundary.values())
    violated = sum((run["status"] == "violated").sum() for run in boundary.values())
    yield Claim(
        "The boundary method is always feasible.",
        f"{violated} violations in {answers:,} answers.",
        violated == 0,
    )
    optimal = [(boundary[case]["status"] == "optimal").mean() for case in (1, 2)]
    yield Claim(
        "In cases 1 and 2 every rate binds at the optimum, so the boundary method is optimal.",
        f"It is optimal in {_shares(optimal)} of answers.",
        min(optimal) > 0.99,
    )
    worst = {case: run["loss"].mean(axis=1).max() for case, run in boundary.items()}
    yield Claim(
        "The boundary method is very close to optimal in case 4 (we allow 5 %).",
        f"At the worst s its mean loss is {percent(worst[4])}; in cases 1 and 2, "
        f"{_shares(worst[case] for case in (1, 2))}.",
        worst[4] < 0.05,
    )
    yield Claim(
        "With 60 real-time users it is far from optimal (over 10 %).",
        f"At the worst s its mean loss is {percent(worst[9])}.",
        worst[9] > 0.1,
    )
    spare = {s: (by_method["exact"][:, :40] > 1e-9).mean() for s, by_method in data.surplus.items()}
    yield Claim(
        "In case 9 at s = 1, most users of the two lower classes get more than their minimum.",
        f"{percent(spare[1.0])} do at s = 1, and {percent(spare[0.5])} at s = 0.5.",
        spare[1.0] > 0.5,
    )


def _fast_claims(data: Measurements) -> Iterator[Claim]:
    runs = [data.sweeps[1][fast_with(epsilon)] for epsilon in EPSILONS]
    feasible = [(run["status"] != "violated").mean() for run in runs]
    rates_met = [(run["rate_shortfall"] <= TOLERANCE).mean() for run in runs]
    losses = [run["loss"][run["status"] != "violated"].mean() for run in runs]
    settings = f"for ε = {_listed(EPSILONS, 'g')}"
    yield Claim(
        "A larger ε meets the minimum rates more often, and loses more.",
        f"Rates met in {_shares(rates_met)} {settings}; feasible answers lose {_shares(losses)}.",
        rates_met == sorted(rates_met) and losses[-1] > losses[1],
    )
    yield Claim(
        "A larger ε gives a feasible answer more often.",
        f"Feasible, budget included, in {_shares(feasible)} {settings}.",
        feasible == sorted(feasible),
    )
    fast = [sweep["fast"] for sweep in data.sweeps.values()]
    excess = [run["power_excess"] for run in fast]
    yield Claim(
        "The fast heuristic ends on the power boundary (Lemma 3).",
        f"In cases 1, 2, 4, 9 it overspends in {_shares((e > TOLERANCE).mean() for e in excess)} "
        f"of answers, by up to {_shares(e.max() for e in excess)}.",
        max(e.max() for e in excess) <= TOLERANCE,
    )
    small = [(np.maximum(run["power_excess"], run["rate_shortfall"]) < 0.05).mean() for run in fast]
    yield Claim(
        "Its infeasibility is small in most cases (we allow 5 %, in over half of each case).",
        f"Within 5 % of every constraint in {_shares(small)} of answers.",
        min(small) > 0.5,
    )


def _time_claims(data: Measurements) -> Iterator[Claim]:
    constrained = [run for case, run in data.timings.items() if case > 3]
    times = {m: float(np.median([run[m]["seconds"] for run in constrained])) for m in TIMED}
    for faster, slower in (("boundary", "cvxpy"), ("fast", "boundary")):
        ratio = times[slower] / times[faster]
        yield Claim(
            f"{faster} is an order of magnitude faster than {slower} (we ask for 5 times).",
            f"{duration(times[faster])} against {duration(times[slower])}: {ratio:,.1f} times.",
            ratio >= 5,
        )
    yield Claim(
        "The optimum is too slow for real time, so heuristics are needed.",
        f"exact takes {duration(times['exact'])}, against {duration(times['fast'])} for fast.",
        times["exact"] > 5 * times["fast"],
    )


def claims(data: Measurements) -> list[Claim]:
    groups = (_iteration_claims, _accuracy_claims, _fast_claims, _time_claims)
    return [claim for group in groups for claim in group(data)]
