"""The objectives by themselves: their texts, values and bounds."""

import pickle

import mpmath as mp
import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.objectives.objective import SumRateBound
from zfpa_cvx.objectives.registry import OBJECTIVES, objective_from
from zfpa_cvx.objectives.sum_rate import SUM_RATE

TEXTS = (
    "sum-rate",
    "proportional-fair",
    "alpha-fair:alpha=0.1",
    "alpha-fair:alpha=50",
    "max-min",
    "least-power",
    "energy-efficiency:circuit_power=1e-06",
    "energy-efficiency:circuit_power=3,efficiency=0.4",
)


def test_a_text_is_canonical():
    assert {text.partition(":")[0] for text in TEXTS} == set(OBJECTIVES)
    for text in TEXTS:
        objective = objective_from(text)
        assert objective.text == text
        assert pickle.loads(pickle.dumps(objective)) == objective
    spaced = " energy-efficiency : efficiency=1.0, circuit-power=30.0"
    assert objective_from(spaced).text == "energy-efficiency:circuit_power=30"
    assert objective_from(np.array("max-min")).text == "max-min"
    assert objective_from(None) is objective_from("sum-rate:") is SUM_RATE


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("max-mim", "Did you mean 'max-min'"),
        (3, "Unknown objective '3'"),
        ("alpha-fair", "needs alpha"),
        ("alpha-fair:alpha=null", "needs alpha"),
        ("alpha-fair:alpha=0", "alpha is 0.0; it must be positive"),
        ("alpha-fair:alpha=-1", "alpha is -1.0"),
        ("alpha-fair:alpha=inf", "alpha is 'inf'"),
        ("alpha-fair:2", "name=value"),
        ("proportional-fair:alpha=2", "Unknown option of proportional-fair"),
        ("energy-efficiency", "needs circuit_power"),
        ("energy-efficiency:circuit_power=0", "must be positive"),
        ("energy-efficiency:circuit_power=1,efficiency=40", "at most 1"),
    ],
)
def test_nonsense_is_refused(text, said):
    with pytest.raises(zf.InputError, match=said):
        objective_from(text)


@pytest.mark.parametrize("alpha", [0.01, 0.5, 1 - 1e-12, 1 + 1e-12, 2, 50, 5000])
@mp.workdps(70)
def test_the_mean_keeps_its_digits(alpha):
    rng = np.random.default_rng(0)
    objective = objective_from(f"alpha-fair:alpha={alpha}")
    for _ in range(20):
        rates, weights = 10 ** rng.uniform(-12, 3, (2, 6))
        order = 1 - mp.mpf(alpha)
        terms = mp.fdot(weights, [mp.mpf(rate) ** order for rate in rates]) / mp.fsum(weights)
        expected = float(terms ** (1 / order))
        assert objective.value(rates, 1.0, weights) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("text", TEXTS)
def test_any_prices_give_a_bound(text):
    rng = np.random.default_rng(1)
    objective = objective_from(text)
    for _ in range(200):
        rates, weights, w = rng.exponential(size=(3, 4)) * (rng.random((3, 4)) < 0.8)
        theta, used = rng.random(2)
        g = w @ rates + theta * (1 - used)  # the least that this allocation allows
        value = objective.value(rates, used, weights)
        bound = objective.bound(SumRateBound(g, theta, w, 1.0), weights, 1.0)
        assert objective.gap(value, bound) >= -1e-12
