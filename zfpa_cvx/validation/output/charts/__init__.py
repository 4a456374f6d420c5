"""The plots of a validation, for its report and for `--figures`."""

from ...result_store import ResultStore
from .common import Chart
from .overview import overview_charts
from .sweep import sweep_charts
from .user_rates import user_rates_charts


def all_charts(results: ResultStore) -> list[Chart]:
    """Those that have something to show."""
    of_instances = results.setup.question.instance_charts(results)
    of_all = [*sweep_charts(results), *overview_charts(results), *user_rates_charts(results)]
    return [*of_all, *of_instances]
