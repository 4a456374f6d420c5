"""The marker, with right and wrong answers. The lessons' solutions run in test_notebooks.py."""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.course import check, sliders, yours_or_ours
from zfpa_cvx.course.exercises import EXERCISES
from zfpa_cvx.course.marker import Grade, mark

LN2 = np.log(2)


def marked(label, function):
    return mark(EXERCISES[label], function)


def exact(problem, **changes):
    return zf.solve(replace(problem, **changes), "exact")


def equal_power(problem):
    return (problem.beta > 0) * problem.budget / (problem.beta > 0).sum()


def floor_dropping_once(costs, bits):
    level = (2**bits * costs.prod()) ** (1 / costs.size)
    costs = costs[costs < level]
    return (2**bits * costs.prod()) ** (1 / costs.size)


def primal_value(problem, theta, delta):
    return zf.certify(problem, zf.heuristics.allocation_at(problem, theta, delta)).objective


def first_close_to_the_lower_bound(upper, lower, tolerance):
    upper, lower = np.minimum.accumulate(upper), np.maximum.accumulate(lower)
    return np.flatnonzero(upper - lower <= tolerance * lower)[0]


def far_along_the_ray(problem):
    theta = 7 * exact(problem).theta
    delta = zf.heuristics.floors(problem) * theta * LN2 - problem.weights
    return [theta, *np.maximum(delta, 0)]


def last_best_schedule(cell):
    def value(table):
        return exact(cell, beta=cell.beta * table).objective or 0

    rows = np.eye(cell.n_users, dtype=bool)
    tables = [np.array(table) for table in product(rows, repeat=cell.n_subchannels)]
    return max(reversed(tables), key=value)


@pytest.mark.parametrize("label", EXERCISES)
def test_right_empty_and_absurd_answers(label):
    exercise = EXERCISES[label]
    right = mark(exercise, exercise.solution)
    assert right.grade is Grade.CORRECT
    assert "The marker asked for" in right.text
    assert mark(exercise, lambda *arguments: None).grade is Grade.NOT_ATTEMPTED
    for absurd in (0, np.nan, np.inf, -1.0, "1", [], {}, [None], [[1], [2, 3]], 1j, True):
        assert mark(exercise, lambda *arguments, answer=absurd: answer).grade is Grade.WRONG


@pytest.mark.parametrize("label", [label for label in EXERCISES if label != "6.3"])
def test_one_remembered_answer_does_not_pass(label):
    exercise = EXERCISES[label]
    for arguments in exercise.cases()[:5]:
        answer = exercise.solution(*arguments)
        assert mark(exercise, lambda *_, answer=answer: answer).grade is Grade.WRONG


@pytest.mark.parametrize("label", [label for label in EXERCISES if EXERCISES[label].mistakes])
def test_each_known_mistake_gets_its_own_hint(label):
    for hint, mistake in EXERCISES[label].mistakes.items():
        result = marked(label, mistake)
        assert result.grade is Grade.WRONG
        assert f"Hint: {hint}" in result.text


@pytest.mark.parametrize(
    ("label", "function", "words"),
    [
        ("1.1", lambda rows, noise: np.diag(np.linalg.inv(rows @ rows.conj().T)), "the noise"),
        ("1.1", lambda rows, noise: noise * (np.linalg.pinv(rows) ** 2).sum(axis=0), "complex"),
        ("1.2", lambda problem, power: np.log2(1 + power / problem.beta).sum(axis=0), "NaN"),
        ("1.3", lambda problem: exact(problem, weights=1).objective, "own weight"),
        ("2.1", lambda problem, theta: equal_power(problem), "equal power"),
        ("2.2", lambda value, budget: value(budget + 1) - value(budget), "small share"),
        ("2.3", lambda problem: exact(problem, weights=1).theta, "own weight"),
        ("3.1", floor_dropping_once, "only once"),
        ("3.2", lambda problem: exact(problem, min_rates=0), "minimum rates"),
        ("3.2", lambda problem: 1.001 * exact(problem).power, "over the budget"),
        ("3.2", lambda problem: zf.repair(problem, equal_power(problem)), "better one"),
        ("4.1", primal_value, "primal value"),
        ("4.2", lambda problem, theta, delta, step: theta, "should hold 3"),
        ("4.4", first_close_to_the_lower_bound, "not of the lower one"),
        ("5.1", lambda problem, power, theta, delta: 0, "Check the budget"),
        ("5.2", equal_power, "equal power"),
        ("5.3", lambda problem: (exact(problem).theta / 2, exact(problem).delta), "above"),
        ("6.2", lambda problem: zf.repair(problem, 0.9 * exact(problem).power), "mean loss is"),
        ("6.2", lambda problem: 1.0001 * exact(problem).power, "over the budget"),
        ("6.2", equal_power, "a Problem with 25 subchannels and 20 users"),
        ("6.3", lambda: zf.Problem([[1, 0], [0, 1]], 2, min_rates=[1, 0]), "loses only"),
        ("6.3", lambda: zf.Problem([[1]], 1, min_rates=9), "must be feasible"),
        ("8.1", lambda cell: [0] * cell.n_subchannels, "No powers meet"),
        ("8.3", lambda cell, shares: [1] * cell.n_subchannels, "no share"),
    ],
)
def test_wrong_answers_as_students_write_them(label, function, words):
    result = marked(label, function)
    assert result.grade is Grade.WRONG
    assert words in result.text


