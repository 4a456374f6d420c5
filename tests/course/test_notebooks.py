"""Run the course as a student would: each exercise unsolved, and then with its solution."""

import re
from itertools import pairwise

import nbformat
import pytest
from nbformat.v4 import new_code_cell

from zfpa_cvx.course import outputs
from zfpa_cvx.course.exercises import EXERCISES
from zfpa_cvx.course.student_copy import original_notebooks

NOTEBOOKS = original_notebooks()
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# Without ipywidgets a slider draws at once, so that an error in it fails the run.
WITHOUT_WIDGETS = "import sys; sys.modules['ipywidgets'] = None"

# What a lesson's text says of its own run, in the lesson's variables.
CLAIMS = {
    "4": ["np.allclose(np.hstack(path[-1]), np.hstack([best.theta, best.delta]), atol=1e-3)"],
    "8": [
        "value(cell, shares.argmax(axis=1)) < ours == true_optimum < 0.995 * upper[-1]",
        "ours <= max(bounds.values()) * (1 + 1e-12) <= ours * (1 + 1e-6)",
        "np.allclose([cutting_planes(part)[1][-1] for part in flat_parts.values()], 3)",
        "len(count_bounds) == 2 and np.isclose(max(count_bounds), flat_optimum, rtol=1e-9)",
        "flat_optimum < 0.9 * 3",
    ],
    "9": [
        "np.allclose(fair.rates, priced.rates, rtol=1e-9)",
        "0.995 * bound < geometric_mean(results['weights 1/T']) < bound",
        "np.all(results['weights 1/T'] > results['equal time'])",
        "0 < 5 * min(gaps) < min(gaps[0], gaps[-1])",
        "simulation.geometric_mean['greedy'] > 0.98 * simulation.upper_bound",
        "0.6 < simulation.geometric_mean['sus'] / simulation.upper_bound < 0.7",
    ],
}


def has_tag(cell, tag):
    return tag in cell.metadata.get("tags", [])


def printed(cell):
    return "".join(output.get("text", "") for output in cell.get("outputs", []))


def labels_in(path):
    return [label for label in EXERCISES if label[0] == path.name[0]]


@each_notebook
def test_notebook_runs_alone_and_its_solutions_pass(path):
    notebook = nbformat.read(path, 4)
    cells = [new_code_cell(WITHOUT_WIDGETS)]
    for cell in notebook.cells:
        if has_tag(cell, "slider"):
            cells.append(new_code_cell(cell.source))
        elif has_tag(cell, "solution") and has_tag(cells[-1], "check"):
            code = re.search(r"```python\n(.*)```", cell.source, re.S)[1]
            check_again = new_code_cell(cells[-1].source, metadata={"tags": ["check"]})
            cells += [new_code_cell(code), check_again]
        else:
            cells.append(cell)
    cells += [new_code_cell(f"assert {claim}") for claim in CLAIMS.get(path.name[0], [])]
    notebook.cells = cells
    outputs.run(notebook)

    marks = [printed(cell) for cell in cells if has_tag(cell, "check")]
    assert len(marks) == 2 * len(labels_in(path))
    assert all(mark.startswith("Not attempted yet") for mark in marks[::2]), marks
    assert all(mark.startswith("Correct") for mark in marks[1::2]), marks
    assert not any("Using the course's answer" in printed(cell) for cell in cells)


@each_notebook
def test_checks_show_no_answer_and_every_exercise_has_a_solution(path):
    cells = nbformat.read(path, 4).cells
    checks = [cell.source for cell in cells if has_tag(cell, "check")]
    checked = [re.fullmatch(r'check\("(\d\.\d)", \w+\)', source)[1] for source in checks]
    assert checked == labels_in(path)

    titles = re.findall(r"### Exercise (\d\.\w)", "\n".join(cell.source for cell in cells))
    assert [title for title in titles if title[-1].isdigit()] == checked
    assert any(title[-1].isalpha() for title in titles)
    assert sum(has_tag(cell, "solution") for cell in cells) == len(titles)


@each_notebook
def test_lesson_says_how_to_install_and_what_to_read_and_its_links_hold(path):
    cells = nbformat.read(path, 4).cells
    assert "pip install -e" in cells[0].source  # a copy would compile every kernel again
    assert "## Further reading" in cells[-1].source
    linked = re.findall(r"\]\(([\w-]+\.ipynb)\)", "\n".join(cell.source for cell in cells))
    assert set(linked) <= {notebook.name for notebook in NOTEBOOKS}


@each_notebook
def test_lesson_has_one_title_and_skips_no_level_of_heading(path):
    cells = nbformat.read(path, 4).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    prose = re.sub(r"```.*?```", "", text, flags=re.S)
    levels = [len(marks) for marks in re.findall(r"^(#+) ", prose, re.M)]
    assert levels[0] == 1
    assert all(1 < level <= before + 1 for before, level in pairwise(levels))


def test_the_table_of_rounds_shows_what_lesson_7_says_of_it():
    table = "".join(map(printed, nbformat.read(NOTEBOOKS[6], 4).cells))
    median, most = {}, {}
    for users, scheme, *rounds in re.findall(r"(\d+)  ([a-z ]+?) +\d+ +(\d+) +(\d+) +\d+", table):
        median[scheme, int(users)], most[scheme, int(users)] = map(int, rounds)
    for users in (4, 16, 64):
        assert median["budgets", users] < median["bisection", users] < median["prices", users]
        assert median["two steps", users] == pytest.approx(median["prices", users], rel=0.2)
    assert most["prices", 4] < most["prices", 16] < most["prices", 64]
    assert all(3 * most["two steps", users] < most["prices", users] for users in (16, 64))


def test_notebooks_are_stored_with_pictures_small_and_portable():
    assert len(NOTEBOOKS) == 9
    for path in NOTEBOOKS:
        text = path.read_text(encoding="utf-8")
        assert "image/png" in text
        assert len(text) < 500_000
        words = re.sub(r'"image/png": ".*"', "", text)
        assert not re.search(r"site-packages|/(home|tmp|Users)/|\"stderr\"", words)
        assert not re.search(r"jupyter\.widget|iopub|\d [µm]s\b", words)


def test_storing_outputs_twice_gives_the_same_bytes(tmp_path):
    path = tmp_path / "lesson.ipynb"
    cells = [
        new_code_cell("import os, sys; print(os.getpid(), file=sys.stderr)"),
        new_code_cell("import zfpa_cvx as zf; zf.plots.curves([1, 2], {'a': [3, 4]}, 'x', 'y')"),
        new_code_cell("print(os.getpid())", metadata={"tags": ["slider"]}),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    outputs.main([str(path)])
    first = path.read_bytes()
    outputs.main([str(path)])
    assert path.read_bytes() == first
    assert b"image/png" in first
