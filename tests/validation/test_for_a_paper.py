"""Sweeps, rankings, tables, figures and labels."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zfpa_cvx as zf
from tests.validation import faulty
from zfpa_cvx.validation.output import table_formats
from zfpa_cvx.validation.output.charts import all_charts

STORED = Path(__file__).parents[1] / "data" / "format-1"
EXAMPLE = Path(__file__).parents[2] / "examples" / "my_heuristic.py"
SCENARIO = {
    "subchannels": 4,
    "users": 3,
    "antennas": 2,
    "budget": 1,
    "realtime_users": 1,
    "rates": {"kind": "fixed", "values": [4]},
}


def test_a_sweep_matches_solving_the_same_channels_at_each_value():
    result = zf.validate(SCENARIO, "equal-power", count=30, sweep={"budget": [20, 2, 5]})
    points = result.summary["sweep"]["points"]
    assert [point["value"] for point in points] == [2, 5, 20]
    drawn = [zf.load_scenario(SCENARIO).problem(index) for index in range(30)]
    for point in points:
        problems = [zf.Problem(p.beta, point["value"], p.weights, p.min_rates) for p in drawn]
        theirs = point["heuristics"]["equal-power"]
        for method, found in (("exact", point["optimum"]), ("equal-power", theirs)):
            solutions = [zf.solve(problem, method) for problem in problems]
            rates = np.array(
                [s.objective * s.certificate.feasible if s.objective else 0 for s in solutions]
            )
            assert found["rate_mean"] == pytest.approx(rates.mean(), rel=1e-12)
            assert found["served_share"] == np.mean(rates > 0)
            ends = stats.ttest_1samp(rates, 0).confidence_interval()
            assert found["rate_mean_interval"] == pytest.approx(np.maximum(ends, 0))
    assert 0 < points[0]["optimum"]["served_share"] < points[2]["optimum"]["served_share"]


@pytest.mark.parametrize(
    ("source", "sweep", "rises"),
    [
        ("cell", "budget=30dBm,46dBm", True),
        ("cell", "channel.radius_m=200,400", False),
        ("paper-1", "s=0.1,0.9", False),
        ("paper-1", "antennas=1,4", True),
    ],
)
def test_any_number_in_a_scenario_can_be_swept(source, sweep, rises):
    low, high = zf.validate(source, "exact", count=4, sweep=sweep).summary["sweep"]["points"]
    assert (high["optimum"]["rate_mean"] > low["optimum"]["rate_mean"]) == rises


@pytest.mark.parametrize(
    ("source", "sweep", "cause"),
    [
        ("paper-1", "budgte=1,2", "Did you mean 'budget'"),
        ("paper-1", "budget", "one key with its values"),
        ("paper-1", "budget=1,much", "'much' is not a number"),
        ("paper-1", "budget=1,1", "all differ"),
        ("paper-1", "budget=1,-2", "budget = -2"),
        ("paper-1", "budget=1W,30dBm", "same unit"),
        ("paper-1", "users=2.5", "whole number"),
        (STORED, "users=1,2", "given problems are fixed"),
    ],
)
def test_bad_sweeps(zfpa, source, sweep, cause):
    run = zfpa("validate", source, "--sweep", sweep)
    assert run.code == 2
    assert cause in run.err


def test_a_sweep_writes_every_output(zfpa):
    outputs = "--table t.csv --figures plots --report r.html --summary s.json --rows rows.csv"
    flags = ("--count", 10, "--heuristic", "fast", "--sweep", "budget=1,10", *outputs.split())
    assert zfpa("validate", "paper-1", *flags).code == 0
    table = pd.read_csv("t.csv")
    assert list(zip(table.budget, table.heuristic, strict=True)) == [
        (value, name) for value in (1, 10) for name in ("optimum", "fast")
    ]
    by_value = pd.read_csv("rows.csv").groupby("sweep_value").optimum.mean()
    np.testing.assert_allclose(table.rate_mean[::2], by_value)
    assert json.loads(Path("s.json").read_text())["sweep"]["key"] == "budget"
    assert "Weighted sum rate against power budget" in Path("r.html").read_text(encoding="utf-8")
    figure = Path("plots/sweep-rate.pdf").read_bytes()
    assert figure.startswith(b"%PDF")
    assert b"/Type3" not in figure


def losing(losses):
    """A heuristic for `ladder` that loses these shares, and overspends where one is None."""

    def allocate(problem):
        loss = losses[int(problem.budget) - 1]
        return [[2 * problem.budget if loss is None else (1 + problem.budget) ** (1 - loss) - 1]]

    return allocate


def ladder(count):
    return [zf.Problem([[1.0]], budget) for budget in range(1, count + 1)]


def test_the_ranking_does_not_reward_failing_on_the_hard_instances():
    steady = [0.010, 0.012, 0.011, 0.013, 0.5, 0.5]
    quitter = [0.020, 0.021, 0.023, 0.022, None, None]
    result = zf.validate(ladder(6), {"quitter": losing(quitter), "steady": losing(steady)})
    means = {name: s["gap_mean"] for name, s in result.summary["heuristics"].items()}
    assert means["quitter"] < means["steady"]
    assert result.summary["ranking"] == ["steady", "quitter"]
    (comparison,) = result.summary["comparisons"]
    assert (comparison["instances"], comparison["within_noise"]) == (4, False)
    paired = stats.ttest_rel(quitter[:4], steady[:4]).confidence_interval()
    assert comparison["lead_interval"] == pytest.approx(tuple(paired))
    assert "steady loses less than quitter" in repr(result)
    assert "within noise" not in repr(result)


def test_one_that_is_seldom_feasible_moves_up_only_on_evidence():
    heuristics = {
        "seldom": losing([0.0, 0.0, None, None]),
        "good": losing([0.0, 0.0, 0.1, 0.1]),
        "poor": losing([0.3, 0.3, 0.4, 0.4]),
    }
    assert zf.validate(ladder(4), heuristics).summary["ranking"] == ["good", "seldom", "poor"]


def test_a_difference_within_noise_is_called_so(tmp_path):
    heuristics = {"one": losing([0.1, 0.3, 0.1, 0.3]), "other": losing([0.3, 0.1, 0.3, 0.11])}
    result = zf.validate(ladder(4), heuristics)
    result.save_report(tmp_path / "r.html")
    assert "within noise" in repr(result)
    assert "Its lead over other is within noise" in (tmp_path / "r.html").read_text("utf-8")
    apart = {"one": losing([0.1, None]), "other": losing([None, 0.1])}
    assert "never both feasible" in repr(zf.validate(ladder(2), apart))


def crossing(at_low, at_high):
    """A heuristic for one pair, whose loss depends on the budget and a little on the channel."""

    def allocate(problem):
        beta = problem.beta[0, 0]
        loss = (at_high if problem.budget > 500 else at_low) * (1 + beta / 100)
        return [[beta * ((1 + problem.budget / beta) ** (1 - loss) - 1)]]

    return allocate


def swept(heuristics):
    problems = [zf.Problem([[beta]], 1) for beta in range(1, 7)]
    return zf.validate(problems, heuristics, sweep="budget=1,10,1000")


def test_a_sweep_says_where_the_order_changes(tmp_path):
    # C lies between A and B over all values, so these two are no neighbours in the ranking.
    result = swept({"A": crossing(0.01, 0.1), "C": crossing(0.1, 0.2), "B": crossing(0.4, 0.05)})
    assert result.summary["ranking"] == ["A", "C", "B"]
    assert result.summary["sweep"]["order_changes"] == [
        {"better": name, "worse": "B", "better_wins_at": (1, 10), "worse_wins_at": (1000,)}
        for name in "AC"
    ]
    change = "The order changes: B loses less than A at budget = 1000, and more at budget = 1, 10."
    assert change in repr(result)
    assert "Ranking by mean loss over all values of budget" in repr(result)
    result.save_report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert change in page
    assert "But B lost less at budget = 1000." in page


def test_leads_that_cancel_are_not_just_called_level():
    assert "The order changes" in repr(swept({"A": crossing(0.1, 0.3), "B": crossing(0.2, 0.1)}))
    steady = swept({"A": crossing(0.1, 0.1), "B": crossing(0.2, 0.1)})
    assert "The order changes" not in repr(steady)


def test_a_batched_time_is_marked_wherever_it_stands(tmp_path):
    network = zf.batched(lambda arrays: arrays["budget"][:, None, None] / 2)
    result = zf.validate(ladder(3), {"net": network, "one": losing([0.25] * 3)})
    assert result.summary["batched"] == ["net"]
    assert ["batched" in line for line in repr(result).splitlines()[1:3]] == [True, False]
    assert "divided by the instances in its batch" in repr(result)
    assert repr(swept({"net": network})).count(" batched ") == 3 + 1  # and once in the note
    for suffix in ("tex", "md", "csv"):
        result.save_table(tmp_path / f"t.{suffix}")
    marked = [line for line in (tmp_path / "t.md").read_text("utf-8").splitlines() if "†" in line]
    assert [line.split(" | ")[0][:12] for line in marked] == ["| net", "| *† Batched"]
    assert (tmp_path / "t.tex").read_text("ascii").count(r"\dagger") == 2
    assert list(pd.read_csv(tmp_path / "t.csv").batched) == [True, False]
    result.save_report(tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text("utf-8").count("<td>batched ") == 1
    (chart,) = (chart for chart in all_charts(result) if chart.name == "time")
    labels = [text.get_text() for text in chart.figure.legends[0].texts]
    assert ["batched" in label for label in labels] == [True, False]


def test_a_sweeps_table_has_a_column_for_each_value(tmp_path):
    swept({"A": crossing(0.1, 0.2), "B": crossing(0.4, 0)}).save_table(tmp_path / "t.md")
    lines = (tmp_path / "t.md").read_text("utf-8").splitlines()
    assert lines[0] == "| Power budget (linear) | 1 | 10 | 1000 |"
    start = lines.index("| *Loss (%)* |  |  |  |")
    assert lines[start + 1 : start + 3] == [
        "| A | 10.35 | 10.35 | 20.70 |",
        "| B | 41.40 | 41.40 | 0.00 |",
    ]


def test_tables_escape_names(tmp_path):
    result = zf.validate(ladder(3), {"=a_b & 5% | <i>\\x{#}$^~\n": losing([0.25] * 3)})
    for suffix in ("tex", "md", "csv"):
        result.save_table(tmp_path / f"t.{suffix}")
    assert (
        r"=a\_b \& 5\% \textbar{} \textless{}i\textgreater{}\textbackslash{}x\{\#\}\$"
        r"\textasciicircum{}\textasciitilde{}  & 1.146 & 25.00 & 1.000 & 0.79 &"
    ) in (tmp_path / "t.tex").read_text("ascii").replace(r"\allowbreak{}", "")
    line = (tmp_path / "t.md").read_text("utf-8").splitlines()[3]
    assert line.startswith(r"| =a\_b &amp; 5% \| &lt;i&gt;\\x{#}\$^\~  | 1.146 | 25.00 |")
    table = pd.read_csv(tmp_path / "t.csv")
    assert table.heuristic[0].startswith("'=a_b")
    assert table.gap_mean[0] == pytest.approx(0.25, rel=1e-12)


def test_greek_names_compile(tmp_path):
    zf.validate(ladder(3), {"α-fair, λ₁ ≤ Δ": losing([0.25] * 3)}).save_table(tmp_path / "t.tex")
    table = (tmp_path / "t.tex").read_text("ascii")
    assert r"$\alpha$-fair, $\lambda_1$ $\leq$ $\Delta$ &" in table


def test_labels_are_short_distinct_and_whole():
    names = [f"{EXAMPLE}:by_gain_repaired", f"{faulty.__file__}:right", faulty.right, "fast"]
    long = "a name that goes on and on " * 4
    for heuristics, expected in (
        (names, ["by_gain_repaired", "faulty:right", "right", "fast"]),
        ({long: "fast", "b": "boundary"}, [long.strip(), "b"]),
    ):
        for chart in all_charts(zf.validate(STORED, heuristics)):
            (legend,) = chart.figure.legends
            labels = [text.get_text().replace("\n", " ").split(" (")[0] for text in legend.texts]
            assert [label for label in labels if label != "optimum"] == expected
            chart.figure.draw_without_rendering()
            box = legend.get_window_extent()
            assert 0 <= box.x0 < box.x1 <= chart.figure.bbox.x1


def test_a_column_has_even_precision_in_any_unit():
    assert table_formats.even_numbers([12.3456, 0.5, None], 4) == ["12.35", "0.50", "-"]
    assert table_formats.even_numbers([2e-12, 1.234e-11]) == ["2.00e-12", "1.23e-11"]


@pytest.mark.parametrize(
    ("sweep", "label", "ticks"),
    [
        ("snr_db=10,-5,2.50", "SNR (dB)", ["−5", "2.50", "10"]),
        ("budget=1e1,1e2", "power budget (linear)", ["1e1", "1e2"]),
        ({"budget": 8 * np.logspace(-0.5, 0, 2)}, "power budget (linear)", ["2.53", "8"]),
    ],
)
def test_a_sweep_of_own_channels_has_a_named_axis_and_ticks_as_typed(sweep, label, ticks):
    cells = [zf.JointProblem.from_gains([[1, 2], [gain, 1]], 4) for gain in (3, 5)]
    axes = all_charts(zf.validate(cells, selections="greedy", sweep=sweep))[0].figure.axes[0]
    assert axes.get_xlabel() == label
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ticks
