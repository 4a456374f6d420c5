"""Tables, compiled on a plain two-column page."""

import shutil
import subprocess

import pytest

import zfpa_cvx as zf
from zfpa_cvx.validation.output import latex_text
from zfpa_cvx.validation.output.table_formats import latex_table

pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")


def compiled(table, points=10):
    """A table that is too wide, or that loses a letter, fails."""
    page = (
        rf"\documentclass[twocolumn,{points}pt]{{article}}\begin{{document}}"
        rf"\input{{{table.stem}}}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-draftmode", "-jobname=page", page]
    run = subprocess.run(command, cwd=table.parent, capture_output=True)
    log = (table.parent / "page.log").read_text("latin-1")
    assert run.returncode == 0, log
    assert r"Overfull \hbox" not in log
    assert "Missing character" not in log


@pytest.mark.parametrize(
    "sweep", [None, "snr_db=0,10,20,30,40", {"snr_db": range(-10, 45, 5)}, "budget=1e-7,1e7"]
)
@pytest.mark.parametrize(
    "names",
    [
        ["Dąbrowski", "realtime-first"],
        ["by_gain_repaired_and_then_polished", "WMMSE" * 6],
        [f"∇ϑ ∈ 字 é {' '.join(latex_text._SYMBOLS)}", "a name that goes on " * 3],
    ],
)
def test_the_table_fits_a_column_with_any_name(tmp_path, names, sweep):
    equal = zf.batched(lambda arrays: (arrays["beta"] > 0) * arrays["budget"][:, None, None] / 100)
    heuristics = dict(zip(names, ["exact", equal], strict=True))
    zf.validate("paper-1", heuristics, count=5, sweep=sweep).save_table(tmp_path / "t.tex")
    compiled(tmp_path / "t.tex")
    compiled(tmp_path / "t.tex", points=12)


def test_the_fullest_ordinary_table_stays_in_one_piece(tmp_path):
    equal = zf.batched(lambda arrays: (arrays["beta"] > 0) * arrays["budget"][:, None, None] / 100)
    zf.validate("paper-1", {"Dąbrowski et al.": equal}, count=5).save_table(tmp_path / "t.tex")
    compiled(tmp_path / "t.tex")
    assert (tmp_path / "t.tex").read_text("utf-8").count(r"\begin{tabular}") == 1


def test_every_latin_letter_compiles(tmp_path):
    codes = [*range(0x20, 0x370), *range(0x1E00, 0x1F00), *range(0x2010, 0x2040)]
    letters = "".join(filter(str.isprintable, map(chr, codes)))
    rows = [[letters[start : start + 40], "1"] for start in range(0, len(letters), 40)]
    (tmp_path / "t.tex").write_text(latex_table([["Name", "Loss"], *rows]), "utf-8")
    compiled(tmp_path / "t.tex")


def test_a_letter_that_pdflatex_lacks_keeps_its_base():
    assert latex_text.latex_text("Nguyễn") == r"Nguy\ifdefined\Umathchar ễ\else e\fi{}n"
