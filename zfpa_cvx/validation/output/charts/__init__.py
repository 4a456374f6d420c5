"""The plots of a validation, for its report and for `--figures`."""

from ...result_store import ResultStore
from .allocations import schedules_chart
from .common import Chart
from .overview import overview_charts
from .sweep import sweep_charts


def all_charts(findings: ResultStore) -> list[Chart]:
    """Those that have something to show."""
    return [*sweep_charts(findings), *overview_charts(findings), *schedules_chart(findings)]
