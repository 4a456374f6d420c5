"""The validation report: one HTML file with everything inside it."""

import io
import json
from dataclasses import dataclass, fields
from typing import Any
from urllib.parse import quote

import numpy as np

from ...files.output.records import problem_record, to_json
from ...pages import data_address, embedded_png, embedded_svg, render
from ...problems.joint import JointProblem
from ...problems.problem import Problem
from ...support.display import percent
from ..result_store import ResultStore
from ..statistics.summary import duration, interval
from ..statistics.worst_cases import WorstCase
from . import notes, tables, verdicts
from .charts.allocations import SCHEDULE_KEY, schedules_chart, worst_case_figure
from .charts.overview import overview_charts
from .charts.sweep import sweep_charts

_CASES_EACH = 2
_PAGE_BYTES = 2_800_000  # for all pictures and downloads, which keeps the page under 3 MB


@dataclass
class _ShownCase:
    """Its links are None where they did not fit."""

    row: dict[str, Any]
    download: str | None = None
    picture: str | None = None


def report_html(findings: ResultStore) -> str:
    summaries = findings.summary["heuristics"]
    labels = findings.setup.labels
    of_sweep = [(chart, embedded_svg(chart.figure)) for chart in sweep_charts(findings)]
    overview = [(chart, embedded_svg(chart.figure)) for chart in overview_charts(findings)]
    schedules = [(chart, embedded_png(chart.figure)) for chart in schedules_chart(findings)]
    room = _PAGE_BYTES - sum(len(address) for _, address in (*of_sweep, *overview, *schedules))
    return render(
        "report.html",
        result=findings,
        setup=findings.setup,
        summaries=summaries,
        scope=notes.scope(findings),
        timing_note=notes.timing_note(findings),
        headline=verdicts.headline(summaries, findings.ranking, labels),
        ranking=notes.ranking_lines(findings),
        cells=tables.comparison_cells(findings, for_paper=True),
        sweep_charts=of_sweep,
        overview_charts=overview,
        schedule_charts=schedules,
        schedule_key=SCHEDULE_KEY,
        cases=_worst_cases(findings, room),
        verdicts=verdicts,
        percent=percent,
        interval=interval,
        duration=duration,
    )


def _worst_cases(findings: ResultStore, room: int) -> dict[str, list[_ShownCase]]:
    """Every heuristic's worst case comes before anyone's second, for as long as there is room."""
    shown: dict[str, list[_ShownCase]] = {
        name: [] for name in findings.names if findings.worst[name]
    }

    def if_it_fits(link: str) -> str | None:
        nonlocal room
        if len(link) > room:
            return None
        room -= len(link)
        return link

    for rank in range(_CASES_EACH):
        for name, cases in shown.items():
            if rank < len(findings.worst[name]):
                case = findings.worst[name][rank]
                picture = if_it_fits(embedded_png(worst_case_figure(case)))
                cases.append(_ShownCase(case.row, if_it_fits(_download(case)), picture))
    return shown


def _download(case: WorstCase) -> str:
    if case.shown.joint is None:
        return _as_json(case.shown.optimum.problem)
    return _as_npz(case.shown.joint)


def _as_json(problem: Problem) -> str:
    text = json.dumps(json.loads(to_json(problem_record(problem))), separators=(",", ":"))
    # Most costs are zero. Neighbours share a comma, so it takes two passes to shorten them all.
    text = text.replace(",0.0,", ",0,").replace(",0.0,", ",0,")
    return "data:application/json," + quote(text, safe="[],:+")


def _as_npz(joint: JointProblem) -> str:
    arguments = {field.name: getattr(joint, field.name) for field in fields(joint)}
    file = io.BytesIO()
    np.savez(file, **{name: value for name, value in arguments.items() if value is not None})
    return data_address("application/octet-stream", file.getvalue())
