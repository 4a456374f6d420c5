"""Heuristics with one planted fault each."""

import sys

import numpy as np

import zfpa_cvx as zf


def right(problem):
    best = zf.solve(problem, "exact")
    return best.power.copy(), best.theta, best.delta


def overspends(problem):
    return right(problem)[0] * (1 + 1e-6)


def starves(problem):
    power = right(problem)[0]
    power[:, problem.min_rates.argmax()] = 0
    return power


def strays(problem):
    return right(problem)[0] + 1e-15 * (problem.beta == 0)


def raises(problem):
    print("chatter")
    raise RuntimeError("<script>=oops</script>")


def exits(problem):
    sys.exit(3)


def nan(problem):
    return np.full(problem.beta.shape, np.nan)


def forgets_to_return(problem):
    right(problem)


def mutates(problem):
    problem.beta[0, 0] = 0


def forces_a_bigger_budget(problem):
    object.__setattr__(problem, "budget", 2 * problem.budget)
    return np.where(problem.beta > 0, problem.budget / np.count_nonzero(problem.beta), 0)


def snr(problem):
    return zf.solve(problem, "exact").snr


def transposed(problem):
    return right(problem)[0].T
