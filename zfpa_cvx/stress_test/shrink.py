"""Make a failing problem as small and as round as it can be while it fails in the same way."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..problems.problem import Problem
from ..solutions.solution import Solution
from . import simpler
from .hill_climb import climb
from .mutations import part_of, served_users, used_subchannels, with_tightness, without_pairs
from .trials import Fault, Tester, Trial

_MOST_PAIRS_TO_CLIMB = 12
_WORK_FOR_A_CLIMB = 40
_EXCERPT_PAIRS = (2, 3, 4, 8)
_WORK_FOR_EXCERPTS = 80  # of one size: to draw them, and again to climb from the worst

Step = Callable[[Solution], Iterable[Problem]]


def size_of(kind: str, trial: Trial) -> float:
    """How large the trial's fault is, if it is of this kind."""
    return trial.fault.size if trial.fault and trial.fault.kind == kind else 0.0


def shows(fault: Fault, trial: Trial) -> bool:
    """Whether the trial has a fault of that kind, and a larger one."""
    return size_of(fault.kind, trial) > fault.size


@dataclass(eq=False)
class Shrinker:
    """Holds the simplest failing trial so far, in `best`."""

    tester: Tester
    least: Fault  # what a simpler problem must still show
    best: Trial
    stop: float  # the tester's count of work at which to give up

    def shrink(self) -> Trial:
        """Pairs go first, since each one that stays is a number to round."""
        if self.best.problem.n_pairs > max(_EXCERPT_PAIRS):
            self._start_from_an_excerpt()
        before = None
        while self.best is not before:
            before = self.best
            self._drop_pairs()
            while self._drop_a_pair_and_climb():
                self._drop_pairs()
            self._round_until_stable()
        return self.best

    def _start_from_an_excerpt(self) -> None:
        """Dropping pairs one by one often gets stuck, as the power they leave floods the rest."""
        keep_shape = False
        for n_pairs in _EXCERPT_PAIRS:
            trials = self._excerpts(n_pairs, keep_shape)
            if not keep_shape and all(trial.status == "error" for trial in trials):
                keep_shape = True  # as a network does that was built for one
                trials = self._excerpts(n_pairs, keep_shape)
            if self._climb_to_fault(trials, _WORK_FOR_EXCERPTS):
                return

    def _excerpts(self, n_pairs: int, keep_shape: bool) -> list[Trial]:
        trials = []
        whole = self.best.to_vary.problem
        stop = self.tester.work + _WORK_FOR_EXCERPTS
        with suppress(InputError):
            while self.tester.work < stop:
                problem = _excerpt(self.tester, whole, n_pairs, keep_shape)
                if trial := self.tester.trial(problem):
                    trials.append(trial)
        return trials

    def _climb_to_fault(self, starts: list[Trial], work: float) -> bool:
        """Move to a trial that shows the fault, among these or on a climb from their worst."""
        if not starts:
            return False
        harm = partial(size_of, self.least.kind)
        worst = max(starts, key=harm)
        if not shows(self.least, worst):
            climbed = climb(self.tester, worst, harm, work)
            worst = max([worst, *climbed], key=harm)
        if shows(self.least, worst):
            self.best = worst
        return self.best is worst

    def _drop_pairs(self) -> None:
        self._repeat(simpler.with_smaller_shape)
        while self._take_first(simpler.with_fewer_pairs(self.best.to_vary)):
            self._take_first(simpler.with_smaller_shape(self.best.to_vary))
        self._repeat(simpler.with_smaller_shape)

    def _drop_a_pair_and_climb(self) -> bool:
        """A fault that fades without a pair may come back once the other numbers have moved."""
        problem = self.best.problem
        if self.best.status == "error" or not 1 < problem.n_pairs <= _MOST_PAIRS_TO_CLIMB:
            return False
        # Keep half of the work that is left for rounding.
        work = min(_WORK_FOR_A_CLIMB, (self.stop - self.tester.work) / (2 * problem.n_pairs))
        for marks in np.eye(problem.n_pairs):
            ways = simpler.ways_to_drop(self.best.to_vary, problem.to_dense(marks) > 0)
            if self._climb_to_fault(list(self._trials(ways)), work):
                return True
        return False

    def _round_until_stable(self) -> None:
        before = None
        while self.best is not before:
            before = self.best
            self._repeat(simpler.with_plainer_scale)
            for name in ("budget", "beta", "weights", "min_rates"):
                values = np.ravel(getattr(self.best.problem, name))
                entries = range(values.size) if name == "weights" else np.flatnonzero(values)
                for entry in entries:
                    self._take_first(simpler.with_rounder(self.best.problem, name, int(entry)))

    def _repeat(self, step: Step) -> None:
        while self._take_first(step(self.best.to_vary)):
            pass

    def _take_first(self, problems: Iterable[Problem]) -> bool:
        """Move to the first of these that is simpler and still fails, if there is one."""
        for trial in self._trials(problems):
            if shows(self.least, trial):
                self.best = trial
                return True
        return False

    def _trials(self, problems: Iterable[Problem]) -> Iterator[Trial]:
        """Of those that are simpler than the best, while work is left."""
        if self.tester.work >= self.stop:
            return
        now = simpler.complexity(self.best.problem)
        with suppress(InputError):  # a step took a number beyond what a problem may hold
            for problem in problems:
                if self.tester.work >= self.stop:
                    return
                if simpler.complexity(problem) < now and (trial := self.tester.trial(problem)):
                    yield trial


def _excerpt(tester: Tester, problem: Problem, n_pairs: int, keep_shape: bool) -> Problem:
    """Random pairs, half of them real-time on average, at a tightness that leans to high."""
    realtime = problem.min_rates[problem.pair_user] > 0
    chances = 1 / np.bincount(problem.pair_user)[problem.pair_user]  # equal for every user
    chances /= np.where(realtime, chances[realtime].sum(), chances[~realtime].sum())
    chosen = tester.rng.choice(problem.n_pairs, n_pairs, replace=False, p=chances / chances.sum())
    dropped = np.ones(problem.n_pairs)
    dropped[chosen] = 0
    few = without_pairs(problem, problem.to_dense(dropped) > 0)
    if not keep_shape:
        few = part_of(few, used_subchannels(few.beta), served_users(few.beta))
    few = with_tightness(few, tester.ranges.most_tightness * tester.rng.random() ** 0.25)
    return replace(few, min_rates=tester.ranges.min_rates.clip(few.min_rates))
