"""What a search found."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..files.output.atomic import PathLike, output_path, write_text
from ..files.output.records import problem_record, to_json
from ..problems.problem import Problem
from ..solutions.solution import Solution
from ..support.checks import Floats
from .messages import problem_lines, tally, verdict
from .trials import Trial

PROBLEM_SUFFIXES = (".json",)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Finding:
    """The simplest problem found that shows a heuristic's gravest fault. Print it to see it all.

    Attributes
    ----------
    name : the heuristic's.
    searched : where the search went, in words.
    counts : how many of the problems tried before shrinking had each status.
    largest_loss : of any feasible answer. `loss` may be less, since `problem` was shrunk.
    max_gap : the loss that was acceptable, if one was given.
    """

    name: str
    searched: str
    counts: Mapping[str, int]
    largest_loss: float
    max_gap: float | None
    trial: Trial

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
        """(optimum − objective)/optimum. A violation may make it negative; None after an error."""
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
        return verdict(self.trial)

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
        lines = [tally(self.name, self.searched, self.counts, self.largest_loss)]
        if self.status == "optimal":
            lines.append("No fault was found.")
        else:
            lines += ["", *problem_lines(self.trial), "", self.message]
        return "\n".join(lines)
