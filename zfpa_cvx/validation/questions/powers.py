"""Which powers, on a fixed schedule? Heuristics are judged against the proven optimum."""

import json
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

from ...datasets.instances import SolvedInstances
from ...datasets.sources import Source
from ...files.output.records import problem_record, to_json
from ...methods.registry import METHODS, configure_from_text, heuristic_names
from ...methods.user_functions import read_answer
from ...support.display import percent
from ..output.tables import ERRORS, FEASIBLE, TIME, VIOLATED, WORST_LOSS, whole_number
from ..question import Column, Question, Wording
from ..rate_unit import RateUnit
from ..result_store import ResultStore
from ..shard_answers import ShardAnswers
from ..statistics.summary import Summary, interval
from ..statistics.worst_cases import ShownAnswer, WorstCase
from .power_answers import PowerAnswers


class PowerQuestion(Question):
    default_count = 1000
    argument = "heuristics"
    built_in_names = METHODS
    default_candidates = tuple(heuristic_names())
    built_in = staticmethod(configure_from_text)
    read_answer = staticmethod(read_answer)
    stored_names = ("power",)

    candidate_noun = "heuristic"
    aim_note = "The built-in heuristics aim at the sum rate, and are scored as they are."
    optimal_title = "Optimal"
    wording = Wording(
        reference_noun="optimum",
        reference_label="optimum",
        loss_note="Loss is over feasible answers only.",
        method_note=(
            "Every optimum carries a certificate: a dual bound that its objective meets. "
            "Loss is {loss}, where best is the optimum. An answer is feasible if it keeps every "
            "constraint to a relative {tolerance:g}, and optimal if its loss is within that too."
        ),
    )
    picture_key = (
        "Grey is the cost β of each scheduled pair, and the colour on top is its transmit power."
    )
    download_format = "json"
    download_reader = "zfpa solve FILE"

    table_columns = (
        FEASIBLE,
        Column("optimal", "optimal", whole_number),
        VIOLATED,
        ERRORS,
        Column("median loss", "gap_median", percent),
        Column("95 % interval", "gap_median_interval", interval),
        WORST_LOSS,
        TIME,
    )
    detail_columns = (
        Column("Worst overspend", "power_excess_max", percent),
        Column("Worst rate shortfall", "rate_shortfall_max", percent),
        Column("Worst excess over a limit", "limit_excess_max", percent),
        Column("Median gap from its own duals", "duality_gap_median", percent),
        Column("Median error in θ", "theta_error_median", percent),
        Column("Median error in δ", "delta_error_median", percent),
    )

    def ignores_objective(self, built_in: Any) -> bool:
        return not built_in.is_optimal

    def shards(self, source: Source, least_rows: int) -> Iterator[SolvedInstances]:
        return source.shards()

    def blank_answers(self, rows: SolvedInstances, count: int) -> list[ShardAnswers]:
        return [PowerAnswers(rows) for _ in range(count)]

    def loss_in_words(self, summary: Summary) -> str:
        return (
            f"loses a median {percent(summary['gap_median'])} against the optimum, "
            f"and {percent(summary['gap_max'])} at worst."
        )

    def charts(self, results: ResultStore) -> list[Any]:
        from ..output.charts.overview import tightness_charts  # late, because it loads Matplotlib

        return [] if results.setup.sweep else tightness_charts(results)

    def case_figure(self, case: WorstCase, unit: RateUnit) -> Any:
        from ..output.charts.allocations import powers_figure

        return powers_figure(case)

    def download(self, shown: ShownAnswer) -> str:
        record = json.loads(to_json(problem_record(shown.optimum.problem)))
        text = json.dumps(record, separators=(",", ":"))
        # Most costs are zero. Neighbours share a comma, so it takes two passes to shorten them all.
        text = text.replace(",0.0,", ",0,").replace(",0.0,", ",0,")
        return "data:application/json," + quote(text, safe="[],:+")


POWERS = PowerQuestion()
