"""The validation report: one HTML file with everything inside it."""

from dataclasses import dataclass
from typing import Any

from ...pages import embedded_png, embedded_svg, render
from ...support.display import percent
from ..result_store import ResultStore
from ..statistics.summary import interval
from . import tables, verdicts
from .charts.overview import overview_charts
from .charts.sweep import sweep_charts
from .charts.user_rates import user_rates_charts
from .table_formats import capitalised

_CASES_EACH = 2
_PAGE_BYTES = 2_800_000  # for all pictures and downloads, which keeps the page under 3 MB


@dataclass
class _ShownCase:
    """Its links are None where they did not fit."""

    row: dict[str, Any]
    download: str | None = None
    picture: str | None = None


def report_html(results: ResultStore) -> str:
    question = results.setup.question
    of_sweep = [(chart, embedded_svg(chart.figure)) for chart in sweep_charts(results)]
    overview = [(chart, embedded_svg(chart.figure)) for chart in overview_charts(results)]
    of_rates = [(chart, embedded_svg(chart.figure)) for chart in user_rates_charts(results)]
    instances = [(chart, embedded_png(chart.figure)) for chart in question.instance_charts(results)]
    pictures = (*of_sweep, *overview, *of_rates, *instances)
    room = _PAGE_BYTES - sum(len(address) for _, address in pictures)
    return render(
        "report.html",
        result=results,
        setup=results.setup,
        question=question,
        summaries=results.summary["heuristics"],
        cells=tables.comparison_cells(results, for_paper=True),
        fairness_cells=tables.fairness_cells(results),
        rate_charts=of_rates,
        sweep_charts=of_sweep,
        overview_charts=overview,
        instance_charts=instances,
        cases=_worst_cases(results, room),
        verdicts=verdicts,
        capitalised=capitalised,
        percent=percent,
        interval=interval,
        time_in_words=tables.time_in_words,
    )


def _worst_cases(results: ResultStore, room: int) -> dict[str, list[_ShownCase]]:
    """Every heuristic's worst case comes before anyone's second, for as long as there is room."""
    question = results.setup.question
    shown: dict[str, list[_ShownCase]] = {name: [] for name in results.names if results.worst[name]}

    def if_it_fits(link: str) -> str | None:
        nonlocal room
        if len(link) > room:
            return None
        room -= len(link)
        return link

    for rank in range(_CASES_EACH):
        for name, cases in shown.items():
            if rank < len(results.worst[name]):
                case = results.worst[name][rank]
                figure = question.case_figure(case, results.setup.objective_unit)
                picture = if_it_fits(embedded_png(figure))
                download = if_it_fits(question.download(case.shown))
                cases.append(_ShownCase(case.row, download, picture))
    return shown
