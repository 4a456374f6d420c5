"""A heuristic of your own: a function from a Problem to transmit power (subchannels, users)."""

import numpy as np

import zfpa_cvx as zf


def by_gain(problem):
    """Power in proportion to each scheduled pair's gain. It ignores the minimum rates."""
    gain = np.divide(1, problem.beta, out=np.zeros(problem.beta.shape), where=problem.beta > 0)
    return problem.budget * gain / gain.sum()


def by_gain_repaired(problem):
    return zf.repair(problem, by_gain(problem))
