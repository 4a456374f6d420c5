"""The manual's examples run in order and print what it shows, and its links lead somewhere.

`make docs-outputs` sets REFRESH_OUTPUTS, which rewrites the outputs that are no longer true.
"""

import math
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

import zfpa_cvx as zf
from zfpa_cvx.kernels.jit_policy import always_compiled

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(
    r"(?P<block>^```(?P<language>python|sh|json|toml)\n(?P<code>.*?)^```\n)"
    r"(\n```text\n(?P<output>.*?)^```\n)?",
    re.S | re.M,
)
NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")
SOLVER = re.compile("ECOS|Clarabel|CLARABEL")  # not every machine has ECOS
TIME = re.compile(r"\d[\d.]* (ns|µs|ms|s)\b")


def text_of(page):
    return page.read_text(encoding="utf-8")


def without_times(printed):
    printed = TIME.sub(lambda time: "…".rjust(len(time[0])), printed)
    return "".join(line.rstrip() + "\n" for line in printed.splitlines())


def same_number(shown, printed):
    """Another processor may round the last digit the other way, and has its own rounding errors."""
    digits, _, exponent = shown.partition("e")
    decimals = len(digits.partition(".")[2])
    last_digit = 10.0 ** (int(exponent or 0) - decimals) if decimals else 0
    return math.isclose(float(shown), float(printed), abs_tol=max(1.5 * last_digit, 1e-9))


def same_output(shown, printed):
    shown, printed = (NUMBER.split(SOLVER.sub("", text)) for text in (shown, printed))
    words = [["".join(piece.split()) for piece in pieces[::2]] for pieces in (shown, printed)]
    return words[0] == words[1] and all(map(same_number, shown[1::2], printed[1::2]))


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(text_of(p))], ids=lambda p: p.stem
)
def test_examples_print_what_is_shown(zfpa, capsys, page):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}

    def run_command(line):
        done = zfpa(*shlex.split(line, comments=True)[1:])
        assert done.code == (1 if line.endswith("# exits with 1") else 0), done.err
        was_read = re.findall(r"^Read .*\n", done.err, re.M)  # the rest of stderr is progress
        return "".join(was_read) + done.out

    def run(language, code):
        if language == "python":
            exec(code, names)
            return capsys.readouterr().out
        if language == "sh":
            return "".join(map(run_command, code.splitlines()))
        path = Path(f"example.{language}")
        path.write_text(code, encoding="utf-8")
        problem = zf.load_problem(path) if language == "json" else zf.load_scenario(path).problem()
        assert zf.solve(problem).status == "optimal"
        return ""

    def with_true_output(example):
        printed = without_times(run(example["language"], example["code"]))
        is_left_out = example["language"] == "sh" and example["output"] is None
        if is_left_out or same_output(example["output"] or "", printed):
            return example[0]
        return example["block"] + (f"\n```text\n{printed}```\n" if printed else "")

    with always_compiled():  # or else a note on times would depend on the cache
        true_text = EXAMPLE.sub(with_true_output, text_of(page))
    if os.environ.get("REFRESH_OUTPUTS"):
        page.write_text(true_text, encoding="utf-8")
    assert text_of(page) == true_text, "`make docs-outputs` refreshes the outputs."


def test_outputs_may_differ_only_by_rounding():
    assert same_output("gap 1e-16, [1.25 0.  ]", "gap 0, [ 1.26 -0. ]")
    for wrong in ("optimal 1.27 in 3", "optimal 1.25 in 4", "feasible 1.25 in 3", "optimal 1.25"):
        assert not same_output("optimal 1.25 in 3", wrong)


def test_the_readme_is_short_and_shows_a_proven_optimum():
    (output,) = (e["output"] for e in EXAMPLE.finditer(text_of(PAGES[0])) if e["output"])
    assert output.startswith("optimal")
    assert len(text_of(PAGES[0]).split()) < 1000


def test_the_readme_leads_to_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", text_of(PAGES[0]).partition("## The manual")[2])
    assert sorted(listed) == sorted(page.name for page in PAGES[1:])


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", text_of(page)):
            assert (page.parent / target).exists(), (page.name, target)
            if anchor:
                titles = re.findall(r"^#+ (.*)", text_of(page.parent / target), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles
                ]


def test_the_api_page_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)", text_of(ROOT / "docs" / "api.md")))
    modules = (zf, zf.channels, zf.heuristics, zf.plots, zf.testing)
    assert {name for module in modules for name in module.__all__} - listed == {"__version__"}


def test_the_site_has_every_public_name():
    directives = r"^\.\. auto\w+:: (?:zfpa_cvx\.)?(\w+)"
    rendered = re.findall(directives, text_of(ROOT / "docs" / "site" / "python.rst"), re.M)
    assert set(zf.__all__) - set(rendered) == {"__version__"}
