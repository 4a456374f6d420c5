"""A trial in words and tables: the problem, with the heuristic's answer beside the optimum."""

import math
from collections.abc import Mapping

import numpy as np

from ..problems.problem import Problem
from ..proofs.messages import explain_certificate
from ..support.checks import Floats
from ..support.display import counted, percent, printable, text_table
from .mutations import served_users, tightness_of
from .trials import Trial

_MOST_ROWS = 20
_LIKE_ROUNDING = 1000  # times the tolerance
_COUNTED_AS = {
    "optimal": "optimal",
    "feasible": "feasible with a loss",
    "violated": "violated",
    "error": "error, which ended the search",
}


def tally(name: str, searched: str, counts: Mapping[str, int], largest_loss: float) -> str:
    parts = [f"{counts[key]:,} {words}" for key, words in _COUNTED_AS.items() if key in counts]
    tried = counted(sum(counts.values()), "problem")
    text = f"{name} on {tried} from {searched}:"
    answers = f"{', '.join(parts)}."
    if largest_loss:
        answers += f" The largest loss was {percent(largest_loss)}."
    return f"{printable(text)}\n{answers}"


def verdict(trial: Trial) -> str:
    proof = trial.certificate
    if trial.error or proof is None:
        return f"Error: {printable(trial.error or '')}"
    if trial.fault is None:
        return "The allocation is optimal."
    if trial.status == "feasible":
        return (
            f"The allocation loses {percent(trial.fault.size)}: it reaches "
            f"{proof.objective:.6g} weighted bits, and the optimum {trial.optimum.objective:.6g}."
        )
    text = explain_certificate(trial.problem, proof)
    if proof.invalid_pairs:
        text += " A power is invalid if it is negative, or on a pair whose beta is 0."
    elif trial.fault.size < _LIKE_ROUNDING * proof.tol:
        text += f" That may be rounding; the tolerance is {proof.tol:.2g}, and --tol changes it."
    return text


def problem_lines(trial: Trial) -> list[str]:
    problem = trial.problem
    size = (
        f"{counted(problem.n_pairs, 'pair')}, {counted(problem.n_subchannels, 'subchannel')} "
        f"and {counted(problem.n_users, 'user')}"
    )
    facts = [f"budget {_exactly(problem.budget)}"]
    if problem.min_rates.any():
        facts.append(f"tightness {_tightness(problem)}")
    if problem.max_rate:
        facts.append(f"max_rate {_exactly(problem.max_rate)}")
    facts += [f"limit {printable(name)}" for name in problem.limits]
    heading = f"The simplest case found has {size}; {', '.join(facts)}."
    return [heading, "", _pair_table(trial), "", _user_table(trial)]


def _pair_table(trial: Trial) -> str:
    problem = trial.problem
    best = trial.optimum.power
    assert best is not None
    shown = problem.beta > 0
    if trial.power is not None:
        shown |= trial.power != 0
    rows = [
        (
            str(n),
            str(k),
            _exactly(problem.beta[n, k]),
            _entry(trial.power, n, k),
            _entry(best, n, k),
        )
        for n, k in np.argwhere(shown)
    ]
    return _table(("subchannel", "user", "beta", "its power", "optimal power"), rows)


def _user_table(trial: Trial) -> str:
    problem = trial.problem
    rates = None if trial.power is None else _rates(problem, trial.power)
    shown = served_users(problem.beta) | (problem.n_users <= _MOST_ROWS // 2)
    rows = [
        (
            str(k),
            _exactly(problem.weights[k]),
            _exactly(problem.min_rates[k]),
            _entry(rates, k),
            _entry(trial.optimum.rates, k),
        )
        for k in np.flatnonzero(shown).tolist()
    ]
    return _table(("user", "weight", "minimum rate", "its rate", "optimal rate"), rows)


def _rates(problem: Problem, power: Floats) -> Floats:
    with np.errstate(over="ignore"):
        snr = np.maximum(power[problem.pairs], 0) / problem.pair_form.beta
    return problem.to_dense(np.log1p(snr)).sum(axis=0) / math.log(2)


def _table(header: tuple[str, ...], rows: list[tuple[str, str, str, str, str]]) -> str:
    text = text_table([header, *rows[:_MOST_ROWS]], left=0)
    if len(rows) > _MOST_ROWS:
        text += f"\nand {len(rows) - _MOST_ROWS:,} more"
    return text


def _entry(array: Floats | None, *index: int) -> str:
    return "-" if array is None else f"{array[index]:.6g}"


def _exactly(number: float) -> str:
    """The problem's own numbers are shown in full, so that it can be typed in again."""
    short = f"{number:g}"
    return short if float(short) == number else repr(float(number))


def _tightness(problem: Problem) -> str:
    tightness = tightness_of(problem)
    return f"{tightness:.3g}" if tightness < 0.999 else f"{tightness:.12g}"
