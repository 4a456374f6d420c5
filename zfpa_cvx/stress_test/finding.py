"""What a search found, in fields and in words: the heuristic's answer beside the optimum."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..files.output.atomic import PathLike, output_path, write_text
from ..files.output.records import problem_record, to_json
from ..objectives.sum_rate import SUM_RATE
from ..problems.problem import Problem
from ..proofs.certificate import certificate_from
from ..proofs.messages import explain_certificate
from ..proofs.residuals import judge
from ..solutions.solution import Solution
from ..support.checks import Floats
from ..support.display import counted, percent, printable, text_table
from ..validation.questions.powers import POWERS
from .mutations import served_users, tightness_of
from .trials import Trial

PROBLEM_SUFFIXES = (".json",)

_MOST_ROWS = 20
_LIKE_ROUNDING = 1000  # times the tolerance
_COUNTED_AS = {
    "optimal": "optimal",
    "feasible": "feasible with a loss",
    "violated": "violated",
    "error": "error, which ended the search",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Finding:
    """The simplest problem found that shows a heuristic's gravest fault. Print it to see it all.

    Attributes
    ----------
    name : the heuristic's.
    searched : where the search went, in words.
    counts : how many of the problems tried before shrinking had each status.
    largest_loss : of any feasible answer. `loss` may be less, since `problem` was shrunk.
    rounding_loss : the largest loss that was put down to rounding, and so is no fault.
    max_gap : the loss that was acceptable, if one was given.
    """

    name: str
    searched: str
    counts: Mapping[str, int]
    largest_loss: float
    rounding_loss: float
    max_gap: float | None
    trial: Trial
    ignores_objective: bool = False  # a built-in heuristic, which aims at the sum rate

    @property
    def status(self) -> str:
        """One of "error", "violated", "feasible" (a loss) and "optimal" (no fault was found)."""
        return self.trial.status

    @property
    def problem(self) -> Problem:
        """If no fault was found, this is merely the first problem that was tried."""
        return self.trial.problem

    @property
    def loss(self) -> float | None:
        """Relative to the optimum. A violation may make it negative; None after an error."""
        return self.trial.loss

    @property
    def power(self) -> Floats | None:
        """(N, K) The heuristic's answer, in the budget's unit; None after an error."""
        return self.trial.power

    @property
    def optimum(self) -> Solution:
        """The certified answer to `problem`."""
        return self.trial.optimum

    @property
    def message(self) -> str:
        """What is wrong with the heuristic's answer, in words."""
        return _verdict(self.trial)

    @property
    def failed(self) -> bool:
        """Whether it is an error, a violation or a loss over `max_gap`."""
        if self.status == "feasible" and self.max_gap is not None:
            return (self.loss or 0.0) > self.max_gap
        return self.status in ("error", "violated")

    def save(self, path: PathLike) -> None:
        """Write the problem as JSON, for `zfpa solve` and `load_problem`.

        Raises InputError if the name does not end in .json, or the file cannot be written.
        """
        text = to_json(problem_record(self.problem))
        write_text(output_path(path, PROBLEM_SUFFIXES), text + "\n")

    def __repr__(self) -> str:
        counts = self.counts
        tried = counted(sum(counts.values()), "problem")
        parts = [f"{counts[key]:,} {words}" for key, words in _COUNTED_AS.items() if key in counts]
        lines = [printable(f"{self.name} on {tried} from {self.searched}:"), f"{', '.join(parts)}."]
        if self.largest_loss:
            lines[-1] += f" The largest loss was {percent(self.largest_loss)}."
        if self.problem.criterion is not SUM_RATE:
            lines.append(f"The objective is {self.problem.objective}.")
            if self.ignores_objective:
                lines[-1] += f" {POWERS.aim_note}"
        if self.status != "optimal":
            return "\n".join([*lines, "", *_problem_lines(self.trial), "", self.message])
        lines.append("No fault was found.")
        if self.rounding_loss:
            lines.append(
                f"It lost up to {percent(self.rounding_loss)}, but only where rounding the "
                "problem's own numbers can move the optimum that far."
            )
        return "\n".join(lines)


def _verdict(trial: Trial) -> str:
    if trial.grade is None:
        return f"Error: {printable(trial.error or '')}"
    if trial.fault is None and trial.loss:
        return f"The allocation loses {percent(trial.loss)}, which rounding can explain."
    if trial.fault is None:
        return "The allocation is optimal."
    proof = certificate_from(trial.grade.outcome, trial.grade.tolerance)
    if trial.status == "feasible":
        criterion = trial.problem.criterion
        return (
            f"The allocation loses {percent(trial.fault.size)}: the {criterion.label} is "
            f"{proof.objective:.6g} {criterion.unit}, and the optimum "
            f"{trial.optimum.objective:.6g}."
        )
    text = explain_certificate(trial.problem, proof)
    if proof.invalid_pairs:
        text += " A power is invalid if it is negative, or on a pair whose beta is 0."
    elif trial.fault.size < _LIKE_ROUNDING * proof.tol:
        text += f" That may be rounding; the tolerance is {proof.tol:.2g}, and --tol changes it."
    return text


def _problem_lines(trial: Trial) -> list[str]:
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
    rates = None if trial.power is None else judge(problem, trial.power[problem.pairs], None).rates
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
