"""The student's copy."""

from pathlib import Path

import nbformat

from zfpa_cvx.course import outputs
from zfpa_cvx.course.student_copy import original_notebooks

ORIGINALS = original_notebooks()


def test_the_copy_is_the_course_without_its_solutions(zfpa):
    run = zfpa("course", "--out", "class/week")
    assert run.code == 0
    assert "Wrote 9 notebooks" in run.out
    for original in ORIGINALS:
        path = Path("class/week", original.name)
        copy = nbformat.read(path, 4)
        nbformat.validate(copy)
        lesson = nbformat.read(original, 4).cells
        assert copy.cells == [cell for cell in lesson if "<details>" not in cell.source]
        assert "Solution</summary>" not in path.read_text(encoding="utf-8")


def test_a_lesson_that_needs_answers_goes_on_without_them(zfpa):
    zfpa("course", "--out", "class")
    notebook = nbformat.read("class/4-dual-decomposition.ipynb", 4)
    outputs.run(notebook)
    assert "answer to exercise 4.2 until yours is right" in str(notebook)
    assert "the guarantee holds in every round: True" in str(notebook)


def test_solutions_are_kept_on_request(zfpa):
    assert zfpa("course", "--out", "mine", "--solutions").code == 0
    for original in ORIGINALS:
        assert nbformat.read(Path("mine", original.name), 4) == nbformat.read(original, 4)


def test_a_students_work_is_never_replaced(zfpa):
    zfpa("course", "--out", "class")
    worked_on = Path("class", ORIGINALS[0].name)
    worked_on.write_text("my work")
    lost = Path("class", ORIGINALS[1].name)
    lost.unlink()
    run = zfpa("course", "--out", "class")
    assert worked_on.read_text() == "my work"
    assert lost.exists()
    assert run.out.count("Kept") == 8
    assert "Wrote 1 notebook " in run.out


def test_the_originals_and_plain_files_are_refused(zfpa):
    before = [path.read_bytes() for path in ORIGINALS]
    run = zfpa("course", "--out", ORIGINALS[0].parent)
    assert run.code == 2
    assert "original notebooks" in run.err
    assert [path.read_bytes() for path in ORIGINALS] == before

    Path("file").write_text("mine")
    run = zfpa("course", "--out", "file")
    assert run.code == 2
    assert "not a folder" in run.err
