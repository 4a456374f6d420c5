"""The figures of fairness, against their definitions."""

import numpy as np
import pytest

from zfpa_cvx.validation.output.charts.user_rates import user_rates_chart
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
    (line,) = user_rates_chart({"mine": np.array([3.0, 0, 1, 0])}).figure.axes[0].lines
    assert line.get_xydata().tolist() == [[0, 0], [0, 0.25], [0, 0.5], [1, 0.75], [3, 1]]
