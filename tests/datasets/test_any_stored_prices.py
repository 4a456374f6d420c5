"""Whatever prices a stored row holds, `verify` accepts nothing false and `validate` goes on."""

import math

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.datasets.test_verify import assert_only_row, forge
from tests.proofs.test_any_prices import EDGES, any_doubles, hidden_loss
from zfpa_cvx.kernels.forms import MEASURES


def stored(folder, *problems):
    zf.generate(problems, out=folder, progress=False)
    assert not zf.verify(folder).faults
    return folder


@pytest.mark.parametrize("idle", [{}, {"subchannel_budget": 9}])
def test_a_vast_price_does_not_pass_a_loss_as_rounding(tmp_path, idle):
    problem, power, theta = hidden_loss(max_rate=1, **idle)
    folder = stored(tmp_path / "truth", problem)
    for price in (1e4, 1e20, 1e40, 1e306):
        delta = [price, 0.0, 0.0]
        proof = zf.certify(problem, power, theta, delta)
        figures = {name: getattr(proof, name) for name in MEASURES} | {"gap": 0.0}
        rates = (np.log1p(power / problem.beta)[0] / math.log(2)).tolist()
        forge(folder, 0, power=power[0].tolist(), theta=theta, delta=delta, rates=rates, **figures)
        assert_only_row(folder, 0)


def test_wrong_prices_of_any_size_are_a_fault(tmp_path, problem):
    folder = stored(tmp_path / "truth", problem)
    for theta in EDGES:
        for price in (0.0, 5e-324, theta, EDGES[-1]):
            forge(folder, 0, theta=theta, delta=[price] * 3)
            assert_only_row(folder, 0)


@pytest.mark.parametrize("objective", ["sum-rate", "max-min"])
def test_validate_takes_any_prices(tmp_path, problem, objective):
    rng = np.random.default_rng(0)
    arguments = (problem.beta, problem.budget, problem.weights, problem.min_rates)
    problems = [zf.Problem(*arguments, objective=objective)] * 30
    folder = stored(tmp_path / "truth", *problems)

    def wasteful(given):
        return given.to_dense(given.floors.pair_power), any_doubles(rng, 1), any_doubles(rng, 3)

    results = zf.validate(folder, [wasteful], progress=False)
    rows = results.rows().to_pandas()
    assert (rows["loss"] > 0.1).all()
    assert (rows["duality_gap"] >= rows["loss"] - 1e-9).all()
    assert "wasteful" in str(results)
