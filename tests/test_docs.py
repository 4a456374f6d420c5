"""The manual's examples run, in order, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import zfpa_cvx as zf

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|sh|json|toml)\n(.*?)^```", re.S | re.M)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(text_of(p))], ids=lambda p: p.stem
)
def test_examples_run(zfpa, page):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for language, code in EXAMPLE.findall(text_of(page)):
        if language == "python":
            exec(code, names)
        elif language == "sh":
            for line in code.splitlines():
                run = zfpa(*shlex.split(line)[1:])
                assert run.code == 0, run.err
        else:
            path = Path(f"example.{language}")
            path.write_text(code, encoding="utf-8")
            problem = (
                zf.load_problem(path) if language == "json" else zf.load_scenario(path).problem()
            )
            assert zf.solve(problem).status == "optimal"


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
