"""The figures of fairness, against their definitions."""

import numpy as np
import pandas as pd
import pytest

import zfpa_cvx as zf
from zfpa_cvx.validation.output.charts.user_rates import user_rates_chart
from zfpa_cvx.validation.rate_unit import RateUnit
from zfpa_cvx.validation.statistics.fairness import UserRates, fairness, pooled_fairness


def jain(rates):
    return rates.sum() ** 2 / (rates.size * (rates @ rates))


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_one_cell_in_any_unit(unit):
    figures = fairness(unit * np.array([0.0, 1, 1, 2]))
    assert list(figures.values()) == pytest.approx([unit, 2 / 3, 0.15 * unit, 0.25], 1e-12, 0)


def test_cells_that_come_in_parts_give_the_figures_of_all_at_once():
    random = np.random.default_rng(0)
    cells = [random.exponential(size=random.integers(1, 9)) for _ in range(300)] + [np.zeros(3)]
    parts = [cells[first : first + 7] for first in range(0, len(cells), 7)]
    parts = [UserRates(np.concatenate(part), np.array(list(map(len, part)))) for part in parts]
    rates = np.concatenate(cells)
    assert pooled_fairness(parts, rates.size) == pytest.approx(
        {
            "user_rate_mean": rates.mean(),
            "jain_index": np.mean([jain(cell) for cell in cells[:-1]]),
            "user_rate_p5": np.percentile(rates, 5),
            "starved_share": 3 / rates.size,
        }
    )
    assert set(pooled_fairness([], 0).values()) == {None}


def test_the_curve_is_the_empirical_distribution():
    (line,) = user_rates_chart({"mine": np.array([3.0, 0, 1, 0])}, RateUnit()).figure.axes[0].lines
    assert line.get_xydata().tolist() == [[0, 0], [0, 0.25], [0, 0.5], [1, 0.75], [3, 1]]


def test_a_validation_has_each_users_rate_and_their_figures(tmp_path):
    problems = [zf.load_scenario("paper-1").problem(index) for index in range(12)]
    problems += [zf.Problem([[1.0, 2]], 3, [2, 1]), zf.Problem([[1.0]], 1, min_rates=5)]
    result = zf.validate(problems, ["boundary", "equal-power"])
    result.save_user_rates(tmp_path / "rates.parquet")
    saved = pd.read_parquet(tmp_path / "rates.parquet").fillna("optimum")
    summaries = result.summary["heuristics"] | {None: result.summary["optimum"]}
    for name, summary in summaries.items():
        solutions = [zf.solve(problem, name or "exact") for problem in problems]
        is_met = [solution.status in ("optimal", "feasible") for solution in solutions]
        cells = [
            solution.rates if met else np.zeros(solution.problem.n_users)
            for solution, met in zip(solutions, is_met, strict=True)
        ]
        rates = np.concatenate(cells)
        padded = result.user_rates(name)
        np.testing.assert_allclose(padded[~np.isnan(padded)], rates, atol=1e-12)
        lines = saved[saved.heuristic == (name or "optimum")]
        np.testing.assert_array_equal(padded[lines["index"], lines.user], lines.rate)
        expected = {
            "rate_mean": np.mean([p.weights @ r for p, r in zip(problems, cells, strict=True)]),
            "served_share": np.mean(is_met),
            "user_rate_mean": rates.mean(),
            "jain_index": np.mean([jain(cell) for cell in cells if cell.any()]),
            "user_rate_p5": np.percentile(rates, 5),
            "starved_share": np.mean(rates == 0),
        }
        assert {key: summary[key] for key in expected} == pytest.approx(expected)


def test_a_schedulers_rates_are_those_of_its_own_powers():
    joint = zf.JointProblem.from_gains([[1, 3], [1, 3]], 2)
    result = zf.validate([joint], selections={"own": lambda joint: [[1.5, 0], [0, 0.5]]})
    np.testing.assert_allclose(result.user_rates("own"), np.log2([[2.5, 2.5]]))
    np.testing.assert_allclose(result.user_rates(), [[0, 4]])