@pytest.mark.parametrize(
    ("label", "function"),
    [
        ("1.1", lambda rows, noise: noise * np.diag(np.linalg.inv(rows @ rows.conj().T))),
        ("1.2", lambda problem, power: EXERCISES["1.2"].solution(problem, power)[:, None]),
        ("2.2", lambda value, budget: (value(budget * (1 + 1e-7)) - value(budget)) / budget / 1e-7),
        ("2.3", lambda problem: [np.float32(exact(problem).theta)]),
        ("3.2", zf.solve),
        ("3.2", lambda problem: exact(problem).power.tolist()),
        ("3.2", lambda problem: exact(problem).power.T),
        ("3.2", lambda problem: tuple(exact(problem).power[problem.pairs])),
        ("3.3", lambda problem, theta: list(zf.solve(problem).delta)),
        ("4.1", zf.heuristics.dual_function),
        ("4.3", lambda problem, greedy, safe: zf.repair(problem, greedy)),
        ("5.3", far_along_the_ray),
        ("6.2", lambda problem: exact(problem).power),
        ("6.2", lambda problem: (exact(problem).power, 1.0, np.zeros(problem.n_users))),
        ("6.3", lambda: zf.Problem([[1, 1, 1]], 50, [9, 1, 0], [0.5, 0, 1])),
        ("8.1", last_best_schedule),
    ],
)
def test_any_right_answer_passes(label, function):
    result = marked(label, function)
    assert result.grade is Grade.CORRECT, result.text


def test_the_students_own_error_is_shown_without_the_markers_frames(capsys):
    def floor(costs, bits):
        return costs[99]

    check("3.1", floor)
    text = capsys.readouterr().out
    assert "IndexError: index 99" in text
    assert "return costs[99]" in text
    assert "costs = [1., 2.]" in text
    assert "zfpa_cvx" not in text.replace(__file__, "")


def test_a_wrong_answer_is_not_told_the_right_one():
    text = marked("3.1", lambda costs, bits: 123.0).text
    assert "Your answer, 123" in text
    assert "4" not in text  # the floor of the problem that it shows
    assert "1e-06" in text


def test_a_function_may_change_its_arguments():
    def project(wanted, least, budget):
        answer = EXERCISES["7.2"].solution(wanted, least, budget)
        wanted[:] = 0
        return answer

    assert marked("7.2", project).grade is Grade.CORRECT


def test_misuse_is_explained():
    assert "(costs, bits)" in marked("3.1", 4.0).text
    assert "TypeError" in marked("3.1", lambda costs: 1).text
    with pytest.raises(zf.InputError, match="no exercise"):
        check("9.9", print)


def test_a_lesson_uses_the_students_function_only_if_it_is_right():
    steps = []

    def in_one_list(problem, theta, delta, step):
        steps.append(step)
        theta, delta = EXERCISES["4.2"].solution(problem, theta, delta, step)
        return [theta, *delta]

    theta, delta = yours_or_ours("4.2", in_one_list)(zf.Problem([[1, 1]], 1), 9.0, np.zeros(2), 7)
    assert steps[-1] == 7
    assert theta == 2
    assert delta.shape == (2,)
    assert yours_or_ours("3.1", floor_dropping_once) is EXERCISES["3.1"].solution


def test_sliders_draw_at_their_start_with_and_without_ipywidgets(monkeypatch, capsys):
    drawn = []
    sliders(lambda s: drawn.append(s), s=(0, 0.25, 1))
    assert set(drawn) == {0.25}
    assert "pip install" not in capsys.readouterr().out

    drawn.clear()
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    sliders(lambda s: drawn.append(s), s=(0, 0.25, 1))
    assert drawn == [0.25]
    assert "pip install ipywidgets" in capsys.readouterr().out
